//! Decides whose plan is made next, and by which means.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::draft::{DEPTH, Desk, Draft};
use super::driving::Driving;
use super::repair::Repair;
use super::rests::Rests;
use super::roads::Roads;
use super::schedule::{Plan, Schedule, Visit};
use super::shunting::{Rules, shunt};
use crate::model::Millis;
use crate::roadmap::{EdgeId, NodeId};
use crate::traffic::itinerary::Stop;
use crate::traffic::ledger::Ledger;
use crate::traffic::network::{AgvIndex, Network};
use crate::traffic::passages::ResourceId;

/// One call begins no new plan after this many steps of search, and no repair after the second number.
const PLANNING_WORK: u64 = 15_000;
const REPAIR_WORK: u64 = 6_000;
const REPAIR_EVERY: Millis = Millis(100);
/// A further stop is planned once the AGV could have left the one before within this time.
const HORIZON: Millis = Millis::from_whole_seconds(25);
const MOST_STOPS: usize = 3;
const RETRY_AFTER: Millis = Millis(500);
/// After each further failure the pause is longer, up to this many times.
const MOST_PAUSES: u32 = 8;
/// Only after this many failures may shunting leave an AGV on a node where it could be locked in.
const CAREFUL_TRIES: u32 = 8;

#[derive(Clone, Default)]
struct WantedStops {
    stops: Vec<Stop>,
    /// Since when the AGV has wanted the first of them. The oldest goal is planned for first.
    since: Millis,
    /// The plan leads somewhere that the AGV no longer wants to go.
    is_outdated: bool,
    failures: u32,
    retry_at: Millis,
}

pub struct WayPlanner {
    desk: Desk,
    demands: Vec<WantedStops>,
    repair: Repair,
    repair_at: Millis,
}

impl WayPlanner {
    /// `usual` is how an AGV of the site's speed drives. None is moved aside to where it could get out only over one of
    /// the `chargers`.
    pub fn new(network: Arc<Network>, usual: Driving, drivings: Vec<Driving>, chargers: FxHashSet<NodeId>) -> Self {
        let agvs = drivings.len();
        let permits = drivings.iter().flat_map(|driving| [false, true].map(|is_loaded| driving.permit(is_loaded)));
        let desk = Desk {
            schedule: Schedule::new(network.clone(), agvs, usual.gap()),
            rests: Rests::new(network.clone()),
            roads: Roads::new(network, usual.speed, permits.collect(), chargers),
            is_loaded: vec![false; agvs],
            drivings,
            now: Millis::ZERO,
            work: 0,
        };
        Self { desk, demands: vec![WantedStops::default(); agvs], repair: Repair::new(agvs), repair_at: Millis::ZERO }
    }

    pub fn driving(&self, agv: AgvIndex) -> Driving {
        self.desk.drivings[agv.0]
    }

    pub fn plans_for(&self, agv: AgvIndex) -> bool {
        !self.desk.schedule.plan(agv).is_empty()
    }

    /// Whether any plan has a move left.
    pub fn has_moves(&self) -> bool {
        self.desk.schedule.agvs().any(|agv| self.desk.schedule.plan(agv).len() > 1)
    }

    /// The node at which the AGV's committed steps end, if it makes a stop there.
    pub fn stops_at(&self, agv: AgvIndex) -> Option<NodeId> {
        Some(self.desk.schedule.plan(agv).first()?.stop?.node)
    }

    /// The edges that the AGV is planned to drive after its committed steps, each with when it sets out on it.
    pub fn moves(&self, agv: AgvIndex) -> impl Iterator<Item = (EdgeId, Millis)> {
        self.desk.schedule.plan(agv).iter().skip(1).filter_map(|visit| Some((visit.edge?, visit.enter)))
    }

    /// The way that the AGV would take to its goal, if closed edges leave it none. Otherwise this is empty.
    pub fn barred_way(&mut self, agv: AgvIndex) -> Vec<EdgeId> {
        let Desk { schedule, roads, drivings, work, .. } = &mut self.desk;
        let trip = schedule.plan(agv).first().zip(self.demands[agv.0].stops.first());
        let Some((start, stop)) = trip else { return Vec::new() };
        roads.barred_way(start.node, stop.node, drivings[agv.0].permit(stop.arrives_loaded), work).unwrap_or_default()
    }

    pub fn follow_cabin(&mut self, lift: ResourceId, called: Option<u32>, now: Millis) {
        self.desk.schedule.follow_cabin(lift, called, now);
    }

    /// Stops planning for the AGV. The edges round it must be closed instead.
    pub fn remove(&mut self, agv: AgvIndex) {
        self.desk.schedule.replace(agv, Plan::new());
    }

    /// Plans for the AGV from this node on. With `stop`, it has been told that it may stay there.
    pub fn insert(&mut self, agv: AgvIndex, node: NodeId, stop: Option<Stop>, now: Millis) {
        self.impose(agv, vec![Visit { stop, ..Visit::standing(node, now) }]);
    }

