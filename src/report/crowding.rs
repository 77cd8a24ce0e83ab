//! Where a plan serves several AGVs at once, though the scenario does not say that there is room for them.

use std::cmp::Reverse;

use super::summary::count;
use crate::input::Scenario;
use crate::model::Millis;
use crate::plan::Plan;

const LOCATIONS_SHOWN: usize = 3;

/// A warning that names the most crowded of the locations that have no capacity, if any is crowded.
pub fn crowding_warning(scenario: &Scenario, plan: &Plan) -> Option<String> {
    let warehouse = &scenario.warehouse;
    let mut changes = Vec::new();
    for task in plan.agvs.iter().flat_map(|agv| &agv.tasks) {
        let dwells =
            [(&task.pickup, task.loaded, warehouse.load_time), (&task.dropoff, task.finish, warehouse.unload_time)];
        for (name, until, length) in dwells {
            let at = warehouse.site.locations.get(name).filter(|&at| warehouse.room(at).agvs.is_none());
            let until = Millis::from_seconds(until);
            changes.extend(at.into_iter().flat_map(|at| [(at, until - length, 1), (at, until, -1)]));
        }
    }
    // At one moment, those that leave come before those that arrive.
    changes.sort_unstable();
    let mut crowds = Vec::new();
    for changes in changes.chunk_by(|one, other| one.0 == other.0) {
        let present = changes.iter().scan(0, |agvs, &(at, time, change)| {
            *agvs += change;
            Some((Reverse(*agvs), time, at))
        });
        crowds.extend(present.min().filter(|&(Reverse(agvs), ..)| agvs > 1));
    }
    crowds.sort_unstable();
    let worst = crowds.iter().take(LOCATIONS_SHOWN);
    let worst: Vec<String> = worst
        .map(|&(Reverse(agvs), time, at)| format!("{agvs} at {:?} after {time}", warehouse.site.name(at)))
        .collect();
    let others = match crowds.len() - worst.len() {
        0 => String::new(),
        more => format!(", and at {}", count(more, "more location")),
    };
    (!crowds.is_empty()).then(|| {
        format!(
            "the plan has several AGVs load or unload at one location at once: {}{others}. \
             Set `location_capacity` to the number that a location can serve",
            worst.join(", ")
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::{Options, plan};

    #[test]
    fn a_crowd_is_named_unless_the_scenario_gives_the_capacity() {
        let warning = |keys: &str| {
            let scenario = Scenario::parse(&format!(
                "matrix: {{locations: [a, dock], seconds: [[0, 5], [5, 0]]}}\n{keys}
agvs: [{{id: 1, at: a}}, {{id: 2, at: a}}]
tasks: [{{id: 1, pickup: a, dropoff: dock, agv: 1}}, {{id: 2, pickup: a, dropoff: dock, agv: 2}}]"
            ));
            let scenario = scenario.unwrap();
            crowding_warning(&scenario, &plan(&scenario, &Options { iterations: Some(10), ..Options::default() }))
        };
        assert!(warning("unload_time: 10").unwrap().contains(r#"at once: 2 at "dock" after 5 s. Set"#));
        assert_eq!(warning("unload_time: 10\nplaces: {dock: {location_capacity: 2}}"), None);
        assert_eq!(warning("unload_time: 0"), None);
    }
}
