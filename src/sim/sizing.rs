//! Finds the fewest AGVs that are on time.
//!
//! More AGVs are not always better: they get in each other's way, and a search has its luck. So one fleet that is late
//! proves nothing about a smaller one.

use std::collections::BTreeMap;

use super::{Results, Simulation};
use crate::input::Scenario;
use crate::model::{Millis, limits};

/// A fleet is taken for the smallest once this many below it are late.
const SMALLER_FLEETS_TRIED: usize = 4;
/// If doubling finds no fleet that is on time, at most this many of the sizes in between are tried.
const SIZES_IN_BETWEEN: usize = 32;

/// No fleet that was tried is on time.
pub struct AllLate {
    pub sizes: Vec<usize>,
}

/// How a fleet has done. The lateness is the number of tasks that it left, and then the groups' delay.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    OnTime,
    Late((usize, Millis)),
    DoesNotFit,
}

pub fn fewest_agvs(scenario: &Scenario, simulation: Simulation, on_try: &dyn Fn(usize)) -> Result<Results, AllLate> {
    let mut on_time = BTreeMap::new();
    let most = scenario.tasks.len().clamp(simulation.agvs, limits::AGVS);
    let agvs = smallest(simulation.agvs.max(1), most, simulation.traffic, |agvs, needs_lateness| {
        on_try(agvs);
        let simulation = Simulation { agvs, stops_when_late: !needs_lateness, ..simulation };
        let Ok(history) = simulation.run(scenario, &()) else { return Outcome::DoesNotFit };
        let results = Results::of_history(scenario, &history);
        if !results.is_on_time() {
            return Outcome::Late((results.tasks - results.delivered, results.lateness));
        }
        on_time.insert(agvs, results);
        Outcome::OnTime
    })?;
    Ok(on_time.remove(&agvs).expect("that fleet was on time"))
}

/// `play` is given a size, and whether it matters how late that is.
fn smallest(
    first: usize,
    most: usize,
    has_traffic: bool,
    mut play: impl FnMut(usize, bool) -> Outcome,
) -> Result<usize, AllLate> {
    let mut tried = BTreeMap::new();
    let mut outcome = |agvs, needs_lateness| *tried.entry(agvs).or_insert_with(|| play(agvs, needs_lateness));
    let (mut too_few, mut agvs, mut least_lateness) = (0, first, None);
    let doubled = loop {
        match outcome(agvs, has_traffic) {
            Outcome::OnTime => break Some(agvs),
            Outcome::DoesNotFit => break None,
            Outcome::Late(lateness) => {
                let is_crowded = has_traffic && least_lateness.replace(lateness).is_some_and(|least| least <= lateness);
                if is_crowded || agvs >= most {
                    break None;
                }
                (too_few, agvs) = (agvs, most.min(2 * agvs));
            }
        }
    };
    let mut is_on_time = |agvs| outcome(agvs, false) == Outcome::OnTime;
    let step = agvs.div_ceil(SIZES_IN_BETWEEN);
    let in_between = || (step..agvs).step_by(step).find(|&agvs| is_on_time(agvs)).map(|agvs| (agvs - step, agvs));
    let Some((mut too_few, mut enough)) = doubled.map(|enough| (too_few, enough)).or_else(in_between) else {
        return Err(AllLate { sizes: tried.into_keys().collect() });
    };
    while enough > too_few + 1 {
        let middle = too_few.midpoint(enough);
        if is_on_time(middle) { enough = middle } else { too_few = middle }
    }
    while let Some(fewer) = (1..enough).rev().take(SMALLER_FLEETS_TRIED).find(|&agvs| is_on_time(agvs)) {
        enough = fewer;
    }
    Ok(enough)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_fleet_hides_no_smaller_one_that_is_on_time() {
        let fewest = |first, on_time: &[usize]| {
            let play =
                |agvs, _| if on_time.contains(&agvs) { Outcome::OnTime } else { Outcome::Late((0, Millis::SECOND)) };
            smallest(first, 100, true, play).map_err(|all_late| all_late.sizes)
        };
        assert_eq!(fewest(6, &[5]), Ok(5));
        assert_eq!(fewest(6, &[9, 10]), Ok(9));
        assert_eq!(fewest(6, &[4, 7, 8, 9, 12]), Ok(4));
        assert_eq!(fewest(2, &[]), Err(vec![1, 2, 3, 4]));
    }
}
