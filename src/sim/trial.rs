//! A scenario played through with no faults, for sizing a fleet.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::network::{Message, Network};
use super::world::World;
use super::{Body, Deed, Feed, Tally};
use crate::dispatch::{Config, Policy};
use crate::input::Scenario;
use crate::model::{Agv, Millis, limits};
use crate::search::Objective;
use crate::site::Warehouse;
use crate::store::{Database, Keeper};

/// Fewer than the node runs, so that an hour takes seconds.
const SEARCH_ROUNDS: u32 = 5;
/// With all tasks sent and nothing moving for this long, the rest will never be done.
const STANDSTILL: Millis = Millis::from_whole_seconds(600);

#[derive(Clone, Copy)]
pub struct Trial {
    pub policy: Policy,
    pub objective: Objective,
    /// How long before its window opens a task is sent.
    pub notice: Millis,
    pub slowdown: f64,
    /// The first so many of the scenario's AGVs, and copies of them if those are too few.
    pub agvs: usize,
}

impl Trial {
    pub fn fleet(&self, scenario: &Scenario) -> Vec<Agv> {
        let listed = &scenario.warehouse.agvs;
        let copy = |(number, agv): (usize, &Agv)| match number / listed.len() {
            0 => agv.clone(),
            round => Agv { id: format!("{}_copy{round}", agv.id), ..agv.clone() },
        };
        listed.iter().cycle().take(self.agvs).enumerate().map(copy).collect()
    }

    /// What each AGV did. `on_delivery` is told of each one.
    pub fn run(&self, scenario: &Scenario, on_delivery: &dyn Fn()) -> Vec<Vec<Deed>> {
        let warehouse = Arc::new(Warehouse { agvs: self.fleet(scenario), ..Warehouse::clone(&scenario.warehouse) });
        let mut bodies: Vec<Body> =
            warehouse.agvs.iter().map(|agv| Body::new(agv, warehouse.clone(), self.slowdown, 1)).collect();
        let numbers: FxHashMap<&str, usize> = warehouse.agvs.iter().map(|agv| agv.id.as_str()).zip(0..).collect();
        let keeper = Keeper::open(Database::in_memory(), warehouse.clone(), self.config())
            .expect("an empty state fits any site");
        let mut world = World::new(keeper, Network::new(0), Millis::ZERO);
        let (mut feed, mut deeds) = (Feed::new(scenario, self.notice, Millis::ZERO), vec![Vec::new(); bodies.len()]);
        bodies.iter_mut().for_each(|body| world.network.send(Message::Report(body.report(Millis::ZERO)), Millis::ZERO));
        let mut busy_until = scenario.tasks.iter().filter_map(|task| task.earliest).max().unwrap_or_default();
        loop {
            let now = world.now;
            if let Some(request) = feed.poll(now) {
                world.network.send(Message::Request(request), now);
            }
            for (body, deeds) in bodies.iter_mut().zip(&mut deeds) {
                if let Some(deed) = body.advance(now) {
                    deed.delivers.then(on_delivery);
                    deeds.push(deed);
                    world.network.send(Message::Report(body.report(now)), now);
                }
            }
            for command in world.run_scheduler() {
                let body = &mut bodies[numbers[command.agv_id.as_str()]];
                body.obey(&command, now);
                world.network.send(Message::Report(body.report(now)), now);
            }
            let output = world.keeper.flush();
            world.publish(&output);
            let next_deed = bodies.iter().map(Body::next_event).min().unwrap_or(Millis::NEVER);
            busy_until = busy_until.max(if next_deed < Millis::NEVER { next_deed } else { Millis::ZERO });
            let is_done = world.keeper.dispatcher.open_tasks() == 0 || now > busy_until + STANDSTILL;
            if is_done && feed.next_event() == Millis::NEVER {
                return deeds;
            }
            world.now = world.next_event().min(feed.next_event()).min(next_deed).max(now);
        }
    }

    fn config(&self) -> Config {
        Config {
            objective: self.objective,
            policy: self.policy,
            // These AGVs report only changes.
            agv_timeout: limits::HORIZON.scaled(10.0),
            search_rounds: SEARCH_ROUNDS,
            is_simulated_time: true,
            ..Config::default()
        }
    }
}

/// A fleet that is on time while one of an AGV fewer is not, found by bisection, and its tally.
pub fn fewest_agvs(scenario: &Scenario, trial: Trial, on_trial: &dyn Fn(usize)) -> Option<Tally> {
    let on_time_with = |agvs| {
        on_trial(agvs);
        Some(Tally::of(scenario, &Trial { agvs, ..trial }.run(scenario, &|| {}), Millis::ZERO))
            .filter(Tally::is_on_time)
    };
    let most = scenario.tasks.len().clamp(trial.agvs, limits::AGVS);
    let (mut too_few, mut agvs) = (0, trial.agvs.max(1));
    let mut enough = loop {
        match on_time_with(agvs) {
            Some(tally) => break tally,
            None if agvs >= most => return None,
            None => (too_few, agvs) = (agvs, most.min(2 * agvs)),
        }
    };
    while enough.agvs > too_few + 1 {
        let middle = too_few.midpoint(enough.agvs);
        match on_time_with(middle) {
            Some(tally) => enough = tally,
            None => too_few = middle,
        }
    }
    Some(enough)
}
