//! Clients' requests: submit, update, cancel and query. A task that is under way changes only once its AGV has agreed.

use rustc_hash::FxHashSet;

use super::Dispatcher;
use crate::dispatch::admission::{self, Admission};
use crate::dispatch::fleet::{AgvKey, Change};
use crate::dispatch::rejected_moves::RejectedMoves;
use crate::dispatch::tasks::{Ending, TaskKey, TaskVersion, Trip};
use crate::dispatch::{Answer, Rejection};
use crate::model::{LocationId, RequestId, ShelfId, TaskId};
use crate::protocol::{Action, Request, TaskState};

/// The answers to a request of at most this many tasks go out ahead of other news.
pub const SMALL_REQUEST: usize = 50;

/// The tasks of one `SUBMIT` that have been rejected so far.
#[derive(Default)]
struct Rejected {
    for_good: FxHashSet<TaskId>,
    moves: RejectedMoves,
}

impl Rejected {
    fn add(&mut self, id: TaskId, shelf: Option<ShelfId>, dropoff: String, rejection: &Rejection) {
        self.moves.add(&id, shelf, dropoff);
        self.for_good.extend((!rejection.is_temporary()).then_some(id));
    }
}

impl Dispatcher {
    /// Answers each task of the request. If there is `no_room` in the store, new tasks and updates
    /// are rejected with that cause.
    ///
    /// It also gives the answers, in the order of the request. Those that tell of the state are not stored yet.
    pub fn handle_request(&mut self, request: Request, no_room: Option<&str>) -> Vec<Answer> {
        let fault = admission::check_request(&request).err();
        let Request { action, mut tasks, relative, id: request_id, mut unreadable } = request;
        tasks.iter_mut().for_each(|task| self.context.warehouse.spellings.respell_site_names(task));
        if tasks.len() <= SMALL_REQUEST {
            self.outbox.note_awaited(tasks.iter().map(|task| task.id.clone()));
        }
        let order = match action {
            Action::Submit if fault.is_none() => admission::order_by_precedence(&tasks, &self.tasks),
            _ => (0..tasks.len() as u32).collect(),
        };
        let mut answers = vec![None; tasks.len()];
        let mut rejected = Rejected::default();
        for position in order.into_iter().map(|position| position as usize) {
            let task = std::mem::take(&mut tasks[position]);
            let (id, shelf, dropoff) = (task.id.clone(), task.shelf.clone(), task.dropoff.clone());
            let fault = unreadable.remove(&position).map(Rejection::Malformed).or_else(|| fault.clone());
            let may_be_a_stop = action == Action::Cancel && fault.is_none() && self.tasks.record(&id).is_none();
            if let Some(agv) = may_be_a_stop.then(|| self.fleet.find_stop(&id)).flatten() {
                answers[position] = Some(self.cancel_stop(agv, id, request_id.clone()));
                continue;
            }
            let version = TaskVersion::new(task, relative.then_some(self.context.now), self.has_clock);
            let result = match (fault, action) {
                (Some(fault), _) => Err(fault),
                (None, Action::Submit) => self.submit_after(&rejected, version, no_room),
                (None, Action::Update) => self.update(version, &request_id, no_room),
                (None, Action::Cancel) => self.cancel(&id, &request_id),
                (None, Action::Query) => self.tasks.record(&id).map(drop).ok_or(Rejection::UnknownTask),
                (None, Action::Unknown(_)) => unreachable!("`check_request` has found that"),
            };
            if let (Action::Submit, Err(rejection)) = (action, &result) {
                rejected.add(id.clone(), shelf, dropoff, rejection);
            }
            answers[position] = Some(self.answer(id, request_id.clone(), result));
        }
        let mut reject_in_cycle = |id| self.answer(id, request_id.clone(), Err(Rejection::CycleInRequest));
        answers
            .into_iter()
            .zip(tasks)
            .map(|(answer, task)| answer.unwrap_or_else(|| reject_in_cycle(task.id)))
            .collect()
    }

    /// Answers with the task's present status, or with why the request is rejected.
    pub(super) fn answer(
        &mut self,
        id: TaskId,
        request_id: Option<RequestId>,
        result: Result<(), Rejection>,
    ) -> Answer {
        match result {
            Ok(()) => {
                let status = self.facts().task_status(&id).expect("the request was about a known task");
                self.outbox.answer(status, request_id)
            }
            Err(rejection) => self.outbox.reject(id, request_id, rejection, self.context.now),
        }
    }

