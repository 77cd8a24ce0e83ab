//! The scenario file as a whole.

use std::path::Path;
use std::sync::Arc;

use super::batch::Unread;
use super::{Error, Findings, ListFormat, Purpose, TaskList, batch, doubts, fleet, layout, rules};
use crate::document::{Field, Tree, read_text};
use crate::model::{LocationId, Problem, Spellings, Task};
use crate::site::Warehouse;

pub const KEYS: [&str; 28] = [
    "map",
    "keepout",
    "cell_size",
    "robot_radius",
    "speed",
    "acceleration",
    "turn_speed",
    "doors",
    "lifts",
    "lift_time",
    "waive",
    "load_time",
    "unload_time",
    "locations",
    "matrix",
    "location_capacity",
    "changeover_time",
    "shelf_slots",
    "places",
    "parking",
    "ports",
    "agvs",
    "shelves",
    "chargers",
    "battery",
    "start",
    "tasks",
    "task_list",
];

/// A site, its fleet and a list of tasks, checked and with all travel times known.
pub struct Scenario {
    pub(crate) warehouse: Arc<Warehouse>,
    pub(crate) tasks: Vec<Task>,
    /// Has one job for each of `tasks`, and one vehicle for each AGV, in their order.
    pub(crate) problem: Problem,
    /// The pickup and the dropoff of each job, by the names that its AGV is told.
    pub(crate) ends: Vec<[LocationId; 2]>,
    warnings: Vec<String>,
    /// This many of the warnings, which come first, are about the site and the fleet.
    site_warnings: usize,
}

/// Where a scenario's tasks come from.
#[derive(Clone)]
pub enum TaskSource<'a> {
    /// The scenario's own, or those of `list` in their place. `start` and `format` count before the scenario's.
    Files { list: Option<&'a Path>, start: Option<&'a str>, format: ListFormat },
    /// They come later, by topic. Real AGVs may then drive, so a rule of the map that they would break is an error.
    Ignored,
}

impl<'a> TaskSource<'a> {
    /// The tasks of `list`, or else the scenario's own.
    pub fn of(list: Option<&'a Path>) -> Self {
        Self::Files { list, start: None, format: ListFormat::default() }
    }
}

impl Scenario {
    /// Reads a scenario in YAML or JSON, with the map that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_from(path.as_ref(), TaskSource::of(None))
    }

    /// Reads a scenario, and takes the tasks from a list in place of its own: CSV, a workbook, YAML, JSON or JSON Lines.
    ///
    /// ```
    /// let scenario = agv_scheduler::Scenario::load_with_tasks("examples/small.yaml", "examples/tasks.csv")?;
    /// assert!(scenario.warnings().is_empty());
    /// # Ok::<(), agv_scheduler::Error>(())
    /// ```
    pub fn load_with_tasks(path: impl AsRef<Path>, tasks: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_from(path.as_ref(), TaskSource::of(Some(tasks.as_ref())))
    }

    /// What was odd about the input, but did not stop it from being read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn task_warnings(&self) -> &[String] {
        &self.warnings[self.site_warnings..]
    }

    pub(crate) fn load_from(path: &Path, source: TaskSource) -> Result<Self, Error> {
        let mut findings = Findings::default();
        let scenario = Self::examine(path, source, &mut findings);
        findings.into_result(scenario)
    }

    /// Reads as much as can be read. The result is fit to plan only if no problem was found.
    pub(crate) fn examine(path: &Path, source: TaskSource, findings: &mut Findings) -> Option<Self> {
        findings.set_file(path);
        let text = findings.ok_or_note(read_text(path))?;
        Self::examine_text(&text, path.parent().unwrap_or(Path::new("")), source, findings)
    }

    fn examine_text(text: &str, folder: &Path, source: TaskSource, findings: &mut Findings) -> Option<Self> {
        let tree = findings.ok_or_note(Tree::parse(text))?;
        let root = Field::root(&tree);
        findings.ok_or_note(root.entries())?;
        findings.ok_or_note(root.only_keys(&KEYS));
        let site = layout::read(&root, folder, findings).map(|layout| {
            let (misplaced, hazards, waived) =
                (layout.misplaced.clone(), layout.hazards.clone(), layout.waived.clone());
            let warehouse = fleet::read(&root, layout, findings);
            rules::judge(&warehouse, hazards, &waived, matches!(source, TaskSource::Ignored), findings);
            (misplaced, warehouse)
        });
        // After a problem, a key may seem to have no effect only because another could not be read.
        if let Some((_, warehouse)) = site.as_ref().filter(|_| findings.problems.is_empty()) {
            doubts::about_the_site(&root, warehouse, findings);
        }
        let site_warnings = findings.warnings.len();
        let (list, start) = read_tasks(&root, source, findings);
        let has_tasks = list.has_gaps;
        let spellings = site.as_ref().map(|(_, warehouse)| Spellings::clone(&warehouse.spellings));
        let list = list.counted_from(start.as_deref(), spellings.unwrap_or_default(), findings);
        let (locations, warehouse) = site?;
        let unread = Unread {
            locations,
            has_agvs: root.get("agvs").items().map(|agvs| agvs.len()) != Ok(warehouse.agvs.len()),
            has_shelves: root.get("shelves").entries().map(|shelves| shelves.len()) != Ok(warehouse.shelves.len()),
            has_tasks,
        };
        let (problem, ends) = batch::problem(&warehouse, &list, &unread, findings);
        let tasks: Vec<Task> = list.into_iter().map(|(_, task)| task).collect();
        doubts::about_the_tasks(&warehouse, &tasks, &problem.jobs, findings);
        Some(Self {
            warehouse: Arc::new(warehouse),
            tasks,
            problem,
            ends,
            warnings: findings.warnings.clone(),
            site_warnings,
        })
    }

    #[cfg(test)]
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        let mut findings = Findings::default();
        let scenario = Self::examine_text(text, Path::new(""), TaskSource::of(None), &mut findings);
        findings.into_result(scenario)
    }
}

/// Gives the tasks, and the start of the plan.
fn read_tasks(root: &Field, source: TaskSource, findings: &mut Findings) -> (TaskList, Option<String>) {
    let TaskSource::Files { list, start, format } = source else { return Default::default() };
    let own_start = findings.ok_or_note(root.get("start").name_or_empty()).filter(|start| !start.is_empty());
    let own_format = findings.ok_or_note(ListFormat::read(&root.get("task_list")));
    let list = match (list, own_format) {
        (Some(path), Some(own_format)) => TaskList::read(path, &format.or(own_format), Purpose::Carry, findings),
        (Some(_), None) => TaskList::default(),
        (None, _) => TaskList::of_items(&root.get("tasks"), findings),
    };
    (list, start.map(String::from).or(own_start))
}
