//! Knows where each shelf really is, and holds the node's statuses and commands against that and against the requests.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::agv::FaultyAgv;
use super::client::{AFTER_TYPO, URGENT};
use super::probe::{BuildingProbe, Probe};
use super::requests::{Requests, Version};
use crate::dispatch::View;
use crate::model::{AgvId, LocationId, Millis, ShelfId, Task, TaskId};
use crate::protocol::{Command, CommandId, CommandKind, TaskState, TaskStatus};
use crate::sim::harness::{check, reach, reach_if};
use crate::sim::{StepKind, TimedStep};
use crate::site::Warehouse;

/// A task that has waited for this long has its place in the plan.
const TIME_TO_PLAN: Millis = Millis::SECOND;

/// What has really happened to a task's shelf.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    pub carrier: Option<AgvId>,
    /// Where it was last put down, if it was ever lifted.
    pub put_down_at: Option<LocationId>,
    pub is_delivered: bool,
}

/// What the node has last said of a task.
struct Told {
    state: TaskState,
    /// When it last began to wait.
    waiting_since: Millis,
    is_held: bool,
    end_news: EndNews,
}

#[derive(Clone, Copy, PartialEq)]
enum EndNews {
    Due,
    Swallowed,
    Excused,
    Published,
}

pub struct TaskChecker {
    pub requests: Requests,
    warehouse: Arc<Warehouse>,
    truths: BTreeMap<TaskId, Truth>,
    /// Where each named shelf stands, unless it is on an AGV.
    shelves: BTreeMap<ShelfId, Option<LocationId>>,
    lifted_at: BTreeMap<ShelfId, LocationId>,
    /// The shelves that an AGV has dropped, with or without a slot, and that have not been delivered since.
    strays: BTreeSet<ShelfId>,
    told: BTreeMap<TaskId, Told>,
    /// Each with the time at which it first went out.
    commands: BTreeMap<CommandId, (Command, Millis)>,
    /// The most that the clock has been ahead. An AGV reads the clock once, when it takes a command.
    clock_lead: Millis,
    has_clock_been_set: bool,
    has_crashed: bool,
}

impl TaskChecker {
    pub fn new(warehouse: Arc<Warehouse>) -> Self {
        Self {
            requests: Requests::default(),
            shelves: warehouse.shelves.iter().map(|(shelf, &at)| (shelf.clone(), Some(at))).collect(),
            warehouse,
            truths: BTreeMap::new(),
            lifted_at: BTreeMap::new(),
            strays: BTreeSet::new(),
            told: BTreeMap::new(),
            commands: BTreeMap::new(),
            clock_lead: Millis::ZERO,
            has_clock_been_set: false,
            has_crashed: false,
        }
    }

    pub fn truth(&self, id: &TaskId) -> Truth {
        self.truths.get(id).cloned().unwrap_or_default()
    }

    /// No update changes a task's pickup, shelf, priority, pin or needs, so any version tells those.
    fn any_version(&self, id: &TaskId) -> &Task {
        &self.requests.possible_versions(id).first().unwrap_or_else(|| panic!("nobody has asked for {id}")).task
    }

    /// The node has had its first turn after the clock was set. Relative windows must have moved with the clock,
    /// unless simulated time went forward, which looks like time passing. Around a failed commit the move is in
    /// doubt: a crash may undo some of it, and a task may have ended without a word.
    pub fn note_clock_step(&mut self, step: Millis, is_simulated_time: bool, is_in_doubt: bool) {
        let shift = if is_simulated_time { step.min(Millis::ZERO) } else { step };
        let other = if is_in_doubt { Millis::ZERO } else { shift };
        let has_ended = |id: &TaskId| self.told.get(id).is_some_and(|told| told.state.has_ended());
        self.requests.shift_open_windows(shift.min(other)..=shift.max(other), has_ended);
    }

    pub fn note_clock_offset(&mut self, offset: Millis) {
        self.clock_lead = self.clock_lead.max(offset);
        self.has_clock_been_set = true;
    }

