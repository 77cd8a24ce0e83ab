//! Random scenarios that combine all keys, planned and simulated.

mod site;
mod work;

use itertools::{Itertools, assert_equal};
use rand::{RngExt, SeedableRng};

use super::harness::{Random, log, play_seeds, reach_if, replayed_seed};
use super::{Results, Simulation};
use crate::dispatch::{Policy, Rule};
use crate::input::{SCENARIO_KEYS, Scenario};
use crate::model::{Millis, Vehicle};
use crate::plan::{Options, Plan, plan};
use crate::search::Objective;

/// For the rounding of times to milliseconds.
const LEVEL_TOLERANCE: f64 = 1e-4;

/// One scenario, played with the search and with the nearest pickup.
struct Played {
    objective: Objective,
    results: [Results; 2],
}

#[test]
fn any_combination_of_keys_ends_with_all_delivered_or_a_cause() {
    let Some(all) = play_seeds(48, &[&SCENARIO_KEYS], play) else { return };
    for objective in [Objective::Slack, Objective::Travel] {
        let played = || all.iter().filter(|played| played.objective == objective).map(|played| &played.results);
        let totals = [0, 1].map(|policy| {
            let of_objective = |results: &Results| match objective {
                Objective::Slack => results.score.unwrap_or_default(),
                Objective::Travel => results.empty_travel,
            };
            let both_on_time = played().filter(|both| both.iter().all(Results::is_on_time));
            (
                played().map(|both| both[policy].undelivered.len()).sum::<usize>(),
                played().map(|both| both[policy].lateness).sum::<Millis>(),
                both_on_time.map(|both| of_objective(&both[policy])).sum::<Millis>(),
            )
        });
        println!("{objective:?}, tasks left, lateness and objective: {totals:?} for the search and nearest");
        let [search, nearest] = totals;
        assert!(search.0 <= nearest.0 && search.1 <= nearest.1 && search.2 <= nearest.2);
    }
}

fn play(seed: u64) -> Played {
    let random = &mut Random::seed_from_u64(seed);
    let folder = tempfile::Builder::new().disable_cleanup(replayed_seed().is_some()).tempdir().unwrap();
    let mut keys = site::random_site(seed, folder.path(), random);
    work::add_tasks(&mut keys, random);
    let objective = if seed.is_multiple_of(2) { Objective::Slack } else { Objective::Travel };
    let simulation = Simulation {
        policy: Policy::Search,
        objective,
        notice: Millis::from_whole_seconds([0, 120, 1_200][random.random_range(0..3)]),
        slowdown: 1.0,
        agvs: keys["agvs"].as_array().unwrap().len(),
        traffic: keys.get("map").is_some() && random.random_bool(0.4),
        stalls: None,
        stops_when_late: false,
    };
    log(
        Millis::ZERO,
        format_args!("{keys}\n{objective:?}, notice {}, traffic {}", simulation.notice, simulation.traffic),
    );
    SCENARIO_KEYS.into_iter().for_each(|key| reach_if(keys.get(key).is_some(), key));
    let scenario = Scenario::parse(&keys.to_string()).unwrap();
    let options = Options { objective, iterations: Some(20_000), threads: Some(1), ..Options::default() };
    check_plan(&plan(&scenario, &options), &scenario);
    let results = [Policy::Search, Policy::Rule(Rule::Nearest)].map(|policy| {
        let results = Results::of_history(&scenario, &Simulation { policy, ..simulation }.run(&scenario, &()).unwrap());
        log(results.last_delivery, format_args!("{policy:?}: {results}"));
        check_results(&results, &scenario);
        results
    });
    Played { objective, results }
}

fn check_results(results: &Results, scenario: &Scenario) {
    assert_eq!(results.delivered + results.undelivered.len(), scenario.tasks.len());
    // A task may wait in vain for a slot, or be stuck in traffic. Nothing else on these sites can hold one up.
    let names_cause =
        |(_, cause): &(_, String)| ["slot", "swap places", "get through"].iter().any(|words| cause.contains(words));
    assert!(results.undelivered.first().is_none_or(names_cause), "{results}");
    if let Some(battery) = scenario.warehouse.battery {
        assert!(results.lowest_battery.unwrap() >= battery.reserve - LEVEL_TOLERANCE, "{results}");
    }
}

/// Each task is there once, and each battery is followed through the plan's own times.
fn check_plan(plan: &Plan, scenario: &Scenario) {
    let planned = plan.agvs.iter().flat_map(|agv| &agv.tasks).map(|task| &*task.id);
    assert_equal(planned.sorted(), scenario.tasks.iter().map(|task| &*task.id).sorted());
    let Some(battery) = scenario.warehouse.battery else { return };
    for (agv, &Vehicle { mut at, level, pace, vehicle_type, .. }) in plan.agvs.iter().zip(&scenario.problem.vehicles) {
        let site = scenario.warehouse.site.of_type(vehicle_type);
        let tasks = agv.tasks.iter().map(|task| (task.start, &task.dropoff, Some(task)));
        let mut stops: Vec<_> = tasks.chain(agv.charges.iter().map(|stop| (stop.start, &stop.charger, None))).collect();
        stops.sort_by(|one, other| one.0.total_cmp(&other.0).then(one.2.is_some().cmp(&other.2.is_some())));
        let mut level = level.unwrap();
        for (_, place, task) in stops {
            let place = site.locations.get(place).unwrap();
            level -= battery.drain(match task {
                None => pace.of(site.time(at, place)),
                Some(task) if agv.rides.is_empty() => Millis::from_seconds(task.finish - task.start),
                // Waiting for a lift costs no charge.
                Some(task) => {
                    let pickup = site.locations.get(&task.pickup).unwrap();
                    pace.of(site.time(at, pickup) + site.loaded().time(pickup, place)) + scenario.warehouse.handling()
                }
            });
            assert!(level >= battery.reserve - LEVEL_TOLERANCE, "{} falls to {level}", agv.id);
            (at, level) = (place, if task.is_some() { level } else { battery.charge_to });
        }
    }
}
