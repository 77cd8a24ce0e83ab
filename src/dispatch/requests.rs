//! Answering requests, taking new tasks, and ending tasks.

use rustc_hash::FxHashMap;

use super::Dispatcher;
use super::ledger::{Key, Trip};
use super::records::{TaskRecord, Version};
use crate::model::{LocationId, Millis, Precedence, Task, limits};
use crate::protocol::{Action, Request, TaskState, TaskStatus};

/// No simulation runs this long, and no calendar clock is this early.
const UNIX_TIMES_FROM: Millis = Millis::from_whole_seconds(1_000_000_000);

/// Why a request is rejected.
pub struct Refusal {
    reason: String,
    may_pass: bool,
}

impl Refusal {
    /// For a cause that is not the request's fault, so that it is worth sending again.
    pub fn for_now(reason: String) -> Self {
        Self { reason, may_pass: true }
    }
}

impl<T: Into<String>> From<T> for Refusal {
    fn from(reason: T) -> Self {
        Self { reason: reason.into(), may_pass: false }
    }
}

impl Dispatcher {
    pub fn handle_request(&mut self, request: Request) {
        let Request { action, tasks, relative, id: request_id } = request;
        let objection = match action {
            Action::Unknown(number) => Some(format!("unknown action {number}")),
            _ if request_id.len() > limits::ID_BYTES => {
                Some(format!("request_id is longer than the limit of {} bytes", limits::ID_BYTES))
            }
            _ if tasks.len() > limits::TASKS_PER_REQUEST => {
                Some(format!("the request has more than the limit of {} tasks", limits::TASKS_PER_REQUEST))
            }
            _ => None,
        };
        let is_free = if action == Action::Submit && objection.is_none() {
            self.in_order_of_waiting(tasks)
        } else {
            tasks.into_iter().map(|task| (task, true)).collect()
        };
        for (task, is_free_of_cycles) in is_free {
            let id = task.id.clone();
            let version =
                Version { task, origin: relative.then_some(self.now()), awaits_clock: relative && !self.has_clock };
            let answer = match (&objection, action) {
                (Some(reason), _) => Err(reason.into()),
                _ if !is_free_of_cycles => {
                    Err("after: the task is in, or waits for, a cycle of tasks that wait for each other".into())
                }
                (_, Action::Update) => self.update(version, &request_id),
                (_, Action::Cancel) => self.cancel(&id, &request_id),
                _ => self.submit(version),
            };
            self.answer(&id, &request_id, answer);
        }
    }

    /// Answers with the task's present state, or with why the request was refused.
    pub(super) fn answer(&mut self, id: &str, request_id: &str, result: Result<(), Refusal>) {
        let clipped = |text: &str| text.chars().take(2 * limits::ID_BYTES).collect::<String>();
        let status = match result {
            Ok(()) => self.task_status(id).expect("the request was about a known task"),
            Err(Refusal { reason, may_pass }) => TaskStatus {
                task_id: clipped(id),
                state: TaskState::Rejected,
                reason,
                try_again: may_pass,
                stamp: self.now(),
                ..TaskStatus::default()
            },
        };
        self.output.statuses.push(TaskStatus { request_id: clipped(request_id), ..status });
    }

    /// Puts each task behind those of the request that it waits for. Those that a cycle holds up
    /// come last, marked false.
    fn in_order_of_waiting(&self, tasks: Vec<Task>) -> Vec<(Task, bool)> {
        let mut precedence = Precedence::default();
        if tasks.iter().any(|task| !task.after.is_empty()) {
            let new = || (0..).zip(&tasks).filter(|(_, task)| self.ledger.record(&task.id).is_none());
            let (mut numbers, mut last_moves) = (FxHashMap::default(), FxHashMap::default());
            new().for_each(|(number, task)| _ = numbers.entry(&task.id).or_insert(number));
            for (number, task) in new().filter(|(_, task)| task.after.len() <= limits::LIST_ENTRIES) {
                let previous_move = last_moves.insert(&task.shelf, number).filter(|_| !task.shelf.is_empty());
                let firsts = task.after.iter().filter_map(|id| numbers.get(id).copied()).chain(previous_move);
                firsts.for_each(|first| precedence.add(first, number));
            }
        }
        let order = precedence.sorted((0..tasks.len() as u32).collect());
        let mut tasks: Vec<Option<Task>> = tasks.into_iter().map(Some).collect();
        let mut ordered: Vec<_> =
            order.into_iter().filter_map(|number| Some((tasks[number as usize].take()?, true))).collect();
        ordered.extend(tasks.into_iter().flatten().map(|task| (task, false)));
        ordered
    }

