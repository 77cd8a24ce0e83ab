//! Judges clients' requests. It changes nothing, and says what the dispatcher is to do.

use rustc_hash::FxHashMap;

use super::fleet::{AgvKey, AgvState, Change, Order};
use super::tasks::{OpenTask, TaskKey, TaskVersion, Tasks, Trip};
use super::{Context, Facts, Rejection};
use crate::model::{LocationId, Millis, Precedence, RequestId, Task, TaskId, limits};
use crate::protocol::{Action, Request, TaskState};

/// Times from here on are taken for Unix times. No simulation runs this long, and no calendar clock is this early.
const UNIX_TIMES_FROM: Millis = Millis::from_whole_seconds(1_000_000_000);

/// What to do about a request for a task that is already known.
pub enum Admission<T> {
    /// The task is as the request wants it.
    Nothing,
    /// The task's AGV is being asked for just this change. It may still take effect, so its repeat is never rejected.
    AlreadyPending,
    /// The task waits, so the change can be made at once.
    Apply(TaskKey, T),
    /// The task has started, so its AGV must agree.
    AskAgv(TaskKey, AgvKey),
}

/// A fault of the request as a whole rejects each of its tasks.
pub fn check_request(request: &Request) -> Result<(), Rejection> {
    if let Action::Unknown(number) = request.action {
        Err(Rejection::UnknownAction(number))
    } else if request.id.as_ref().is_some_and(|id| id.len() > limits::ID_BYTES) {
        Err(Rejection::RequestIdTooLong)
    } else if request.tasks.len() > limits::TASKS_PER_REQUEST {
        Err(Rejection::RequestTooLarge)
    } else {
        Ok(())
    }
}

/// Gives the trip of a new task, or `None` for a repeat. `no_room` is why the store could not take it.
pub fn check_submit(version: &TaskVersion, no_room: Option<&str>, facts: Facts) -> Result<Option<Trip>, Rejection> {
    let Facts { tasks, context, .. } = facts;
    if let Some(known) = tasks.record(&version.task.id) {
        return if known.was_submitted_as(version) { Ok(None) } else { Err(Rejection::IdInUse) };
    }
    check_version(version, tasks, context)?;
    if let Some(cause) = no_room {
        return Err(Rejection::NoRoomForTask(cause.into()));
    }
    if tasks.open().count() >= limits::OPEN_TASKS {
        return Err(Rejection::TooManyOpenTasks);
    }
    let pickup = pickup_as_last_move(&version.task, tasks, context)?;
    possible_trip(&version.task, pickup, facts).map(Some)
}

pub fn check_cancel(id: &TaskId, facts: Facts) -> Result<Admission<()>, Rejection> {
    if let Some(task) = facts.tasks.open().find(id) {
        return match facts.agv_of(task) {
            None => Ok(Admission::Apply(task.key(), ())),
            Some(agv) if facts.fleet[agv].requested_change() == Some(&Change::Cancel) => Ok(Admission::AlreadyPending),
            Some(agv) => {
                if facts.fleet[agv].order().is_some_and(Order::was_loaded) {
                    check_agv_can_unload(&facts.fleet[agv], task.trip.ends[0], facts.context)?;
                }
                check_agv_can_be_asked(&facts.fleet[agv], Action::Cancel).map(|()| Admission::AskAgv(task.key(), agv))
            }
        };
    }
    match facts.tasks.ended().get(id).ok_or(Rejection::UnknownTask)?.state {
        TaskState::Cancelled => Ok(Admission::Nothing),
        state => Err(Rejection::AlreadyEnded(state)),
    }
}

