//! Finds one AGV's way between the holds of the others: A* over safe intervals (Phillips and Likhachev, 2011), through
//! each of its stops and on to a node where it can rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::driving::Driving;
use super::roads::{Roads, TimesTo};
use super::schedule::{Schedule, Visit};
use crate::model::Millis;
use crate::roadmap::{EdgeId, NodeId, Permit};
use crate::traffic::itinerary::Stop;
use crate::traffic::network::AgvIndex;

const MOST_EXPANSIONS: u64 = 15_000;
/// What it costs to pass where another AGV rests, which must then move.
const DISPLACEMENT: Millis = Millis(1_200);
/// Among ways that are equally quick, this prefers the one with fewer turns.
const TURN: Millis = Millis(10);
/// The remaining time is overrated by this share, and by more on a long trip. That costs little, and spares the search
/// the many ways that are nearly as good.
const HASTE: f64 = 0.02;
const HASTE_PER_SECOND: f64 = 0.002;
const MOST_HASTE: f64 = 0.25;

/// The AGV's own plan must not be in the schedule.
pub struct Query<'a> {
    pub start: Visit,
    pub driving: Driving,
    pub stops: &'a [(Stop, TimesTo)],
    /// With which it drives on after the last of them.
    pub last_permit: Permit,
    /// How long a resting AGV is given to get out of the way. With `None`, none is disturbed.
    pub notice: Option<Millis>,
    pub may_rest: &'a dyn Fn(NodeId) -> bool,
    /// The AGVs whose plans are about to be made again. They hold the node where they stand until the given time.
    pub waiting: &'a [(NodeId, Millis)],
    pub now: Millis,
}

/// A time in which a node is free.
#[derive(Clone, Copy)]
struct SafeInterval {
    from: Millis,
    /// The latest time to leave.
    until: Millis,
    displaces: bool,
}

#[derive(Clone, Copy)]
struct Label {
    visit: Visit,
    leave_by: Millis,
    /// How many stops have been made.
    stage: usize,
    penalty: Millis,
    parent: Option<u32>,
}

/// The stage, the node, the window by its end, and the heading where turns take time.
type State = (u32, NodeId, Millis, Option<EdgeId>);

struct IntervalSearch<'a> {
    schedule: &'a Schedule,
    roads: &'a Roads,
    query: &'a Query<'a>,
    /// For each stop, the windows that are long enough for it, and the factor on the remaining time.
    goals: Vec<(Vec<SafeInterval>, f64)>,
    labels: Vec<Label>,
    best: FxHashMap<State, Millis>,
    /// A later stage comes first. So each stop is reached as soon as it can be, unless that leaves no way on.
    frontier: BinaryHeap<(u32, Reverse<Millis>, u32)>,
}

/// Gives the visits from the start on, and adds the steps that it took to `work`.
pub fn find_way(schedule: &Schedule, roads: &Roads, query: &Query, work: &mut u64) -> Option<Vec<Visit>> {
    let (labels, best, frontier) = Default::default();
    let mut search = IntervalSearch { schedule, roads, query, goals: Vec::new(), labels, best, frontier };
    let mut from = query.start.node;
    for (stop, times) in query.stops {
        let mut windows = Vec::new();
        search.windows(stop.node, &mut windows);
        windows.retain(|window| stop.end(window.from) <= window.until);
        if windows.is_empty() {
            return None;
        }
        let haste = (HASTE + HASTE_PER_SECOND * times.from(from)?.seconds()).min(MOST_HASTE);
        search.goals.push((windows, haste));
        from = stop.node;
    }
    search.run(work)
}