    fn submit(&mut self, version: Version) -> Result<(), Refusal> {
        if let Some(known) = self.ledger.record(&version.task.id) {
            let is_repeat = known.version.repeats(&version)
                || known.first_version.as_ref().is_some_and(|first| first.repeats(&version));
            return if is_repeat {
                Ok(())
            } else {
                Err("a task with this id and other content exists: send UPDATE to change it".into())
            };
        }
        self.check_version(&version)?;
        self.check_room().map_err(Refusal::for_now)?;
        let trip = self.trip(&version.task, self.first_pickup(&version.task)?)?;
        self.check_fleet(&version.task, &trip)?;
        let number = self.next_number();
        let record =
            TaskRecord { number, version, accepted_at: self.now(), shelf_turn: number, ..TaskRecord::default() };
        let key = self.ledger.add(record, trip);
        self.ledger.tie(key);
        self.ledger.entry_mut(key).is_late = self.overrun(key, &self.ledger[key]) > Millis::ZERO;
        self.stir();
        Ok(())
    }

    pub(super) fn next_number(&mut self) -> u64 {
        self.header.last_number += 1;
        self.header.last_number
    }

    fn check_room(&self) -> Result<(), String> {
        if let Some(reason) = &self.no_room {
            return Err(format!("the task cannot be stored: {reason}"));
        }
        if self.ledger.open_count() >= limits::OPEN_TASKS {
            return Err(format!("the limit of {} open tasks is reached", limits::OPEN_TASKS));
        }
        Ok(())
    }