    pub fn check_status(&mut self, status: &TaskStatus, now: Millis) {
        self.requests.note_answer(status);
        let id = &status.task_id;
        if id.starts_with(AFTER_TYPO) {
            check!(Probe::MoveAfterATypoIsRejected, status.state == TaskState::Rejected, "{id}");
        }
        if status.state == TaskState::Rejected {
            check!(Probe::RejectionHasReason, !status.reason.is_empty(), "{id}");
            reach_if(status.reason.contains("cannot be stored"), Probe::RejectedForLackOfRoom);
            reach_if(status.reason.contains("no free slot"), Probe::RedirectFindsNoSlot);
            return reach_if(status.reason.contains("cycle"), Probe::RejectedAsCycle);
        }
        reach_if(status.needs_operator, Probe::NeedsOperator);
        reach_if(status.late, Probe::Late);
        reach_if(status.reason.contains("can_wait"), BuildingProbe::TaskFindsNoAgvThatWaits);
        reach_if(status.reason.contains("no move is planned"), Probe::HeldForASlot);
        reach_if(status.reason.contains("must swap places"), Probe::HeldForASwap);
        reach_if(status.reason.contains("in trouble and blocks"), Probe::HeldByAStuckAgv);
        reach_if(status.reason.contains("is closed"), Probe::HeldByAClosure);
        let is_gone = status.reason.contains("no longer has \"");
        reach_if(status.needs_operator && is_gone, Probe::FlaggedForALocationThatIsGone);
        let told = self.told.entry(id.clone()).or_insert(Told {
            state: status.state,
            waiting_since: now,
            is_held: false,
            end_news: EndNews::Due,
        });
        if told.state.has_ended() {
            check!(Probe::EndedTaskStaysEnded, told.state == status.state, "{status:?} was {:?}", told.state);
        }
        let was_held = std::mem::replace(&mut told.is_held, status.finish.is_none() && !status.reason.is_empty());
        if status.state == TaskState::Accepted && (told.state != TaskState::Accepted || was_held) {
            told.waiting_since = now;
        }
        told.state = status.state;
        match status.state {
            TaskState::Delivered => self.check_end(status, Probe::Delivered),
            TaskState::Cancelled => self.check_end(status, Probe::Cancelled),
            TaskState::Failed => self.check_end(status, Probe::Failed),
            _ => {}
        }
    }

    fn check_end(&self, status: &TaskStatus, end: Probe) {
        let truth = self.truth(&status.task_id);
        let matches = truth.carrier.is_none() && truth.is_delivered == (status.state == TaskState::Delivered);
        check!(Probe::EndMatchesTheFloor, matches, "{status:?}, but {truth:?}");
        if let Some(at) = truth.put_down_at {
            let is_there = status.shelf_location.as_deref() == Some(self.warehouse.site.name(at));
            check!(Probe::ShelfIsWhereItIsSaidToBe, is_there, "{status:?}, but {truth:?}");
        }
        reach(end);
    }

    /// Every task that a client has heard of must still be there. This also catches up on news that a crash has swallowed.
    pub fn check_nothing_is_lost(&mut self, view: View, now: Millis) {
        for id in self.told.keys() {
            check!(Probe::NothingIsLostInACrash, view.task(id).is_some(), "{id}");
        }
        for task in view.tasks(usize::MAX) {
            self.check_status(&view.task_status(task.id).unwrap(), now);
        }
    }

    /// The node must repeat the ends that a crash has swallowed. It promises that only for recent news,
    /// so an end is excused if it was old, or if a second crash swallows the repeat too.
    pub fn note_crash(&mut self, swallows_old_news: bool) {
        self.has_crashed = true;
        for told in self.told.values_mut().filter(|told| told.state.has_ended()) {
            told.end_news = match told.end_news {
                EndNews::Due if !swallows_old_news => EndNews::Swallowed,
                EndNews::Due | EndNews::Swallowed | EndNews::Excused => EndNews::Excused,
                EndNews::Published => EndNews::Published,
            };
        }
    }

    /// A status has really gone out, and was not only read from the state after a crash.
    pub fn note_published(&mut self, status: &TaskStatus) {
        if let Some(told) = self.told.get_mut(&status.task_id).filter(|_| status.state.has_ended()) {
            reach_if(told.end_news == EndNews::Swallowed, Probe::SwallowedEndIsToldAgain);
            told.end_news = EndNews::Published;
        }
    }

