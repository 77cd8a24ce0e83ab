//! A whole list of tasks as one problem for the search.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Findings, rivals, shelf_slots};
use crate::document::excerpt;
use crate::model::{Agv, Congestion, Crew, Group, GroupId, Job, LocationId, Millis, Problem, ShelfId, Task, Vehicle};
use crate::site::{Demand, Warehouse};

/// What could not be read. Each has its error, so a task that refers to it gets no second.
#[derive(Default)]
pub struct Unread {
    pub locations: FxHashSet<String>,
    pub has_agvs: bool,
    pub has_shelves: bool,
    pub has_tasks: bool,
}

/// `list` holds each task with its place in the file. Also gives the names by which each job's AGV is sent to its ends.
pub fn problem(
    warehouse: &Warehouse,
    list: &[(String, Task)],
    unread: &Unread,
    findings: &mut Findings,
) -> (Problem, Vec<[LocationId; 2]>) {
    let vehicle = |agv: &Agv| {
        let level = warehouse.can_charge_from(agv.at, agv.vehicle_type).then_some(agv.level);
        Vehicle { vehicle_type: agv.vehicle_type, ..Vehicle::new(agv.at, Millis::ZERO, agv.pace, level) }
    };
    let mut batch = Batch {
        warehouse,
        problem: warehouse.problem(warehouse.agvs.iter().map(vehicle).collect()),
        groups: FxHashMap::default(),
        crews: FxHashMap::default(),
        last_moves: FxHashMap::default(),
        shelf_places: Vec::new(),
        ends: Vec::new(),
        unread,
        are_shelves_known: !unread.has_shelves && !unread.has_tasks,
    };
    if warehouse.agvs.is_empty() && !list.is_empty() {
        if findings.problems.is_empty() {
            findings.problem("there are tasks, but the scenario lists no `agvs`");
        }
        return (batch.problem, batch.ends);
    }
    for (number, entry @ (_, task)) in list.iter().enumerate() {
        if let Err(cause) = batch.add(number as u32, task, findings) {
            findings.problem_with(entry, cause);
        }
    }
    add_precedence(&mut batch.problem, list, unread, findings);
    // After any other problem, it is not known where the shelves go.
    if findings.problems.is_empty() {
        shelf_slots::add_waits(warehouse, list, &batch.shelf_places, &mut batch.problem, findings);
    }
    if findings.problems.is_empty() {
        let stores: Vec<_> = batch.shelf_places.iter().map(|&[pickup, _]| warehouse.site.store(pickup)).collect();
        rivals::add_waits(&list.iter().map(|(_, task)| task).collect::<Vec<_>>(), &stores, &mut batch.problem);
    }
    batch.problem.weigh_priorities();
    (batch.problem, batch.ends)
}

struct Batch<'a> {
    warehouse: &'a Warehouse,
    problem: Problem,
    /// By name, and by whether the tasks have deadlines.
    groups: FxHashMap<(&'a GroupId, bool), u32>,
    crews: FxHashMap<Demand, Crew>,
    /// For each shelf, the task that moved it last and where to. That is unknown if the dropoff is wrong.
    last_moves: FxHashMap<&'a ShelfId, (u32, Option<LocationId>)>,
    /// For each job, where its shelf stands before and after it. At a station, the AGV may stand at another location.
    shelf_places: Vec<[LocationId; 2]>,
    ends: Vec<[LocationId; 2]>,
    unread: &'a Unread,
    /// False once a move of any shelf may have been missed.
    are_shelves_known: bool,
}

impl<'a> Batch<'a> {
    /// A task that rests on another error is left out, and gets none of its own.
    fn add(&mut self, number: u32, task: &'a Task, findings: &Findings) -> Result<(), String> {
        let warehouse = self.warehouse;
        let find = |key: &str, name: &String| match findings.find_location(&warehouse.site.locations, name) {
            Err(_) if self.unread.locations.contains(name) => Ok(None),
            found => found.map(Some).map_err(|cause| format!("{key}: {cause}")),
        };
        let (dropoff, named) = (find("dropoff", &task.dropoff), task.pickup.as_ref().map(|name| find("pickup", name)));
        let last_move = task
            .shelf
            .as_ref()
            .and_then(|shelf| self.last_moves.insert(shelf, (number, dropoff.clone().ok().flatten())));
        task.check(Millis::ZERO)?;
        let (Some(dropoff), named @ (None | Some(Some(_)))) = (dropoff?, named.transpose()?) else { return Ok(()) };
        let Some(pickup) = self.pickup(task, named.flatten(), last_move.map(|(_, at)| at))? else { return Ok(()) };
        if let Some((previous, _)) = last_move {
            self.problem.precedence.add(previous, number);
        }
        self.shelf_places.push([pickup, dropoff]);
        let [pickup, dropoff] = warehouse.ends(task, pickup, dropoff);
        let demand = warehouse.demand(task, pickup, dropoff)?;
        if self.unread.has_agvs {
            return Ok(());
        }
        let job = Job {
            pickup: warehouse.site.stop(pickup),
            dropoff: warehouse.site.stop(dropoff),
            release: Millis::ZERO,
            earliest: task.earliest.unwrap_or(Millis::ZERO),
            latest: task.latest.unwrap_or(Millis::NEVER),
            crew: self.crew(demand)?,
            group: self.group(task),
            congestion: Congestion::default(),
        };
        self.problem.jobs.push(job);
        self.ends.push([pickup, dropoff]);
        Ok(())
    }

    /// `moved_to` is where an earlier task has taken the shelf. Gives `None` if an earlier error hides the pickup.
    fn pickup(
        &mut self,
        task: &Task,
        named: Option<LocationId>,
        moved_to: Option<Option<LocationId>>,
    ) -> Result<Option<LocationId>, String> {
        if task.shelf.is_none() || !self.are_shelves_known || moved_to == Some(None) {
            return Ok(named);
        }
        let listed = task.shelf.as_ref().and_then(|shelf| self.warehouse.shelves.get(shelf)).copied();
        let shelf_at = moved_to.flatten().or(listed);
        // An unknown shelf may be another one, misspelt.
        self.are_shelves_known = named.or(shelf_at).is_some();
        self.warehouse.pickup(task, named, shelf_at).map(Some)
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

fn add_precedence(problem: &mut Problem, list: &[(String, Task)], unread: &Unread, findings: &mut Findings) {
    let mut numbers = FxHashMap::default();
    for (number, entry @ (_, task)) in list.iter().enumerate().filter(|(_, (_, task))| !task.id.is_empty()) {
        if let Some(other) = numbers.insert(&task.id, number) {
            findings.problem_with(entry, format!("the id is given twice, also at {}", list[other].0));
        }
    }
    let are_ids_known = !unread.has_tasks && list.iter().all(|(_, task)| !task.id.is_empty());
    for (number, entry @ (_, task)) in list.iter().enumerate() {
        let mut unknown = Vec::new();
        for id in task.after.iter().filter(|&id| *id != task.id) {
            match numbers.get(id) {
                Some(&first) => problem.precedence.add(first as u32, number as u32),
                None => unknown.push(excerpt(id)),
            }
        }
        if are_ids_known && !unknown.is_empty() {
            findings.problem_with(entry, format!("after: unknown task {}", unknown.join(", ")));
        }
    }
    if let Some(cycle) = problem.precedence.cycle(list.len()) {
        let first = &list[cycle[0] as usize];
        let ids: Vec<_> = cycle.iter().take(20).map(|&number| &list[number as usize].1.id).collect();
        findings.problem_with(first, format!("after: these tasks wait for each other in a cycle: {ids:?}"));
    }
}