    /// Closes these edges and opens all others. Plans end before the first closed edge that they would use.
    pub fn close(&mut self, edges: FxHashSet<EdgeId>) {
        self.desk.roads.close(edges);
        for agv in self.desk.schedule.agvs() {
            let plan = self.desk.schedule.plan(agv);
            let is_closed = |visit: &Visit| visit.edge.is_some_and(|edge| !self.desk.roads.is_open(edge));
            if let Some(open_moves) = plan.iter().skip(1).position(is_closed) {
                self.impose(agv, plan[..=open_moves].to_vec());
            }
            self.demands[agv.0].retry_at = Millis::ZERO;
        }
    }

    /// No AGV may rest on these nodes, nor on the way out of one that could be locked in.
    pub fn keep_clear(&mut self, nodes: FxHashSet<NodeId>, ledger: &Ledger) {
        let Desk { schedule, rests, .. } = &mut self.desk;
        rests.kept_clear = nodes;
        let end = |agv| Some((agv, schedule.plan(agv).last().map(|rest| rest.node).or(ledger[agv].node)?));
        rests.reserve_exits(schedule.agvs().filter_map(end));
        for agv in self.desk.schedule.agvs() {
            let (plan, rests) = (self.desk.schedule.plan(agv), &self.desk.rests);
            let bars_exit = |visit: &Visit| rests.is_exit_of_another(agv, visit.node);
            // A plan that begins on such a node may be the one that clears it.
            if plan.last().is_some_and(bars_exit) && !bars_exit(&plan[0]) {
                let last_kept = plan.iter().rposition(|visit| !bars_exit(visit)).unwrap_or(0);
                self.impose(agv, plan[..=last_kept].to_vec());
            }
        }
    }

    /// The AGV has given up its goal.
    pub fn end_stop(&mut self, agv: AgvIndex, now: Millis) {
        self.desk.schedule.end_stop(agv, now);
    }

    /// Sets the stops that the AGV is expected to make.
    pub fn want(&mut self, agv: AgvIndex, stops: Vec<Stop>, now: Millis) {
        let demand = &mut self.demands[agv.0];
        if demand.stops.first().map(|stop| stop.node) != stops.first().map(|stop| stop.node) {
            *demand = WantedStops { since: now, is_outdated: demand.is_outdated, ..WantedStops::default() };
        }
        if self.desk.schedule.match_stops(agv, &stops) {
            demand.is_outdated = true;
            demand.retry_at = now;
        }
        self.desk.is_loaded[agv.0] = stops.first().is_some_and(|stop| stop.arrives_loaded);
        demand.stops = stops;
        self.end_before_forbidden_edge(agv);
    }

    /// A plan counts on the loads that were expected when it was made, and those may have changed.
    fn end_before_forbidden_edge(&mut self, agv: AgvIndex) {
        if !self.desk.roads.is_restricted() {
            return;
        }
        let (plan, network) = (self.desk.schedule.plan(agv), &self.desk.roads.network);
        let is_forbidden = |&index: &usize| {
            plan[index]
                .edge
                .is_some_and(|edge| !network[edge].permits.allow(self.desk.permit_after(agv, &plan[..index])))
        };
        if let Some(index) = (1..plan.len()).find(is_forbidden) {
            self.impose(agv, plan[..index].to_vec());
        }
    }

    /// Times all plans anew, if each AGV goes on at its time in `resumes`. Gives the number of planned moves.
    pub fn retime(&mut self, ledger: &Ledger, resumes: &[Millis]) -> usize {
        self.repair.forgive();
        self.desk.schedule.time_committed(ledger, &self.desk.drivings, resumes);
        self.desk.schedule.retime(&self.desk.drivings)
    }

    /// Does a bounded amount of planning: first for the AGVs that lack a plan, and then to shorten delays.
    pub fn plan(&mut self, now: Millis) {
        self.desk.now = now;
        let began = self.desk.work;
        let mut due: Vec<AgvIndex> = self.desk.schedule.agvs().filter(|&agv| self.is_due(agv)).collect();
        due.sort_by_key(|&agv| (self.desk.schedule.stops(agv).next().is_some(), self.demands[agv.0].since));
        for agv in due {
            if self.desk.work >= began + PLANNING_WORK {
                return;
            }
            let is_planned = self.plan_for(agv);
            self.repair.note_new_plan(agv);
            let demand = &mut self.demands[agv.0];
            demand.is_outdated = false;
            demand.failures = if is_planned { 0 } else { demand.failures + 1 };
            demand.retry_at = now + RETRY_AFTER.scaled(demand.failures.min(MOST_PAUSES).into());
        }
        if now >= self.repair_at {
            self.repair_at = now + REPAIR_EVERY;
            self.repair.run(&mut self.desk, began + REPAIR_WORK);
        }
    }