    pub fn check_each_end_was_published(&self) {
        for (id, told) in &self.told {
            assert!(matches!(told.end_news, EndNews::Published | EndNews::Excused), "nobody hears that {id} has ended");
        }
    }

    pub fn check_get_task(&self, task: &Task) {
        let fits = |version: &Version| {
            let has_window = version.has_bound(version.task.earliest, task.earliest)
                && version.has_bound(version.task.latest, task.latest);
            has_window && *task == Task { earliest: task.earliest, latest: task.latest, ..version.task.clone() }
        };
        let versions = self.requests.possible_versions(&task.id);
        check!(Probe::GetTaskFitsARequest, versions.iter().any(fits), "{task:?}: {versions:?}");
    }

    /// Call this after the statuses of the same turn.
    pub fn check_command(&mut self, command: &Command, agv: &FaultyAgv, now: Millis) {
        let sent_at = self.commands.get(&command.id).map_or(now, |&(_, sent_at)| sent_at);
        if let Some((first, _)) = self.commands.insert(command.id, (command.clone(), sent_at)) {
            // When the clock is set, a command's times move with it.
            let Command { start, earliest, .. } = *if self.has_clock_been_set { command } else { &first };
            let is_same = *command == Command { start, earliest, ..first };
            return check!(Probe::RepeatedCommandIsTheSame, is_same, "{command:?}");
        }
        if agv.is_simple {
            let is_known = matches!(command.kind, CommandKind::Transport | CommandKind::Park);
            check!(Probe::SimpleAgvGetsOnlyWhatItKnows, is_known, "{command:?}");
        }
        match command.kind {
            CommandKind::Transport => {
                self.check_against_requests(command);
                self.check_agv_may_do(&command.task_id, agv);
                self.check_order_of_moves(&command.task_id);
            }
            CommandKind::Redirect => {
                self.check_against_requests(command);
                reach(Probe::Redirect);
            }
            CommandKind::Abort => reach(Probe::Abort),
            CommandKind::Charge => reach(Probe::Charge),
            CommandKind::Park => reach(Probe::Park),
        }
    }

    fn check_against_requests(&self, command: &Command) {
        let versions = self.requests.possible_versions(&command.task_id);
        let has_same_trip = |version: &&Version| {
            let task = &version.task;
            task.dropoff == command.dropoff
                && task.shelf == command.shelf
                && version.has_bound(task.earliest, command.earliest)
        };
        let fitting: Vec<&Version> = versions.iter().filter(has_same_trip).collect();
        check!(Probe::CommandFitsARequest, !fitting.is_empty(), "{command:?}: {versions:?}");
        if let [only] = versions {
            reach_if(only.has_exact_window() && command.earliest.is_some(), Probe::CommandHasTheOnlyPossibleWindow);
            reach_if(only.has_followed_the_clock() && command.earliest.is_some(), Probe::WindowFollowsTheClock);
            reach_if(only.is_update, Probe::CommandFitsAnUpdate);
        }
        if fitting.iter().all(|version| !version.task.after.is_empty()) {
            let is_delivered = |id: &TaskId| self.truths.get(id).is_some_and(|truth| truth.is_delivered);
            let is_free = fitting.iter().any(|version| version.task.after.iter().all(is_delivered));
            check!(Probe::PredecessorIsDelivered, is_free, "{command:?}: {fitting:?}");
        }
    }

    fn check_agv_may_do(&self, id: &TaskId, agv: &FaultyAgv) {
        let task = self.any_version(id);
        let agv = &agv.described;
        if let Some(pinned) = &task.agv {
            check!(Probe::PinIsKept, *pinned == agv.id, "{id} goes to {}", agv.id);
        }
        for need in &task.needs {
            check!(Probe::NeedsAreMet, agv.capabilities.contains(need), "{id} goes to {}", agv.id);
        }
    }