impl IntervalSearch<'_> {
    fn run(&mut self, work: &mut u64) -> Option<Vec<Visit>> {
        let start = self.query.start;
        let next_hold = self.schedule.holds(start.node).iter().find(|hold| hold.from > start.enter);
        let leave_by = next_hold.map_or(Millis::NEVER, |hold| hold.from - self.schedule.gap);
        self.push(Label { visit: start, leave_by, stage: 0, penalty: Millis::ZERO, parent: None });
        let mut windows = Vec::new();
        for _ in 0..MOST_EXPANSIONS {
            let (.., index) = self.frontier.pop()?;
            let label = self.labels[index as usize];
            if self.best[&self.state(&label)] < label.visit.ready + label.penalty {
                continue;
            }
            *work += 1;
            let visit = label.visit;
            match self.query.stops.get(label.stage) {
                None if label.leave_by == Millis::NEVER && (self.query.may_rest)(visit.node) => {
                    return Some(self.visits_to(label));
                }
                Some(&(stop, _)) if stop.node == visit.node && stop.end(visit.ready) <= label.leave_by => {
                    let visit = Visit { ready: stop.end(visit.ready), stop: Some(stop), ..visit };
                    self.push(Label { visit, stage: label.stage + 1, ..label });
                }
                _ => {}
            }
            let permit = self.query.stops.get(label.stage).map_or(self.query.last_permit, |(_, times)| times.permit);
            for edge in self.roads.open_from(visit.node, permit) {
                self.drive(index, edge, &mut windows);
            }
        }
        None
    }

    /// Adds a label for each window in which the AGV can reach the end of the edge.
    fn drive(&mut self, parent: u32, edge: EdgeId, windows: &mut Vec<SafeInterval>) {
        let label = self.labels[parent as usize];
        let network = &*self.roads.network;
        let (before, to) = (label.visit.edge, network[edge].to);
        let earliest = label.visit.ready + self.query.driving.corner(network, before, edge, label.visit.stop.is_some());
        let time = network.time(edge, self.query.driving.speed);
        let turn = if network.bend(before, edge) > 0.0 { TURN } else { Millis::ZERO };
        self.windows(to, windows);
        for window in windows.iter().filter(|window| earliest + time <= window.until) {
            let Some((enter, displaces)) = self.pass_near(edge, earliest.max(window.from), time) else { break };
            if enter > label.leave_by {
                break;
            }
            let arrive = enter + time;
            if arrive <= window.until {
                let displacement = if displaces || window.displaces { DISPLACEMENT } else { Millis::ZERO };
                self.push(Label {
                    visit: Visit { node: to, edge: Some(edge), enter, arrive, ready: arrive, stop: None },
                    leave_by: window.until,
                    stage: label.stage,
                    penalty: label.penalty + turn + displacement + self.schedule.delay_of_next_ride(edge, arrive),
                    parent: Some(parent),
                });
            }
        }
    }

    /// The first time from `enter` on at which the nodes near the edge are free for `time` and any cabin is
    /// there, and whether that displaces an AGV.
    fn pass_near(&self, edge: EdgeId, mut enter: Millis, time: Millis) -> Option<(Millis, bool)> {
        let mut windows = Vec::new();
        loop {
            let tried = enter;
            let mut displaces = false;
            enter = self.schedule.with_cabin(edge, enter);
            for &node in self.roads.network.near(edge) {
                self.windows(node, &mut windows);
                let window =
                    windows.iter().find(|window| enter.max(window.from) + time - self.schedule.gap <= window.until)?;
                enter = enter.max(window.from);
                displaces |= window.displaces;
            }
            if enter == tried {
                return Some((enter, displaces));
            }
        }
    }

    fn windows(&self, node: NodeId, windows: &mut Vec<SafeInterval>) {
        windows.clear();
        let gap = self.schedule.gap;
        let waiting = self.query.waiting.iter().filter(|&&(at, _)| at == node).map(|&(_, until)| until);
        let mut from = waiting.fold(self.schedule.committed_until(node), Millis::max);
        let mut displaces = false;
        for hold in self.schedule.holds(node) {
            if from < hold.from - gap {
                windows.push(SafeInterval { from, until: hold.from - gap, displaces });
            }
            if hold.until < Millis::NEVER {
                from = from.max(hold.until);
                continue;
            }
            let Some(notice) = self.query.notice else { return };
            from = from.max(self.rests_from(hold.agv) + notice);
            displaces = true;
        }
        windows.push(SafeInterval { from, until: Millis::NEVER, displaces });
    }

    fn rests_from(&self, agv: AgvIndex) -> Millis {
        self.schedule.plan(agv).last().map_or(self.query.now, |rest| rest.ready.max(self.query.now))
    }

    fn push(&mut self, label: Label) {
        let cost = label.visit.ready + label.penalty;
        let state = self.state(&label);
        if self.best.get(&state).is_some_and(|&best| best <= cost) {
            return;
        }
        if let Some(estimate) = self.estimate(&label) {
            self.best.insert(state, cost);
            self.frontier.push((label.stage as u32, Reverse(estimate + label.penalty), self.labels.len() as u32));
            self.labels.push(label);
        }
    }

    /// When the AGV could be at its next stop. While that is taken, the labels nearest to it come first.
    fn estimate(&self, label: &Label) -> Option<Millis> {
        let ready = label.visit.ready;
        let Some((stop, times)) = self.query.stops.get(label.stage) else { return Some(ready) };
        let (windows, haste) = &self.goals[label.stage];
        let remaining = times.from(label.visit.node)?.0 as f64 * self.roads.speed / self.query.driving.speed;
        let arrival = ready + Millis(remaining as i64);
        let window = windows.iter().find(|window| stop.end(arrival) <= window.until)?;
        let wait = (window.from - arrival).max(Millis::ZERO);
        let haste = if wait > Millis::ZERO { MOST_HASTE } else { *haste };
        Some(arrival + wait + Millis((remaining * haste) as i64))
    }

    fn state(&self, label: &Label) -> State {
        let heading = label.visit.edge.filter(|_| !self.query.driving.motion.is_instant());
        (label.stage as u32, label.visit.node, label.leave_by, heading)
    }

    fn visits_to(&self, last: Label) -> Vec<Visit> {
        let labels = std::iter::successors(Some(last), |label| Some(self.labels[label.parent? as usize]));
        let mut visits: Vec<Visit> = labels.map(|label| label.visit).collect();
        visits.reverse();
        visits
    }
}
