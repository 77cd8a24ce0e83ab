//! What `shelf_slots` means for a list of tasks: some wait for a place to be cleared, and some cannot be done.

use super::Findings;
use crate::model::{Blockage, Clearances, Job, LocationId, Problem, ShelfId, ShelfMove, Task, some_of};
use crate::site::Warehouse;

/// Adds the waits to `problem`, which has one job for each task of `list`. Notes the tasks that cannot be done, but
/// not those that only wait for such a task.
pub fn add_waits(
    warehouse: &Warehouse,
    list: &[(String, Task)],
    shelf_places: &[[LocationId; 2]],
    problem: &mut Problem,
    findings: &mut Findings,
) {
    if warehouse.rooms.iter().all(|room| room.shelves.is_none()) {
        return;
    }
    let shelf_move = |(number, &Job { earliest, latest, .. }): (usize, &Job)| {
        let [pickup, dropoff] = shelf_places[number].map(|at| warehouse.site.store(at));
        ShelfMove { shelf: list[number].1.shelf.as_ref(), pickup, dropoff, earliest, latest }
    };
    let moves: Vec<ShelfMove> = problem.jobs.iter().enumerate().map(shelf_move).collect();
    let standing = warehouse.shelves.iter().map(|(shelf, &at)| (shelf, warehouse.site.store(at)));
    let clearances = Clearances::of(standing, |at| warehouse.room(at).shelves, &moves, &problem.precedence);
    for &(first, then) in &clearances.waits {
        problem.precedence.add(first, then);
    }
    for (&at, shelves) in &clearances.overfull {
        findings.problem(format!(
            "shelf_slots: {:?} has room for {}, but {} shelves stand there at the start: {}. \
             Put some elsewhere, or give it more `shelf_slots` under `places`",
            warehouse.site.name(at),
            warehouse.room(at).shelves.unwrap_or_default(),
            shelves.len(),
            some_of(shelves),
        ));
    }
    let explain = |(&number, blockage): (&u32, &Blockage)| {
        let (shelf, place) = (moves[number as usize].shelf?, warehouse.site.name(shelf_places[number as usize][1]));
        let cause = match blockage {
            Blockage::NeverCleared(shelves) => format!(
                "no task takes away {}. Add a task that clears the place, or choose another dropoff",
                those(shelves)
            ),
            Blockage::Swap(circle) if circle[0] == number => format!(
                "the shelves {} must swap places, by the tasks {}. Move one of them to a free place first",
                some_of(circle.iter().filter_map(|&other| moves[other as usize].shelf)),
                some_of(circle.iter().map(|&other| &list[other as usize].1.id)),
            ),
            &Blockage::ClearedOnlyAfterwards(clearing) => format!(
                "task {:?}, which takes shelf {:?} away, itself has to wait for this one. \
                 Change an `after`, or move a shelf to a free place first",
                list[clearing as usize].1.id, moves[clearing as usize].shelf?,
            ),
            Blockage::Swap(_) | Blockage::Behind(_) => return None,
        };
        Some((&list[number as usize], format!("shelf {shelf:?} finds no free slot at {place:?}: {cause}")))
    };
    clearances.blocked.iter().filter_map(explain).for_each(|(task, cause)| findings.problem_with(task, cause));
}

fn those(shelves: &[ShelfId]) -> String {
    format!("{} {}", if shelves.len() == 1 { "shelf" } else { "any of the shelves" }, some_of(shelves))
}
