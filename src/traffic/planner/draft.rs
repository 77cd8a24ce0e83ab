//! A change to several plans that is kept or undone as a whole.

use super::driving::Driving;
use super::rests::Rests;
use super::roads::Roads;
use super::schedule::{NodeHold, Plan, Schedule, Visit, holds_of};
use super::search::{Query, find_way};
use crate::model::Millis;
use crate::roadmap::{NodeId, Permit};
use crate::traffic::itinerary::Stop;
use crate::traffic::network::AgvIndex;

/// A displaced AGV may displace others in turn, to this depth.
pub const DEPTH: u32 = 3;
/// A draft gives up after this many steps of search.
const MOST_WORK: u64 = 30_000;

/// What all planning works on.
pub struct Desk {
    pub schedule: Schedule,
    pub roads: Roads,
    pub drivings: Vec<Driving>,
    /// Whether each AGV has a shelf on board now.
    pub is_loaded: Vec<bool>,
    pub rests: Rests,
    pub now: Millis,
    /// The steps of search so far. They stand in for a clock.
    pub work: u64,
}

impl Desk {
    /// The AGV's permit once it has made these visits.
    pub fn permit_after(&self, agv: AgvIndex, visits: &[Visit]) -> Permit {
        let last_stop = visits.iter().rev().find_map(|visit| visit.stop);
        self.drivings[agv.0].permit(last_stop.map_or(self.is_loaded[agv.0], |stop| stop.leaves_loaded))
    }
}

/// It is undone when it is dropped, unless it was kept.
pub struct Draft<'a> {
    desk: &'a mut Desk,
    originals: Vec<(AgvIndex, Plan)>,
    /// The AGVs whose plans are lifted, with the node that each holds meanwhile and until when.
    lifted: Vec<(AgvIndex, NodeId, Millis)>,
    work_limit: u64,
    /// The nodes that the last way which was found needs, if an AGV could not get out of it.
    pub contested: Vec<NodeId>,
}

impl<'a> Draft<'a> {
    pub fn new(desk: &'a mut Desk) -> Self {
        Self {
            work_limit: desk.work + MOST_WORK,
            desk,
            originals: Vec::new(),
            lifted: Vec::new(),
            contested: Vec::new(),
        }
    }

    pub fn keep(mut self) {
        self.originals.clear();
    }

    /// The old and the new plan of each AGV that the draft has touched.
    pub fn changes(&self) -> impl Iterator<Item = (AgvIndex, &[Visit], &[Visit])> {
        self.originals.iter().map(|(agv, old)| (*agv, &old[..], self.desk.schedule.plan(*agv)))
    }

    /// Takes the AGV's plan out of the way of the others. `replan` must follow.
    pub fn lift(&mut self, agv: AgvIndex) {
        let plan = self.take(agv);
        let start = self.start(&plan, 0);
        let leaves = start.ready + self.desk.drivings[agv.0].longest_corner();
        self.lifted.push((agv, start.node, leaves + self.desk.schedule.gap));
    }

    /// Plans a lifted AGV anew, through the stops that it had.
    pub fn replan(&mut self, agv: AgvIndex) -> bool {
        self.lifted.retain(|&(other, ..)| other != agv);
        let Some((_, old)) = self.originals.iter().find(|(other, _)| *other == agv).cloned() else { return false };
        let stops: Vec<Stop> = old[1..].iter().filter_map(|visit| visit.stop).collect();
        let followers_ways = stops.last().map_or(Vec::new(), |last| self.ways_of_lifted_to(last.node));
        let is_planned = self.keeping_clear(&followers_ways, |draft| draft.continue_from(agv, &old, 0, &stops, DEPTH));
        is_planned && self.displace_for(agv, DEPTH)
    }

    /// The old ways of the lifted AGVs that have a stop at `node`. One that goes there before them must not rest on
    /// these, as in a dead end it could not be moved aside any more.
    fn ways_of_lifted_to(&self, node: NodeId) -> Vec<NodeId> {
        let is_lifted = |agv: AgvIndex| self.lifted.iter().any(|&(other, ..)| other == agv);
        let way_to_stop = |plan: &'_ Plan| plan.iter().position(|visit| visit.stop.is_some() && visit.node == node);
        let lifted = self.originals.iter().filter(|(agv, _)| is_lifted(*agv));
        lifted.filter_map(|(_, plan)| Some(&plan[..=way_to_stop(plan)?])).flatten().map(|visit| visit.node).collect()
    }

    /// No plan that `change` makes ends on one of `nodes`.
    fn keeping_clear(&mut self, nodes: &[NodeId], change: impl FnOnce(&mut Self) -> bool) -> bool {
        let added: Vec<NodeId> =
            nodes.iter().copied().filter(|&node| self.desk.rests.kept_clear.insert(node)).collect();
        let is_done = change(self);
        added.iter().for_each(|node| _ = self.desk.rests.kept_clear.remove(node));
        is_done
    }

