//! Plans a scenario and prints each AGV's list: `cargo run --release --example plan [SCENARIO]`.

use std::time::Duration;

use agv_scheduler::{Error, Objective, Options, Scenario};

fn main() -> Result<(), Error> {
    let scenario = Scenario::load(std::env::args().nth(1).unwrap_or("examples/small.yaml".into()))?;
    let mut options = Options::default();
    options.objective = Objective::Travel;
    options.time_limit = Some(Duration::from_millis(200));

    let plan = agv_scheduler::plan(&scenario, &options);
    println!("{} late groups, {} s of empty travel", plan.late_groups, plan.empty_travel);
    for agv in &plan.agvs {
        for task in &agv.tasks {
            println!("{} carries {} from {} s to {} s", agv.id, task.id, task.start, task.finish);
        }
    }
    Ok(())
}
