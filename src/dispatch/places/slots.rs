//! Which tasks wait for a shelf to be taken away from their dropoff, and which of those wait in vain.
//!
//! A shelf keeps its slot at the pickup until its move has ended, as an `ABORT` would bring it back. It has its slot
//! at the dropoff from the start of the move.

use rustc_hash::FxHashMap;

use crate::dispatch::fleet::{AgvState, Fleet};
use crate::dispatch::tasks::{OpenTask, Revision, TaskKey, Tasks};
use crate::dispatch::{Context, WaitReason};
use crate::model::{Blockage, Clearances, LocationId, Millis, Precedence, ShelfId, ShelfMove, limits};
use crate::site::Site;

/// Where a slot that is only reserved goes when its task ends. No site has this location, so it has no limit.
const NOWHERE: LocationId = LocationId(u32::MAX);

#[derive(Clone, Default)]
pub struct Slots {
    /// For each task, the tasks that must clear its dropoff first. They may have ended since.
    pub waits: FxHashMap<TaskKey, Vec<TaskKey>>,
    pub holds: FxHashMap<TaskKey, WaitReason>,
    /// The place of each move in the order that was found, by its turn among the moves of its shelf.
    ranks: FxHashMap<Revision, usize>,
}

impl Slots {
    /// The search for an order may miss one, but never that of its list. So the moves are listed in the order that was
    /// found `before`, and tasks that come later cannot make it lose a way out that it had.
    pub fn of(before: &Self, tasks: &Tasks, fleet: &Fleet, context: &Context) -> Self {
        let site = context.site();
        let mut open = tasks.open().oldest_first();
        let rank = |turn: Revision| (before.ranks.get(&turn).copied().unwrap_or(usize::MAX), turn);
        open.sort_by_cached_key(|task| (task.is_waiting(), rank(task.record.shelf_turn)));
        let started = started_moves(tasks, fleet, context);
        // Each further slot that a started move keeps is filled by a stand-in, which leaves when that move ends.
        let kept = started.iter().flat_map(|started| started.other_slots(site).map(|at| (started.task, at)));
        let stand_ins: Vec<(&OpenTask, LocationId, ShelfId)> =
            kept.enumerate().map(|(number, (task, at))| (task, at, format!("\0{number}").into())).collect();

        open.splice(..0, stand_ins.iter().map(|&(task, ..)| task));
        let mut moves: Vec<ShelfMove> = open.iter().map(|task| as_move(task, site)).collect();
        for (stand_in, (_, at, shelf)) in moves.iter_mut().zip(&stand_ins) {
            *stand_in = ShelfMove { shelf: Some(shelf), pickup: *at, dropoff: NOWHERE, ..*stand_in };
        }
        let precedence = precedence_of(&open, tasks);
        let dropoffs: FxHashMap<_, _> =
            started.iter().map(|started| (started.shelf, started.task.trip.dropoff)).collect();
        let standing =
            tasks.shelves().iter().map(|(shelf, at)| (shelf, site.store(dropoffs.get(shelf).copied().unwrap_or(at))));
        let slots = |at: LocationId| context.warehouse.rooms.get(at.index())?.shelves;
        let clearances = Clearances::of(standing, slots, &moves, &precedence);

        // A stand-in may leave after the later moves of its task's shelf. Its rank would put the task behind those.
        let real_moves = clearances.sequence.iter().filter(|&&number| number as usize >= stand_ins.len());
        let turns = real_moves.map(|&number| open[number as usize].record.shelf_turn);
        let mut found = Self { ranks: turns.zip(0..).collect(), ..Self::default() };
        for &(first, then) in &clearances.waits {
            found.waits.entry(open[then as usize].key()).or_default().push(open[first as usize].key());
        }
        for (&number, blockage) in &clearances.blocked {
            let task = open[number as usize];
            found.holds.insert(task.key(), hold(task, blockage, &open, context));
        }
        found
    }
}

