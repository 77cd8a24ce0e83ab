//! A plan in a few lines of text.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::input::Scenario;
use crate::plan::Plan;

const LATE_GROUPS_SHOWN: usize = 10;

/// "1 task", "2 tasks".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn summarise_plan(scenario: &Scenario, plan: &Plan) -> String {
    let groups = scenario.problem.groups.iter().filter(|group| group.has_deadline).count();
    let verdict = match plan.late_groups {
        _ if groups == 0 => "no task has a deadline".to_owned(),
        0 => "on time".to_owned(),
        late => format!("{late} of {} late", count(groups, "group")),
    };
    let last_finish = plan.agvs.iter().filter_map(|agv| agv.tasks.last()).map(|task| task.finish).fold(0.0, f64::max);
    let first = plan
        .first_on_time_seconds
        .filter(|_| groups > 0)
        .map(|seconds| format!(", first on time after {:.3} ms", seconds * 1e3));
    let rivals = if plan.late_groups == 0 && groups > 0 { "no plan on time" } else { "no plan" };
    let least_travel = plan.empty_travel_lower_bound.map(|bound| format!(" ({rivals} is below {bound} s)"));
    let mut lines = vec![
        format!("{} on {}: {verdict}", count(scenario.tasks.len(), "task"), count(plan.agvs.len(), "AGV")),
        format!("  score          {} s (lower is better, and no plan is below {} s)", plan.score, plan.lower_bound),
        format!("  empty travel   {} s{}", plan.empty_travel, least_travel.unwrap_or_default()),
        format!("  last delivery  {last_finish} s"),
        format!(
            "  search         {} candidates in {:.2} s{}",
            plan.iterations,
            plan.search_seconds,
            first.unwrap_or_default()
        ),
    ];
    let delays = delays(scenario, plan);
    lines.extend(
        delays
            .iter()
            .take(LATE_GROUPS_SHOWN)
            .map(|(group, delay)| format!("  late           {group:?} by {delay:.1} s")),
    );
    if delays.len() > LATE_GROUPS_SHOWN {
        lines.push(format!("  late           and {} more", delays.len() - LATE_GROUPS_SHOWN));
    }
    lines.join("\n")
}

/// The late groups, the latest first.
fn delays<'a>(scenario: &'a Scenario, plan: &Plan) -> Vec<(&'a str, f64)> {
    let late = plan.agvs.iter().flat_map(|agv| &agv.tasks).filter(|task| task.late);
    let finishes: FxHashMap<&str, f64> = late.map(|task| (task.id.as_str(), task.finish)).collect();
    let mut delays = BTreeMap::new();
    for (task, job) in scenario.tasks.iter().zip(&scenario.problem.jobs) {
        if let Some(finish) = finishes.get(&*task.id) {
            let name = task.group.as_deref().unwrap_or(&task.id);
            let (_, delay) = delays.entry(job.group).or_insert((name, 0.0));
            *delay = (finish - job.latest.seconds()).max(*delay);
        }
    }
    let mut delays: Vec<_> = delays.into_values().collect();
    delays.sort_by(|a, b| b.1.total_cmp(&a.1));
    delays
}
