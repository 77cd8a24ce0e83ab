//! What each task should be, worked out from the requests that the node has read and from its answers.
//! The checks take windows, `after` and the order of a shelf's moves from here, and not from the dispatcher.
//!
//! A crash can swallow a request or its answer. So a task has a list of versions that may be in force,
//! which has one entry most of the time.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::model::{Millis, RequestId, Task, TaskId};
use crate::protocol::{Action, Request, TaskState, TaskStatus};

/// The node cannot tell a step of simulated time from the time since its last turn, which is at most a second.
const STEP_TOLERANCE: Millis = Millis(1_200);

/// Counts the tasks of all requests, in the order in which the node has read them.
type Arrival = u64;

#[derive(Clone, Debug)]
pub struct Version {
    /// As it was written, with a window that counts from `origin`.
    pub task: Task,
    pub is_update: bool,
    relative: bool,
    /// A single moment, until the clock is set.
    origin: RangeInclusive<Millis>,
    request: RequestId,
    arrival: Arrival,
}

impl Version {
    /// Whether `on_the_clock` can be this version's `bound`.
    pub fn has_bound(&self, bound: Option<Millis>, on_the_clock: Option<Millis>) -> bool {
        match (bound, on_the_clock) {
            (Some(bound), Some(on_the_clock)) => self.origin.contains(&(on_the_clock - bound)),
            _ => bound == on_the_clock,
        }
    }

    pub fn has_exact_window(&self) -> bool {
        self.origin.start() == self.origin.end()
    }

    /// Whether the window has lived through a step of the clock, and is still known to within seconds.
    pub fn has_followed_the_clock(&self) -> bool {
        !self.has_exact_window() && *self.origin.end() - *self.origin.start() <= STEP_TOLERANCE.scaled(2.0)
    }

    pub fn allows_delivery_at(&self, time: Millis) -> bool {
        self.task.earliest.is_none_or(|earliest| time >= earliest + *self.origin.start())
    }
}

#[derive(Default)]
struct Candidates {
    possible: Vec<Version>,
    /// The first and the last arrival that may have created the task. `None` until it is known to be stored.
    created: Option<RangeInclusive<Arrival>>,
    /// The updates that have taken effect. A repeat of one must change nothing.
    applied: BTreeSet<RequestId>,
    /// The updates that were overtaken with no answer heard. A repeat of one may or may not take effect.
    in_doubt: BTreeSet<RequestId>,
}

#[derive(Default)]
pub struct Requests {
    tasks: BTreeMap<TaskId, Candidates>,
    arrivals: Arrival,
}

impl Requests {
    pub fn possible_versions(&self, id: &TaskId) -> &[Version] {
        self.tasks.get(id).map_or(&[], |candidates| &candidates.possible)
    }

    /// The tasks that name the same shelf as `id`, and were certainly accepted before it.
    pub fn earlier_moves(&self, id: &TaskId) -> Vec<TaskId> {
        let shelf_of =
            |candidates: &Candidates| candidates.possible.first().and_then(|version| version.task.shelf.clone());
        let candidates = &self.tasks[id];
        let (Some(shelf), Some(created)) = (shelf_of(candidates), &candidates.created) else { return Vec::new() };
        let is_earlier = |other: &Candidates| other.created.as_ref().is_some_and(|other| other.end() < created.start());
        let earlier =
            self.tasks.iter().filter(|(_, other)| is_earlier(other) && shelf_of(other).as_ref() == Some(&shelf));
        earlier.map(|(id, _)| id.clone()).collect()
    }

    /// The node has read a request, when its clock showed `now`.
    pub fn note_arrival(&mut self, request: &Request, now: Millis) {
        let request_id = request.id.as_ref().expect("the client numbers its requests");
        let origin = if request.relative { now } else { Millis::ZERO };
        for task in &request.tasks {
            self.arrivals += 1;
            let candidates = self.tasks.entry(task.id.clone()).or_default();
            let may_take_effect = match request.action {
                Action::Submit => candidates.created.is_none(),
                Action::Update => !candidates.applied.contains(request_id),
                Action::Cancel | Action::Query | Action::Unknown(_) => false,
            };
            candidates.possible.extend(may_take_effect.then(|| Version {
                task: task.clone(),
                is_update: request.action == Action::Update,
                relative: request.relative,
                origin: origin..=origin,
                request: request_id.clone(),
                arrival: self.arrivals,
            }));
        }
    }

    pub fn note_answer(&mut self, status: &TaskStatus) {
        let (Some(request), Some(candidates)) = (&status.request_id, self.tasks.get_mut(&status.task_id)) else {
            return;
        };
        // Answers come in the order of the requests, so this one is for the oldest copy.
        let Some(index) = candidates.possible.iter().position(|version| version.request == *request) else { return };
        let answered = candidates.possible[index].clone();
        if status.state == TaskState::Rejected {
            candidates.possible.remove(index);
            return;
        }
        if !answered.is_update || status.change_pending || candidates.in_doubt.contains(request) {
            return;
        }
        candidates.applied.insert(request.clone());
        // An update that is written like the version in force changes nothing, unless it is relative and in time.
        let counts_anew = answered.relative && !status.state.has_ended();
        let is_alike =
            |older: &Version| older.task == answered.task && older.relative == answered.relative && !counts_anew;
        let is_replaced = |older: &mut Version| older.arrival < answered.arrival && !is_alike(older);
        candidates.in_doubt.extend(candidates.possible.extract_if(.., is_replaced).map(|version| version.request));
    }

    /// Call this when the state file has all that the node knows. A task that is not in it was not accepted.
    pub fn note_which_are_stored(&mut self, is_stored: impl Fn(&TaskId) -> bool) {
        let undecided = self
            .tasks
            .iter_mut()
            .filter(|(_, candidates)| candidates.created.is_none() && !candidates.possible.is_empty());
        for (id, candidates) in undecided {
            if !is_stored(id) {
                *candidates = Candidates::default();
                continue;
            }
            let submits =
                candidates.possible.iter().filter(|version| !version.is_update).map(|version| version.arrival);
            // If an update has already replaced the submits, only the latest possible arrival is known.
            candidates.created = Some(submits.clone().min().unwrap_or(0)..=submits.max().unwrap_or(self.arrivals));
        }
    }

    /// The relative windows of the open tasks have moved by some amount within `shift`.
    pub fn shift_open_windows(&mut self, shift: RangeInclusive<Millis>, has_ended: impl Fn(&TaskId) -> bool) {
        let open = self.tasks.iter_mut().filter(|(id, _)| !has_ended(id));
        let versions = open.flat_map(|(_, candidates)| &mut candidates.possible);
        for Version { origin, .. } in versions.filter(|version| version.relative) {
            *origin = *origin.start() + *shift.start() - STEP_TOLERANCE..=*origin.end() + *shift.end() + STEP_TOLERANCE;
        }
    }
}