    pub(super) fn check_version(&self, version: &Version) -> Result<(), String> {
        let (task, now) = (&version.task, self.now());
        let is_unix = |time: Millis| time >= UNIX_TIMES_FROM;
        let stray =
            [task.earliest, task.latest].into_iter().flatten().find(|&time| (time - now).abs() > limits::HORIZON);
        match (stray, version.origin) {
            (Some(time), None) if self.config.is_simulated_time && is_unix(time) && !is_unix(now) => {
                return Err(
                    "the window is in Unix time, but the scheduler runs on simulated time: send it as relative".into(),
                );
            }
            (Some(time), None) if !is_unix(time) && is_unix(now) => {
                return Err(format!("the window ({time}) lies years in the past: to count from now, set relative"));
            }
            _ => task.check(if version.origin.is_some() { Millis::ZERO } else { now })?,
        }
        for id in &task.after {
            match self.ledger.record(id).map(|record| record.state) {
                None => return Err(format!("after: unknown task {id:?}")),
                Some(state @ (TaskState::Cancelled | TaskState::Failed)) => {
                    return Err(format!("after: task {id:?} has ended as {}", state.name()));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// The pickup of a task that joins the end of its shelf's moves.
    pub(super) fn first_pickup(&self, task: &Task) -> Result<LocationId, String> {
        let named = self.named_pickup(task)?;
        // A shelf that no task is about may have been moved by hand, so a named pickup is believed.
        let is_at_rest = self.ledger.shelves.get(&task.shelf).is_some_and(|shelf| shelf.moves.is_empty());
        let shelf_at = self.ledger.shelf_destination(&task.shelf).filter(|_| !is_at_rest || named.is_none());
        self.warehouse.pickup(task, named, shelf_at)
    }

    pub(super) fn named_pickup(&self, task: &Task) -> Result<Option<LocationId>, String> {
        let named = (!task.pickup.is_empty()).then(|| self.warehouse.site.locations.find(&task.pickup));
        named.transpose().map_err(|cause| format!("pickup: {cause}"))
    }

    pub(super) fn trip(&self, task: &Task, pickup: LocationId) -> Result<Trip, String> {
        let dropoff = self.warehouse.site.locations.find(&task.dropoff).map_err(|cause| format!("dropoff: {cause}"))?;
        Ok(Trip { pickup, dropoff, demand: self.warehouse.demand(task, pickup, dropoff)? })
    }

    pub(super) fn check_fleet(&self, task: &Task, trip: &Trip) -> Result<(), String> {
        let placed = || self.robots.iter().filter(|robot| robot.is_placed).map(|robot| &robot.agv);
        // Any AGV that joins an empty fleet will do.
        if placed().next().is_none() && task.needs.is_empty() && task.agv.is_empty() {
            return Ok(());
        }
        self.warehouse.why_nobody(placed(), &trip.demand).map_or(Ok(()), Err)
    }

    /// Ends an open task with its shelf at `shelf_at`, and tells of it. If it was not delivered,
    /// those that wait for it are cancelled.
    pub(super) fn end_task(&mut self, key: Key, state: TaskState, reason: String, shelf_at: Option<LocationId>) {
        let mut ending = vec![(key, state, reason, shelf_at)];
        while let Some((key, state, reason, shelf_at)) = ending.pop() {
            let Some(entry) = self.ledger.get(key) else { continue };
            let (id, shelf, dropoff) = (entry.task().id.clone(), entry.task().shelf.clone(), entry.trip.dropoff);
            let waiters = self.close(key, state, reason, shelf_at);
            self.output.statuses.extend(self.task_status(&id));
            self.output.deliveries += u64::from(state == TaskState::Delivered);
            if state != TaskState::Delivered {
                let reason = format!("it waited for {id:?}, which has ended as {}", state.name());
                ending.extend(waiters.into_iter().map(|waiter| (waiter, TaskState::Cancelled, reason.clone(), None)));
            }
            if shelf_at != Some(dropoff) {
                ending
                    .extend(self.follow_shelf(&shelf).map(|(stuck, reason)| (stuck, TaskState::Failed, reason, None)));
                self.stir();
            }
        }
        self.is_stale = true;
    }

    fn close(&mut self, key: Key, state: TaskState, reason: String, shelf_at: Option<LocationId>) -> Vec<Key> {
        let (entry, now) = (&self.ledger[key], self.now());
        let (task, was_late) = (entry.task().clone(), entry.is_late);
        let overrun = entry
            .record
            .version
            .latest()
            .filter(|_| state == TaskState::Delivered)
            .map_or(-Millis::NEVER, |latest| now - latest);
        let stands_at = shelf_at
            .or_else(|| self.ledger.shelves.get(&task.shelf).map(|shelf| shelf.at))
            .unwrap_or(entry.trip.pickup);
        let mut is_late = overrun > Millis::ZERO;
        if let Some(group) = self.ledger.groups.get_mut(&task.group) {
            group.overrun = group.overrun.max(overrun);
            is_late = group.overrun > Millis::ZERO || was_late && group.open > 1;
        }
        if let Some(at) = shelf_at {
            self.ledger.put_shelf(&task.shelf, at);
        }
        let shelf_location = self.warehouse.site.name(stands_at).to_owned();
        let record = self.ledger.record_mut(key);
        (record.state, record.reason, record.shelf_location) = (state, reason, shelf_location);
        (record.ended_at, record.ended_late) = (now, is_late && state == TaskState::Delivered);
        self.ledger.close(key)
    }

    /// Lets each waiting move of a shelf start where the one before ends. Gives the first that then cannot be done.
    pub(super) fn follow_shelf(&mut self, name: &str) -> Option<(Key, String)> {
        let shelf = self.ledger.shelves.get(name)?;
        let mut at = shelf.at;
        for key in shelf.moves.clone() {
            let entry = &self.ledger[key];
            if entry.record.state == TaskState::Accepted && entry.trip.pickup != at {
                match self.trip(entry.task(), at) {
                    Ok(trip) => self.ledger.entry_mut(key).trip = trip,
                    Err(cause) => {
                        return Some((
                            key,
                            format!("its shelf will stand at {:?}: {cause}", self.warehouse.site.name(at)),
                        ));
                    }
                }
            }
            at = self.ledger[key].trip.dropoff;
        }
        None
    }
}