    /// A task that rests on a rejected one of its request is rejected with that.
    fn submit_after(
        &mut self,
        rejected: &Rejected,
        version: TaskVersion,
        no_room: Option<&str>,
    ) -> Result<(), Rejection> {
        let task = &version.task;
        let first = rejected.moves.before(task, || admission::corrects_its_shelf(task, self.facts()));
        if let Some(first) = first.filter(|_| self.tasks.record(&task.id).is_none()).cloned() {
            return Err(Rejection::RejectedMove { is_temporary: !rejected.for_good.contains(&first), first });
        }
        self.submit(version, no_room).map_err(|rejection| match rejection {
            Rejection::UnknownPredecessor(first) if rejected.for_good.contains(&first) => {
                Rejection::RejectedPredecessor(first)
            }
            rejection => rejection,
        })
    }

    fn submit(&mut self, version: TaskVersion, no_room: Option<&str>) -> Result<(), Rejection> {
        if let Some(trip) = admission::check_submit(&version, no_room, self.facts())? {
            self.tasks.add(version, trip, &self.context);
            self.request_search();
        }
        Ok(())
    }

    fn cancel(&mut self, id: &TaskId, request_id: &Option<RequestId>) -> Result<(), Rejection> {
        self.stop_intruders_on(id);
        match admission::check_cancel(id, self.facts())? {
            Admission::Nothing | Admission::AlreadyPending => {}
            Admission::Apply(key, ()) => {
                let ended = self.end_task_unannounced(key, cancelled_on_request(None));
                // The answer tells of the task itself.
                self.announce_all(&ended[1..]);
            }
            Admission::AskAgv(key, agv) => self.ask_agv(agv, Change::Cancel, key, request_id),
        }
        Ok(())
    }

    fn update(
        &mut self,
        version: TaskVersion,
        request_id: &Option<RequestId>,
        no_room: Option<&str>,
    ) -> Result<(), Rejection> {
        match admission::check_update(&version, request_id.as_ref(), no_room, self.facts())? {
            Admission::Nothing => self.tasks.remember_update(&version, request_id.as_ref()),
            Admission::AlreadyPending => {}
            Admission::Apply(key, trip) => self.apply_update(key, version, trip, request_id),
            Admission::AskAgv(key, agv) => self.ask_agv(agv, Change::Update(Box::new(version)), key, request_id),
        }
        Ok(())
    }

    fn apply_update(&mut self, key: TaskKey, version: TaskVersion, trip: Trip, request_id: &Option<RequestId>) {
        let ended = self.tasks.update(key, version, trip, request_id.as_ref(), &self.context);
        self.announce_all(&ended);
        self.request_search();
    }

    /// Applies an update of a task that had started. It was checked when it came, and keeps the task's pickup.
    pub(super) fn apply_pending_update(&mut self, key: TaskKey, version: TaskVersion, request_id: &Option<RequestId>) {
        let dropoff = self.context.site().present_or_former(&version.task.dropoff).expect("the site has an id for it");
        let trip = Trip::between(&version.task, self.tasks.open()[key].trip.pickup, dropoff, &self.context.warehouse);
        self.apply_update(key, version, trip, request_id);
    }

    fn ask_agv(&mut self, agv: AgvKey, change: Change, key: TaskKey, request_id: &Option<RequestId>) {
        self.reject_pending_change(agv, Rejection::Replaced);
        let order = self.fleet[agv].order().expect("a started task is the order of its AGV");
        match change {
            Change::Update(version) if !order.is_affected_by(&version, self.context.site()) => {
                self.apply_pending_update(key, *version, request_id);
            }
            change => {
                self.fleet.ask_for_change(agv, change, request_id.clone());
                self.places.invalidate_slots();
            }
        }
    }

    pub(super) fn reject_pending_change(&mut self, agv: AgvKey, rejection: Rejection) {
        let id = self.fleet[agv].order().map(|order| order.command.task_id.clone());
        let pending = self.fleet.take_pending_change(agv).filter(|pending| pending.change.is_requested());
        if let Some((id, pending)) = id.zip(pending) {
            self.places.invalidate_slots();
            self.answer(id, pending.request_id, Err(rejection));
        }
    }
}

pub const CANCELLED_ON_REQUEST: &str = "cancelled on request";

pub fn cancelled_on_request(shelf_at: Option<LocationId>) -> Ending {
    Ending { state: TaskState::Cancelled, reason: CANCELLED_ON_REQUEST.into(), shelf_at }
}