    fn check_order_of_moves(&self, id: &TaskId) {
        let probe = if self.has_crashed { Probe::ShelfMovesInOrderAfterACrash } else { Probe::ShelfMovesInOrder };
        for earlier in self.requests.earlier_moves(id) {
            let has_ended = self.told.get(&earlier).is_some_and(|told| told.state.has_ended());
            check!(probe, has_ended, "{id} moves its shelf before {earlier}");
        }
    }

    /// An AGV has just been sent off with a task. No overdue task of a higher priority may be waiting for that AGV.
    pub fn check_priority(&self, command: &Command, agv: &FaultyAgv, clock: Millis, now: Millis) {
        // The overdue one may rightly be waiting for its turn at a location, or for one that is blocked.
        // Or an urgent task waits for a rival, and the AGV fills that time with whichever task fits.
        let waiting = self.told.iter().filter(|(_, told)| told.state == TaskState::Accepted);
        let mut urgent = waiting
            .filter_map(|(id, _)| self.requests.possible_versions(id).first())
            .filter(|version| version.task.priority >= URGENT);
        let may_have_rival = |version: &Version| {
            self.named_shelf_places().any(|at| version.task.pickup.as_deref() == Some(self.warehouse.site.name(at)))
        };
        if self.warehouse.has_capacities() || urgent.any(may_have_rival) {
            return;
        }
        let started = self.any_version(&command.task_id);
        for (id, told) in self.told.iter().filter(|(_, told)| told.state == TaskState::Accepted && !told.is_held) {
            let Some(Version { task: waiting, .. }) = self.requests.possible_versions(id).first() else { continue };
            let competes = waiting.priority >= URGENT && waiting.agv.as_ref() == Some(&command.agv_id);
            let is_overdue = waiting.latest.is_some_and(|latest| latest <= clock);
            let came_together =
                started.priority >= URGENT && told.waiting_since <= self.told[&started.id].waiting_since;
            let is_planned = came_together || told.waiting_since + TIME_TO_PLAN <= now;
            let at = |name| self.warehouse.site.locations.get(name);
            let lasts = || self.battery_lasts([at(waiting.pickup.as_ref()?)?, at(&waiting.dropoff)?], agv);
            // One for which the battery does not last waits for a charger too.
            if competes && is_overdue && is_planned && lasts() != Some(false) {
                let is_higher = started.priority > waiting.priority;
                check!(Probe::HigherPriorityGoesFirst, is_higher, "{} starts before {id}", started.id);
            }
        }
    }

    /// Where the named shelves stand, and where they were last lifted.
    fn named_shelf_places(&self) -> impl Iterator<Item = LocationId> {
        self.shelves.values().flatten().chain(self.lifted_at.values()).copied()
    }

    /// An AGV has just been sent off. No other may be on its way for what could be the same shelf.
    pub fn check_rivals(&self, command: &Command) {
        for (id, told) in self.told.iter().filter(|(_, told)| told.state == TaskState::Started) {
            // A task that is started anew in this turn may not have its new command yet. That one is checked next.
            let current = self.commands.values().filter(|(_, sent_at)| told.waiting_since <= *sent_at);
            let mut transports = current.map(|(other, _)| other).filter(|other| other.kind == CommandKind::Transport);
            let other = transports.rfind(|other| other.task_id == *id);
            if let Some(other) = other.filter(|other| other.shelf.is_some() != command.shelf.is_some()) {
                check!(Probe::RivalsGoOneAtATime, other.pickup != command.pickup, "{command:?} and {other:?}");
            }
        }
    }

    pub fn is_new(&self, command: &Command) -> bool {
        !self.commands.contains_key(&command.id)
    }

    /// Call this only if the node has read the AGV's last status.
    pub fn check_battery(&self, command: &Command, agv: &FaultyAgv) {
        let ends = [&command.pickup, &command.dropoff].map(|name| self.warehouse.site.locations.get(name).unwrap());
        let Some(lasts) = self.battery_lasts(ends, agv) else { return };
        check!(Probe::BatteryLasts, lasts, "{command:?}");
    }

