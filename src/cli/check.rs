use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::arguments::Source;
use super::output::{self, BAD_INPUT};
use crate::input::{Error, Findings, Scenario};
use crate::report::{count, draw_site};
use crate::traffic::{Refusal, TrafficControl};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Draws the map with its locations.
    #[arg(long, value_name = "MAP.svg")]
    draw: Option<PathBuf>,
    /// Makes it a problem, and not just a warning, if traffic control does not accept the site.
    #[arg(long)]
    traffic: bool,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Error> {
    let mut findings = Findings::default();
    let scenario = Scenario::examine(&arguments.source.scenario, arguments.source.tasks(), &mut findings);
    if let Some(scenario) = &scenario {
        examine_traffic(scenario, arguments, &mut findings);
    }
    output::warn(&findings.warnings);
    findings.problems.iter().for_each(|problem| eprintln!("error: {problem}"));
    if let (Some(path), Some(scenario)) = (&arguments.draw, &scenario) {
        if !output::has_extension(path, "svg") {
            return Err(Error::new(format!("{}: the drawing is SVG, so its name must end in .svg", path.display())));
        }
        let drawing = draw_site(&scenario.warehouse).ok_or_else(|| Error::new("a `matrix` has no map to draw"))?;
        output::write(path, drawing)?;
    }
    let warnings = count(findings.warnings.len(), "warning");
    let Some(scenario) = scenario.filter(|_| findings.problems.is_empty()) else {
        eprintln!("{}, {warnings}", count(findings.problems.len(), "problem"));
        return Ok(ExitCode::from(BAD_INPUT));
    };
    let (site, agvs) = (&scenario.warehouse.site, scenario.warehouse.agvs.len());
    let contents =
        [count(site.locations.all().len(), "location"), count(agvs, "AGV"), count(scenario.tasks.len(), "task")];
    output::print(&format!(
        "No problems, {warnings}: {}. The longest trip takes {}.",
        contents.join(", "),
        site.longest_trip()
    ));
    Ok(ExitCode::SUCCESS)
}

/// A fleet may have traffic control of its own, and with a matrix it must have. So a refusal is a problem only on request.
fn examine_traffic(scenario: &Scenario, arguments: &Arguments, findings: &mut Findings) {
    let Err(refusal) = TrafficControl::new(scenario.warehouse.clone(), 1) else { return };
    let finding = format!("the traffic node and `simulate --traffic` cannot run on this site: {refusal}");
    findings.set_file(&arguments.source.scenario);
    if arguments.traffic {
        findings.problem(finding);
    } else if refusal != Refusal::NoFloor {
        findings.warn(finding);
    }
}