    /// Commits the planned moves whose turn has come, a short way ahead of each AGV.
    pub fn commit(&mut self, ledger: &mut Ledger) {
        let mut has_committed = true;
        while std::mem::take(&mut has_committed) {
            for agv in self.desk.schedule.agvs().filter(|agv| !self.demands[agv.0].is_outdated) {
                let permit = self.driving(agv).permit(self.desk.is_loaded[agv.0]);
                while ledger.metres_in_hand(agv) < self.driving(agv).lookahead_metres()
                    && self.desk.schedule.next_edge(agv).is_some_and(|edge| ledger.commit(agv, edge, permit))
                {
                    self.desk.schedule.advance(agv);
                    has_committed = true;
                }
            }
        }
    }

    fn impose(&mut self, agv: AgvIndex, plan: Plan) {
        for changed in self.desk.schedule.impose(agv, plan) {
            self.demands[changed.0].retry_at = Millis::ZERO;
        }
    }

    fn is_due(&self, agv: AgvIndex) -> bool {
        let demand = &self.demands[agv.0];
        let plan = self.desk.schedule.plan(agv);
        let Some(rest) = plan.last().filter(|_| demand.retry_at <= self.desk.now) else { return false };
        let last_stop = plan.iter().rfind(|visit| visit.stop.is_some());
        let is_near_end = last_stop.is_none_or(|visit| visit.ready <= self.desk.now + HORIZON);
        let lacks_stop = is_near_end && self.desk.schedule.stops(agv).count() < demand.stops.len().min(MOST_STOPS);
        // An AGV that has started on a poor node stays there until it is in somebody's way.
        let is_poor_start = rest.edge.is_none() && self.desk.roads.network.can_lock(rest.node);
        let must_move_on = self.desk.rests.kept_clear.contains(&rest.node)
            || !(is_poor_start || self.desk.rests.is_safe(agv, rest.node));
        demand.is_outdated || lacks_stop || must_move_on
    }

    /// Adds the AGV's next stop to its plan, or else only a place to rest. Tells whether it has what it wants.
    fn plan_for(&mut self, agv: AgvIndex) -> bool {
        let desk = &mut self.desk;
        let demand = &self.demands[agv.0];
        let planned = desk.schedule.stops(agv).count();
        let from = desk.schedule.stops(agv).last().map_or(desk.schedule.plan(agv)[0].node, |stop| stop.node);
        let Some(&stop) = demand.stops.get(planned) else { return extend(desk, agv, &[]) };
        if desk.roads.times(from, stop.node, desk.drivings[agv.0].permit(stop.arrives_loaded), &mut desk.work).is_some()
        {
            let is_urgent = planned == 0 && demand.failures > 0;
            if extend(desk, agv, &[stop]) || (is_urgent && shunt_to(desk, agv, stop, demand.failures < CAREFUL_TRIES)) {
                return true;
            }
        }
        let rests_in_the_way = desk.schedule.plan(agv).last().is_some_and(|rest| !desk.rests.allows(agv, rest.node));
        if demand.is_outdated || rests_in_the_way {
            extend(desk, agv, &[]);
        }
        false
    }
}

/// Tries three things: to go first and have the resting AGVs get out of the way, to let them get out first, as they
/// must from a dead end, and to leave them alone.
fn extend(desk: &mut Desk, agv: AgvIndex, stops: &[Stop]) -> bool {
    let mut first = Draft::new(desk);
    if first.extend(agv, stops, DEPTH) {
        first.keep();
        return true;
    }
    let contested = std::mem::take(&mut first.contested);
    drop(first);
    let mut attempt = |cleared: &[NodeId]| {
        let mut draft = Draft::new(desk);
        (draft.clear(cleared, agv) && draft.extend(agv, stops, 0)).then(|| draft.keep()).is_some()
    };
    !contested.is_empty() && (attempt(&contested) || attempt(&[]))
}

/// Plans the way from where all AGVs rest at the ends of their plans, so it needs no luck with the times.
fn shunt_to(desk: &mut Desk, agv: AgvIndex, stop: Stop, is_careful: bool) -> bool {
    let rest = |agv: AgvIndex| Some((desk.schedule.plan(agv).last()?.node, agv));
    let Some((from, _)) = rest(agv) else { return false };
    let occupants = desk.schedule.agvs().filter_map(rest).collect();
    let permits: Vec<_> = desk.schedule.agvs().map(|agv| desk.permit_after(agv, desk.schedule.plan(agv))).collect();
    let [arriving, leaving] =
        [stop.arrives_loaded, stop.leaves_loaded].map(|is_loaded| desk.drivings[agv.0].permit(is_loaded));
    let times = desk.roads.exact_times(stop.node, arriving, &mut desk.work);
    let may_stay = |node| !is_careful || desk.rests.is_safe(agv, node);
    let rules = Rules { roads: &desk.roads, may_stay: &may_stay, is_careful, permits: &permits, leaving };
    let Some(moves) = shunt(&rules, occupants, from, &times, &mut desk.work) else { return false };
    desk.schedule.append(&moves.to_goal);
    desk.schedule.stop_at_end(agv, stop);
    desk.schedule.append(&moves.onward);
    desk.work += desk.schedule.retime(&desk.drivings) as u64 / 4;
    true
}