    /// Whether the AGV can do a task and still reach a charger with its reserve.
    fn battery_lasts(&self, [pickup, dropoff]: [LocationId; 2], agv: &FaultyAgv) -> Option<bool> {
        let (battery, level) = (self.warehouse.battery?, agv.reported_level?);
        let site = &self.warehouse.site;
        let to_charger = self.warehouse.chargers.iter().map(|&charger| site.time(dropoff, charger)).min().unwrap();
        let driving = site.time(agv.simulated.at(), pickup) + site.time(pickup, dropoff) + to_charger;
        let seconds = driving.seconds() * agv.described.pace.factor() + self.warehouse.handling().seconds();
        Some(level - seconds / battery.runtime.seconds() >= battery.reserve - 1e-3)
    }

    /// An AGV has ended a step.
    pub fn witness(&mut self, agv: &AgvId, step: &TimedStep) {
        match step.kind {
            StepKind::Loading => self.lift(&step.task_id, agv, step.to),
            StepKind::Unloading => {
                self.check_slot(step);
                self.put_down(&step.task_id, step.to);
                if step.delivers {
                    self.deliver(step);
                }
            }
            StepKind::EmptyTrip | StepKind::LoadedTrip | StepKind::Charging => {}
        }
    }

    fn lift(&mut self, id: &TaskId, agv: &AgvId, at: LocationId) {
        let truth = self.truth(id);
        let is_first = !truth.is_delivered && truth.carrier.is_none();
        check!(Probe::LoadedOnlyOnce, is_first, "{agv} loads {id}, but {truth:?}");
        if let Some(left_at) = truth.put_down_at {
            check!(Probe::ShelfIsFetchedFromWhereItWasLeft, left_at == at, "{id}");
        } else if let Some(pickup) = self.any_version(id).pickup.clone() {
            let is_there = pickup == self.warehouse.site.name(at);
            check!(Probe::ShelfIsFetchedFromItsPickup, is_there, "{id}");
        }
        if let Some(shelf) = self.any_version(id).shelf.clone() {
            self.lifted_at.insert(shelf.clone(), at);
            let stood_at = self.shelves.insert(shelf, None).flatten();
            check!(Probe::NamedShelfIsFound, stood_at == Some(at), "{id} does not find it");
        }
        self.truths.entry(id.clone()).or_default().carrier = Some(agv.clone());
    }

    fn check_slot(&mut self, step: &TimedStep) {
        let Some(shelf) = self.any_version(&step.task_id).shelf.clone() else { return };
        let Some(slots) = self.warehouse.room(step.to).shelves else { return };
        // A stray may be put back where it was found, as the node takes it to have stood there all along.
        if self.strays.contains(&shelf) && self.lifted_at.get(&shelf) == Some(&step.to) {
            return;
        }
        self.strays.remove(&shelf);
        let there = self.shelves.iter().filter(|&(other, &at)| at == Some(step.to) && !self.strays.contains(other));
        check!(Probe::ShelfFindsASlot, there.count() < slots as usize, "{step:?}");
    }

    fn put_down(&mut self, id: &TaskId, at: LocationId) {
        let truth = self.truths.get_mut(id).unwrap();
        truth.carrier = None;
        truth.put_down_at = Some(at);
        if let Some(shelf) = self.any_version(id).shelf.clone() {
            self.shelves.insert(shelf, Some(at));
        }
    }

    fn deliver(&mut self, step: &TimedStep) {
        self.truths.get_mut(&step.task_id).unwrap().is_delivered = true;
        let versions = self.requests.possible_versions(&step.task_id);
        if versions.iter().all(|version| version.task.earliest.is_some()) {
            let is_in_time = versions.iter().any(|version| version.allows_delivery_at(step.ended + self.clock_lead));
            check!(Probe::NotDeliveredEarly, is_in_time, "{step:?}: {versions:?}");
        }
    }

    /// An AGV that gives up with a shelf on board leaves it where it last stood.
    pub fn drop_shelf_of(&mut self, agv: &FaultyAgv) {
        let carried = self.truths.iter().find(|(_, truth)| truth.carrier.as_ref() == Some(&agv.described.id));
        if let Some(id) = carried.map(|(id, _)| id.clone()) {
            self.strays.extend(self.any_version(&id).shelf.clone());
            self.put_down(&id, agv.simulated.at());
        }
    }
}
