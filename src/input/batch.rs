//! A whole list of tasks as one problem for the search.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Findings, shelf_slots};
use crate::model::{Agv, Crew, Group, GroupId, Jams, Job, LocationId, Millis, Problem, ShelfId, Task, Vehicle};
use crate::site::{Demand, Warehouse};

/// `list` holds each task with its place in the file. A task at one of the `misplaced` locations is left
/// out with no further error, as that location already has one.
pub fn problem(
    warehouse: &Warehouse,
    list: &[(String, Task)],
    misplaced: &FxHashSet<String>,
    findings: &mut Findings,
) -> Problem {
    let vehicle = |agv: &Agv| {
        Vehicle::new(agv.at, Millis::ZERO, agv.pace, warehouse.can_charge_from(agv.at).then_some(agv.level))
    };
    let mut batch = Batch {
        warehouse,
        problem: warehouse.problem(warehouse.agvs.iter().map(vehicle).collect()),
        groups: FxHashMap::default(),
        crews: FxHashMap::default(),
        last_moves: FxHashMap::default(),
    };
    if warehouse.agvs.is_empty() && !list.is_empty() {
        if findings.problems.is_empty() {
            findings.problem("there are tasks, but the scenario lists no `agvs`");
        }
        return batch.problem;
    }
    for (number, (place, task)) in list.iter().enumerate() {
        if !task.pickup.iter().chain([&task.dropoff]).any(|location| misplaced.contains(location)) {
            findings.ok_or_note(batch.add(number as u32, task).map_err(|cause| about(place, task, &cause)));
        }
    }
    add_precedence(&mut batch.problem, list, findings);
    // After any other problem, it is not known where the shelves go.
    if findings.problems.is_empty() {
        for (number, cause) in shelf_slots::add_waits(warehouse, list, &mut batch.problem, findings) {
            let (place, task) = &list[number];
            findings.problem(about(place, task, &cause));
        }
    }
    batch.problem.weigh_priorities();
    batch.problem
}

fn about(place: &str, task: &Task, cause: &str) -> String {
    let id: String = task.id.chars().take(60).collect();
    format!("{place} (task {id:?}): {cause}")
}

struct Batch<'a> {
    warehouse: &'a Warehouse,
    problem: Problem,
    /// By name, and by whether the tasks have deadlines.
    groups: FxHashMap<(&'a GroupId, bool), u32>,
    crews: FxHashMap<Demand, Crew>,
    /// For each shelf, the task that moved it last and where to.
    last_moves: FxHashMap<&'a ShelfId, (u32, LocationId)>,
}

impl<'a> Batch<'a> {
    fn add(&mut self, number: u32, task: &'a Task) -> Result<(), String> {
        task.check(Millis::ZERO)?;
        let warehouse = self.warehouse;
        let locations = &warehouse.site.locations;
        let dropoff = locations.find_with_hint(&task.dropoff).map_err(|cause| format!("dropoff: {cause}"))?;
        let mut shelf_at = task.shelf.as_ref().and_then(|shelf| warehouse.shelves.get(shelf)).copied();
        if let Some(shelf) = &task.shelf
            && let Some((previous, at)) = self.last_moves.insert(shelf, (number, dropoff))
        {
            self.problem.precedence.add(previous, number);
            shelf_at = Some(at);
        }
        let named = task.pickup.as_ref().map(|name| locations.find_with_hint(name)).transpose();
        let pickup = warehouse.pickup(task, named.map_err(|cause| format!("pickup: {cause}"))?, shelf_at)?;
        let job = Job {
            pickup,
            dropoff,
            release: Millis::ZERO,
            earliest: task.earliest.unwrap_or(Millis::ZERO),
            latest: task.latest.unwrap_or(Millis::NEVER),
            crew: self.crew(warehouse.demand(task, pickup, dropoff)?)?,
            group: self.group(task),
            jams: Jams::default(),
        };
        self.problem.jobs.push(job);
        Ok(())
    }

    fn crew(&mut self, demand: Demand) -> Result<Crew, String> {
        if let Some(&crew) = self.crews.get(&demand) {
            return Ok(crew);
        }
        let agvs = &self.warehouse.agvs;
        let crew = self.problem.add_crew(agvs.iter().map(|agv| self.warehouse.can_do(agv, &demand)).collect());
        let crew = crew.ok_or_else(|| self.warehouse.why_no_agv_can(agvs.iter(), &demand).unwrap_or_default())?;
        self.crews.insert(demand, crew);
        Ok(crew)
    }

    fn group(&mut self, task: &'a Task) -> u32 {
        let groups = &mut self.problem.groups;
        let has_deadline = task.latest.is_some();
        let fresh = groups.len() as u32;
        let group = task.group.as_ref().map_or(fresh, |name| *self.groups.entry((name, has_deadline)).or_insert(fresh));
        if group == fresh {
            groups.push(Group::new(has_deadline));
        }
        groups[group as usize].priority = groups[group as usize].priority.max(task.priority);
        group
    }
}

fn add_precedence(problem: &mut Problem, list: &[(String, Task)], findings: &mut Findings) {
    let mut numbers = FxHashMap::default();
    for (number, (place, task)) in list.iter().enumerate().filter(|(_, (_, task))| !task.id.is_empty()) {
        if let Some(other) = numbers.insert(&task.id, number) {
            findings.problem(about(place, task, &format!("the id is given twice, also at {}", list[other].0)));
        }
    }
    for (number, (place, task)) in list.iter().enumerate() {
        for id in task.after.iter().filter(|&id| *id != task.id) {
            match numbers.get(id) {
                Some(&first) => problem.precedence.add(first as u32, number as u32),
                None => findings.problem(about(place, task, &format!("after: unknown task {id:?}"))),
            }
        }
    }
    if let Some(cycle) = problem.precedence.cycle(list.len()) {
        let (place, task) = &list[cycle[0] as usize];
        let ids: Vec<_> = cycle.iter().take(20).map(|&number| &list[number as usize].1.id).collect();
        findings.problem(about(place, task, &format!("after: these tasks wait for each other in a cycle: {ids:?}")));
    }
}
