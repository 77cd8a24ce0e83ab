//! A plan for a spreadsheet.

use rustc_hash::FxHashMap;

use crate::input::Scenario;
use crate::model::{Millis, Task, empty_as_none};
use crate::plan::Plan;

const HEADER: [&str; 12] =
    ["agv", "kind", "id", "group", "pickup", "dropoff", "start", "finish", "earliest", "latest", "late", "loaded"];

/// One row for each task and each charging stop. The byte order mark tells Excel that it is UTF-8.
pub fn plan_as_csv(scenario: &Scenario, plan: &Plan) -> Vec<u8> {
    let tasks: FxHashMap<&str, &Task> = scenario.tasks.iter().map(|task| (&*task.id, task)).collect();
    let bound = |time: Option<Millis>| time.map(|time| time.seconds().to_string()).unwrap_or_default();
    let mut rows = vec![HEADER.map(String::from).to_vec()];
    for agv in &plan.agvs {
        let transports = agv.tasks.iter().map(|step| {
            let task = tasks[step.id.as_str()];
            let names = ["transport", &step.id, empty_as_none::write(&task.group), &step.pickup, &step.dropoff];
            let details = [bound(task.earliest), bound(task.latest), step.late.to_string(), step.loaded.to_string()];
            (names, [step.start, step.finish], details)
        });
        let charges = agv
            .charges
            .iter()
            .map(|stop| (["charge", "", "", "", &stop.charger], [stop.start, stop.finish], Default::default()));
        let mut steps: Vec<_> = transports.chain(charges).collect();
        steps.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
        for (names, times, details) in steps {
            let names = [agv.id.as_str()].into_iter().chain(names).map(as_text);
            rows.push(names.chain(times.map(|time| time.to_string())).chain(details).collect());
        }
    }
    // Quoting all text keeps a semicolon in a name from opening a new cell, where that is the separator.
    let mut writer =
        csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer("\u{feff}".as_bytes().to_vec());
    rows.iter().try_for_each(|row| writer.write_record(row)).expect("rows of one length go into memory");
    writer.into_inner().expect("memory needs no flush")
}

/// A leading apostrophe keeps a spreadsheet from running a name as a formula.
fn as_text(name: &str) -> String {
    let looks_like_formula =
        name.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) || name.starts_with(['\t', '\r']);
    if looks_like_formula { format!("'{name}") } else { name.to_owned() }
}