    /// Keeps the AGV's plan up to its last stop, and leads it on through `stops` to a rest. The resting AGVs in its
    /// way are moved, to the given depth. After a failure the draft must be dropped.
    pub fn extend(&mut self, agv: AgvIndex, stops: &[Stop], depth: u32) -> bool {
        let old = self.take(agv);
        let last_stop = old.iter().rposition(|visit| visit.stop.is_some()).unwrap_or(0);
        self.continue_from(agv, &old, last_stop, stops, depth) && self.displace_for(agv, depth)
    }

    /// Moves the AGVs that rest on `nodes` to rest elsewhere, except `agv`.
    pub fn clear(&mut self, nodes: &[NodeId], agv: AgvIndex) -> bool {
        self.keeping_clear(nodes, |draft| {
            nodes.iter().all(|&node| {
                let resting = draft.desk.schedule.holds(node).iter().find(|hold| hold.until == Millis::NEVER);
                resting.map(|hold| hold.agv).is_none_or(|other| other == agv || draft.extend(other, &[], DEPTH))
            })
        })
    }

    fn take(&mut self, agv: AgvIndex) -> Plan {
        let plan = self.desk.schedule.replace(agv, Plan::new());
        if self.originals.iter().all(|(other, _)| *other != agv) {
            self.originals.push((agv, plan.clone()));
        }
        plan
    }

    /// The times of a plan may be a moment old. The AGV is still taken to be ready in time for its planned move, as
    /// those behind it are just as late.
    fn start(&self, plan: &[Visit], index: usize) -> Visit {
        let planned_move = plan.get(index + 1).map_or(Millis::NEVER, |next| next.enter);
        Visit { ready: plan[index].ready.max(self.desk.now.min(planned_move)), ..plan[index] }
    }

    fn continue_from(&mut self, agv: AgvIndex, old: &[Visit], index: usize, stops: &[Stop], depth: u32) -> bool {
        let start = self.start(old, index);
        let desk = &mut *self.desk;
        let driving = desk.drivings[agv.0];
        let last_permit =
            stops.last().map_or(desk.permit_after(agv, &old[..=index]), |stop| driving.permit(stop.leaves_loaded));
        let last_node = stops.last().map_or(start.node, |stop| stop.node);
        let origins = std::iter::once(start.node).chain(stops.iter().map(|stop| stop.node));
        let with_times = |(from, &stop): (NodeId, &Stop)| {
            Some((stop, desk.roads.times(from, stop.node, driving.permit(stop.arrives_loaded), &mut desk.work)?))
        };
        let Some(stops) = origins.zip(stops).map(with_times).collect::<Option<Vec<_>>>() else { return false };
        let notice = (desk.schedule.gap + driving.longest_corner()).scaled(depth.into());
        let waiting: Vec<_> = self.lifted.iter().map(|&(_, node, until)| (node, until)).collect();
        let query = Query {
            start,
            driving,
            stops: &stops,
            last_permit,
            notice: (depth > 0).then_some(notice),
            may_rest: &|node| {
                desk.rests.allows(agv, node)
                    && !desk.roads.is_trap(last_node, node, last_permit)
                    && !desk.roads.is_shut_in(last_node, node, last_permit)
            },
            waiting: &waiting,
            now: desk.now,
        };
        let has_work_left = desk.work < self.work_limit;
        let way = has_work_left.then(|| find_way(&desk.schedule, &desk.roads, &query, &mut desk.work)).flatten();
        way.map(|way| desk.schedule.replace(agv, [&old[..index], &way].concat())).is_some()
    }

    /// Moves the AGVs on whose rest the plan of `agv` intrudes.
    fn displace_for(&mut self, agv: AgvIndex, depth: u32) -> bool {
        let schedule = &self.desk.schedule;
        let holds: Vec<_> = holds_of(&self.desk.roads.network, agv, schedule.plan(agv), schedule.gap).collect();
        for &(node, own) in &holds {
            while let Some(other) = self.resting_before(node, own) {
                if depth == 0 || !self.extend(other, &[], depth - 1) {
                    self.contested = holds.iter().map(|&(node, _)| node).collect();
                    return false;
                }
            }
        }
        true
    }

    /// An AGV that rests on the node when `hold` begins, if that hold is still planned.
    fn resting_before(&self, node: NodeId, hold: NodeHold) -> Option<AgvIndex> {
        let holds = self.desk.schedule.holds(node);
        let index = holds.iter().position(|other| other.agv == hold.agv && other.from == hold.from)?;
        holds[..index].iter().find(|other| other.until == Millis::NEVER).map(|other| other.agv)
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        for (agv, plan) in self.originals.drain(..) {
            self.desk.schedule.replace(agv, plan);
        }
    }
}