/// A started task asks for no slot, as it has one.
fn as_move<'a>(task: &'a OpenTask, site: &Site) -> ShelfMove<'a> {
    ShelfMove {
        shelf: task.task().shelf.as_ref().filter(|_| task.is_waiting()),
        pickup: site.store(task.trip.pickup),
        dropoff: site.store(task.trip.dropoff),
        earliest: task.earliest().unwrap_or(task.record.accepted_at),
        latest: task.latest().unwrap_or(Millis::NEVER),
    }
}

fn precedence_of(open: &[&OpenTask], tasks: &Tasks) -> Precedence {
    let numbers: FxHashMap<TaskKey, u32> = open.iter().map(|task| task.key()).zip(0..).collect();
    let mut precedence = Precedence::default();
    for (number, task) in (0..).zip(open).filter(|(_, task)| task.is_waiting()) {
        tasks.open().predecessors(task).for_each(|first| precedence.add(numbers[&first], number));
    }
    precedence
}

fn hold(task: &OpenTask, blockage: &Blockage, open: &[&OpenTask], context: &Context) -> WaitReason {
    let dropoff = context.site().name(task.trip.dropoff).into();
    let id = |number: u32| open[number as usize].id().clone();
    match blockage {
        Blockage::NeverCleared(shelves) => {
            let mut shelves = shelves.clone();
            shelves.sort();
            WaitReason::NeverCleared { dropoff, shelves }
        }
        Blockage::Swap(circle) => {
            let named = || circle.iter().take(limits::NAMES_SHOWN).map(|&number| open[number as usize]);
            let shelves = named().filter_map(|task| task.task().shelf.clone()).collect();
            WaitReason::Swap { shelves, tasks: named().map(|task| task.id().clone()).collect() }
        }
        &Blockage::ClearedOnlyAfterwards(clearing) => {
            WaitReason::ClearedOnlyAfterwards { dropoff, clearing: id(clearing) }
        }
        &Blockage::Behind(other) => WaitReason::Behind(id(other)),
    }
}

/// A named shelf that an AGV has been sent for.
struct StartedMove<'a> {
    task: &'a OpenTask,
    shelf: &'a ShelfId,
    /// The store at the dropoff of an update that the AGV has not answered yet.
    redirected_to: Option<LocationId>,
}

impl StartedMove<'_> {
    /// The stores at which the shelf may end up besides its dropoff, each once.
    fn other_slots(&self, site: &Site) -> impl Iterator<Item = LocationId> + use<> {
        let [pickup, dropoff] = [self.task.trip.pickup, self.task.trip.dropoff].map(|at| site.store(at));
        let redirected_to = self.redirected_to.filter(|&at| at != pickup);
        [Some(pickup), redirected_to].into_iter().flatten().filter(move |&at| at != dropoff)
    }
}

fn started_moves<'a>(tasks: &'a Tasks, fleet: &'a Fleet, context: &Context) -> Vec<StartedMove<'a>> {
    let started_move = |(_, agv): (_, &AgvState)| {
        let task = tasks.open().find(agv.task_id()?)?;
        let redirected_to = agv.order()?.pending_dropoff().and_then(|name| context.site().locations.named(name));
        let redirected_to = redirected_to.map(|at| context.site().store(at));
        Some(StartedMove { task, shelf: task.task().shelf.as_ref()?, redirected_to })
    };
    fleet.iter().filter_map(started_move).collect()
}

/// Whether `shelf` finds a slot at a location, however the moves under way end.
pub fn has_free_slot(shelf: &ShelfId, at: LocationId, tasks: &Tasks, fleet: &Fleet, context: &Context) -> bool {
    let Some(slots) = context.warehouse.room(at).shelves else { return true };
    let (site, store) = (context.site(), context.site().store(at));
    let stands_there = |shelf: &ShelfId| tasks.shelves().location(shelf).is_some_and(|at| site.store(at) == store);
    if stands_there(shelf) {
        return true;
    }
    let may_arrive = |started: &&StartedMove| {
        let is_goal = site.store(started.task.trip.dropoff) == store || started.redirected_to == Some(store);
        is_goal && started.shelf != shelf && !stands_there(started.shelf)
    };
    let standing: usize = site.locations.aliases.of_store(at).map(|name| tasks.shelves().count_at(name)).sum();
    standing + started_moves(tasks, fleet, context).iter().filter(may_arrive).count() < slots as usize
}