pub fn check_update(
    version: &TaskVersion,
    request_id: Option<&RequestId>,
    no_room: Option<&str>,
    facts: Facts,
) -> Result<Admission<Trip>, Rejection> {
    let Facts { tasks, fleet, context, .. } = facts;
    let record = tasks.record(&version.task.id).ok_or(Rejection::NothingToUpdate)?;
    let task = tasks.open().get(record.key);
    let agv = task.and_then(|task| facts.agv_of(task));
    // While another change is pending, even the version in force is a change: it takes that one back.
    let is_in_force = record.version.repeats(version) && !agv.is_some_and(|agv| fleet[agv].has_requested_change());
    // The same relative window means a later time in a new request. Without an id, that cannot be told from a repeat.
    let counts_anew = version.has_relative_window() && request_id.is_some() && task.is_some();
    if is_in_force && !counts_anew || record.has_had_update(version, request_id) {
        return Ok(Admission::Nothing);
    }
    let task = task.ok_or(Rejection::AlreadyEnded(record.state))?;
    if agv.is_some_and(|agv| fleet[agv].has_pending_update(version, request_id)) {
        return Ok(Admission::AlreadyPending);
    }
    if let Some(cause) = no_room {
        return Err(Rejection::NoRoomForUpdate(cause.into()));
    }
    check_version(version, tasks, context)?;
    let (old, new) = (task.task(), &version.task);
    // A pickup that the site has lost matters no more once the shelf is on board.
    let is_loaded = agv.is_some_and(|agv| fleet[agv].order().is_some_and(Order::was_loaded));
    let skips_pickup = is_loaded && context.site().is_gone(task.trip.pickup) && new.pickup == old.pickup;
    let pickup = if skips_pickup {
        // If the dropoff is unknown, `possible_trip` says so.
        context.site().locations.find(&new.dropoff).unwrap_or(task.trip.pickup)
    } else {
        pickup_of_update(task, new, tasks, context)?
    };
    let trip = possible_trip(new, pickup, facts)?;
    let Some(agv) = agv else { return Ok(Admission::Apply(task.key(), trip)) };
    let has_new_pickup = trip.takes_from != task.trip.takes_from && !skips_pickup;
    if has_new_pickup || new.shelf != old.shelf || new.after != old.after {
        return Err(Rejection::TooLateForThisUpdate);
    }
    check_agv_can_unload(&fleet[agv], trip.ends[1], context)?;
    if !fleet[agv].could_meet_if_it_waited(&trip.demand_when_open(new, &context.warehouse), context.warehouse.open()) {
        return Err(Rejection::AgvUnfitForUpdate(fleet[agv].id().clone()));
    }
    if trip.dropoff != task.trip.dropoff && !facts.has_free_slot(task, trip.dropoff) {
        return Err(Rejection::NoFreeSlot(context.site().name(trip.dropoff).into()));
    }
    check_agv_can_be_asked(&fleet[agv], Action::Update)?;
    Ok(Admission::AskAgv(task.key(), agv))
}

fn check_agv_can_unload(agv: &AgvState, at: LocationId, context: &Context) -> Result<(), Rejection> {
    let station = context.warehouse.handshake(context.site().name(at)).filter(|_| !agv.can_wait());
    station.map_or(Ok(()), |station| Err(Rejection::AgvCannotWait(agv.id().clone(), station.into())))
}

fn check_agv_can_be_asked(agv: &AgvState, action: Action) -> Result<(), Rejection> {
    let order = agv.order().expect("a started task is the order of its AGV");
    if !agv.echoes_commands() {
        Err(Rejection::AgvTakesNoChanges(agv.id().clone()))
    } else if order.is_disputed() && action == Action::Cancel {
        Ok(())
    } else if !order.is_active() {
        Err(Rejection::NeedsOperator)
    } else if agv.requested_change() == Some(&Change::Cancel) {
        Err(Rejection::BeingCancelled)
    } else if order.change_command().is_some() {
        Err(Rejection::LastChangeUnanswered)
    } else {
        Ok(())
    }
}

/// Fails if the site or the fleet could never do the task.
fn possible_trip(task: &Task, pickup: LocationId, facts: Facts) -> Result<Trip, Rejection> {
    let warehouse = &facts.context.warehouse;
    let trip = Trip::of(task, pickup, warehouse).map_err(Rejection::Impossible)?;
    let cause = facts.fleet.why_none_can_do(task, &trip.demand_when_open(task, warehouse), warehouse.open());
    cause.map_or(Ok(trip), |cause| Err(Rejection::Impossible(cause)))
}

/// Orders the positions of one `SUBMIT`'s tasks, so that each comes after those of the request that it waits for. It
/// leaves out the tasks that are in a cycle, or wait for one.
pub fn order_by_precedence(submitted: &[Task], tasks: &Tasks) -> Vec<u32> {
    let as_sent = (0..submitted.len() as u32).collect();
    if submitted.iter().all(|task| task.after.is_empty()) {
        return as_sent;
    }
    let new = || (0..).zip(submitted).filter(|(_, task)| tasks.record(&task.id).is_none());
    let mut indices = FxHashMap::default();
    for (index, task) in new() {
        indices.entry(&task.id).or_insert(index);
    }
    let mut precedence = Precedence::default();
    let mut last_moves = FxHashMap::default();
    for (index, task) in new().filter(|(_, task)| task.after.len() <= limits::LIST_ENTRIES) {
        let previous_move = task.shelf.as_ref().and_then(|shelf| last_moves.insert(shelf, index));
        let after = task.after.iter().filter_map(|id| indices.get(id).copied());
        after.chain(previous_move).for_each(|predecessor| precedence.add(predecessor, index));
    }
    precedence.sorted(as_sent)
}

