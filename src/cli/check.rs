use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::arguments::Source;
use super::output::{self, BAD_INPUT};
use crate::input::{Error, Findings, Scenario};
use crate::report::{count, draw_site};
use crate::roadmap::{Resource, ResourceKind};
use crate::traffic::{Refusal, TrafficControl};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Draws each level of the map, with its locations and equipment.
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
    let (contents, longest_trip) = (contents(&scenario).join(", "), scenario.warehouse.site.longest_trip());
    output::print(&format!("No problems, {warnings}: {contents}. The longest trip takes {longest_trip}."));
    Ok(ExitCode::SUCCESS)
}

/// Levels and equipment are named only if the site has some.
fn contents(Scenario { warehouse, tasks, .. }: &Scenario) -> Vec<String> {
    let site = &warehouse.site;
    let resources = |is_counted: fn(&&Resource) -> bool| site.resources.iter().filter(is_counted).count();
    let always = [(site.locations.all().len(), "location"), (warehouse.agvs.len(), "AGV"), (tasks.len(), "task")];
    let building = [
        (site.floor.as_ref().filter(|_| site.has_levels()).map_or(0, |floor| floor.levels().len()), "level"),
        (resources(|resource| resource.is_door()), "door"),
        (resources(|resource| resource.is_lift()), "lift"),
        (resources(|resource| resource.kind == ResourceKind::Block), "block"),
        (warehouse.handshakes.len(), "handshake station"),
    ];
    let found = always.into_iter().chain(building.into_iter().filter(|&(number, _)| number > 0));
    found.map(|(number, noun)| count(number, noun)).collect()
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
