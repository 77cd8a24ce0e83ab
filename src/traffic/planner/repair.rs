//! Improves the plans by large neighbourhood search (Li et al., 2021): it plans a delayed AGV and a few that are in
//! its way again, and keeps the result if they arrive sooner in sum.

use itertools::Itertools;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IteratorRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::draft::{Desk, Draft};
use super::schedule::Visit;
use crate::model::Millis;
use crate::traffic::network::AgvIndex;

/// A smaller delay is not worth a try, and a smaller gain is not worth a change.
const LEAST_DELAY: Millis = Millis(300);
const LEAST_GAIN: Millis = Millis(20);
/// What a move costs besides its time, so that AGVs do not drive where they could wait.
const MOVE: Millis = Millis(10);
const MOST_NEIGHBOURS: usize = 4;
/// An AGV is left alone after this many tries in vain, until one of them is forgiven.
const MOST_FAILURES: u32 = 6;

pub struct Repair {
    random: Xoshiro256PlusPlus,
    failures: Vec<u32>,
}

impl Repair {
    pub fn new(agvs: usize) -> Self {
        Self { random: Xoshiro256PlusPlus::seed_from_u64(0), failures: vec![0; agvs] }
    }

    pub fn note_new_plan(&mut self, agv: AgvIndex) {
        self.failures[agv.0] = 0;
    }

    pub fn forgive(&mut self) {
        self.failures.iter_mut().for_each(|failures| *failures = failures.saturating_sub(1));
    }

    /// Goes on until the desk's work has reached `work_limit`, or nothing is worth a try.
    pub fn run(&mut self, desk: &mut Desk, work_limit: u64) {
        let is_hopeful = |agv: &AgvIndex| self.failures[agv.0] < MOST_FAILURES;
        let mut delays: Vec<_> = desk.schedule.agvs().filter(is_hopeful).map(|agv| (agv, delay(desk, agv))).collect();
        while desk.work < work_limit {
            delays.retain(|&(agv, delay)| delay >= LEAST_DELAY && self.failures[agv.0] < MOST_FAILURES);
            let promise = |(agv, delay): &&mut (AgvIndex, Millis)| delay.0 >> self.failures[agv.0];
            let Some((agv, known_delay)) = delays.iter_mut().max_by_key(promise) else { return };
            desk.work += 10;
            if self.improve(desk, *agv) {
                *known_delay = delay(desk, *agv);
            } else {
                self.failures[agv.0] += 1;
            }
        }
    }

    fn improve(&mut self, desk: &mut Desk, agv: AgvIndex) -> bool {
        let mut group = self.in_the_way(desk, agv);
        group.shuffle(&mut self.random);
        group.truncate(self.random.random_range(1..=MOST_NEIGHBOURS));
        group.insert(0, agv);
        let mut draft = Draft::new(desk);
        group.iter().for_each(|&member| draft.lift(member));
        if !group.iter().all(|&member| draft.replan(member)) {
            return false;
        }
        let gain: Millis = draft.changes().map(|(_, old, new)| cost(old) - cost(new)).sum();
        if gain >= LEAST_GAIN {
            draft.keep();
        }
        gain >= LEAST_GAIN
    }

    /// The AGVs that it waits for, and those that it would meet on one of its quickest ways.
    fn in_the_way(&mut self, desk: &mut Desk, agv: AgvIndex) -> Vec<AgvIndex> {
        let (schedule, driving) = (&desk.schedule, desk.drivings[agv.0]);
        let plan = schedule.plan(agv);
        let mut others = Vec::new();
        for pair in plan.windows(2).filter(|pair| pair[1].enter > pair[0].ready) {
            let awaited = schedule.holds(pair[1].node).iter().filter(|hold| hold.until == pair[1].enter);
            others.extend(awaited.map(|hold| hold.agv));
        }
        let (mut node, mut time) = (plan[0].node, plan[0].ready);
        for (visit, stop) in plan[1..].iter().filter_map(|visit| Some((visit, visit.stop?))) {
            let Some(times) = desk.roads.times(node, stop.node, driving.permit(stop.arrives_loaded), &mut desk.work)
            else {
                break;
            };
            while let Some(edge) = desk.roads.quickest_from(node, &times).choose(&mut self.random) {
                let network = &desk.roads.network;
                let (to, arrive) = (network[edge].to, time + network.time(edge, driving.speed));
                let leave = schedule.gap + if to == stop.node { stop.end(arrive) } else { arrive };
                let holds = network.needs(edge).flat_map(|node| schedule.holds(node));
                others.extend(holds.filter(|hold| hold.from < leave && time < hold.until).map(|hold| hold.agv));
                (node, time) = (to, arrive);
            }
            (node, time) = (stop.node, visit.ready);
        }
        others.into_iter().filter(|&other| other != agv).sorted_unstable().dedup().collect()
    }
}

/// The mean of the times at which the stops ahead end, and a little for each move.
fn cost(plan: &[Visit]) -> Millis {
    let ends = plan[1..].iter().filter(|visit| visit.stop.is_some()).map(|visit| visit.ready);
    let mean = ends.clone().sum::<Millis>().0 / ends.count().max(1) as i64;
    Millis(mean + MOVE.0 * plan.len() as i64)
}

/// How much later than on an empty floor the AGV ends its last stop.
fn delay(desk: &mut Desk, agv: AgvIndex) -> Millis {
    let Some((first, rest)) = desk.schedule.plan(agv).split_first() else { return Millis::ZERO };
    let pace = desk.roads.speed / desk.drivings[agv.0].speed;
    let (mut node, mut unhindered, mut delay) = (first.node, first.ready, Millis::ZERO);
    for (visit, stop) in rest.iter().filter_map(|visit| Some((visit, visit.stop?))) {
        let permit = desk.drivings[agv.0].permit(stop.arrives_loaded);
        let Some(trip) = desk.roads.least_time(node, stop.node, permit, &mut desk.work) else { break };
        unhindered = stop.end(unhindered + trip.scaled(pace));
        node = stop.node;
        delay = visit.ready - unhindered;
    }
    delay
}