/// Checks the task's own fields, and the tasks that its `after` names.
fn check_version(version: &TaskVersion, tasks: &Tasks, context: &Context) -> Result<(), Rejection> {
    let task = &version.task;
    if version.origin.is_some() && task.absolute.is_none() {
        task.check(Millis::ZERO).map_err(Rejection::Malformed)?;
    } else {
        let on_the_clock = version.with_absolute_window();
        check_kind_of_clock(&on_the_clock, context)?;
        on_the_clock.check(context.now).map_err(Rejection::Malformed)?;
    }
    for id in &task.after {
        let state = tasks.record(id).ok_or_else(|| Rejection::UnknownPredecessor(id.clone()))?.state;
        if matches!(state, TaskState::Cancelled | TaskState::Failed) {
            return Err(Rejection::PredecessorNotDelivered(id.clone(), state));
        }
    }
    Ok(())
}

/// A window that lies very far from now was usually written for another clock. This says so.
fn check_kind_of_clock(task: &Task, context: &Context) -> Result<(), Rejection> {
    let is_far_off = |&bound: &Millis| (bound - context.now).abs() > limits::HORIZON;
    let Some(bound) = [task.earliest, task.latest].into_iter().flatten().find(is_far_off) else { return Ok(()) };
    let window_is_unix = bound >= UNIX_TIMES_FROM;
    let clock_is_unix = context.now >= UNIX_TIMES_FROM;
    match (window_is_unix, clock_is_unix) {
        (true, false) if context.config.is_simulated_time => Err(Rejection::WindowInUnixTime),
        (false, true) => Err(Rejection::WindowLongPast(bound)),
        _ => Ok(()),
    }
}

/// The pickup of `open` if `new` replaces it. This does not look at whether it has started.
fn pickup_of_update(open: &OpenTask, new: &Task, tasks: &Tasks, context: &Context) -> Result<LocationId, Rejection> {
    let keeps_shelf = open.task().shelf == new.shelf;
    let keeps_pickup = open.task().pickup == new.pickup;
    let pickup = if keeps_shelf && keeps_pickup {
        open.trip.pickup
    } else if keeps_shelf && new.shelf.is_some() {
        let named = named_pickup(new, context)?;
        context.warehouse.pickup(new, named, Some(open.trip.pickup)).map_err(Rejection::ShelfNotThere)?
    } else {
        pickup_as_last_move(new, tasks, context)?
    };

    let after = new.after.iter().filter_map(|id| tasks.open().find(id)).map(OpenTask::key);
    let new_shelf = new.shelf.as_ref().filter(|_| !keeps_shelf);
    let predecessors = after.chain(new_shelf.and_then(|shelf| tasks.shelves().last_move(shelf)));
    if tasks.open().would_close_cycle(open, predecessors.collect()) {
        return Err(Rejection::CycleByUpdate);
    }
    Ok(pickup)
}

/// Where a task picks up its shelf, if it comes after all open moves of that shelf.
fn pickup_as_last_move(task: &Task, tasks: &Tasks, context: &Context) -> Result<LocationId, Rejection> {
    let named = named_pickup(task, context)?;
    let shelf_at = task.shelf.as_ref().and_then(|shelf| match tasks.shelves().last_move(shelf) {
        Some(last) => Some(tasks.open()[last].trip.dropoff),
        // Somebody may have moved an idle shelf by hand, so a pickup that the task names is believed.
        None => named.or(tasks.shelves().location(shelf)),
    });
    context.warehouse.pickup(task, named, shelf_at).map_err(Rejection::ShelfNotThere)
}

/// Whether the task's pickup would be taken as news that somebody has moved its shelf by hand.
pub fn corrects_its_shelf(task: &Task, facts: Facts) -> bool {
    let (shelves, site) = (facts.tasks.shelves(), facts.context.site());
    let Some(idle) = task.shelf.as_ref().filter(|shelf| shelves.last_move(shelf).is_none()) else { return false };
    let pickup = named_pickup(task, facts.context).ok().flatten();
    shelves.location(idle).zip(pickup).is_some_and(|(at, pickup)| site.store(at) != site.store(pickup))
}

fn named_pickup(task: &Task, context: &Context) -> Result<Option<LocationId>, Rejection> {
    let named = task.pickup.as_ref().map(|name| context.site().locations.find(name));
    named.transpose().map_err(|cause| Rejection::Impossible(format!("pickup: {cause}")))
}
