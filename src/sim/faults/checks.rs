//! Shows all that the node and the AGVs do to the checks.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::sync::Arc;

use super::agv::{FaultyAgv, index_of};
use super::assignments::AssignmentChecker;
use super::modes::ModeChecker;
use super::parking::ParkingChecker;
use super::ports::{self, PortChecker};
use super::probe::Probe;
use super::progress::{self, ProgressChecker};
use super::site::DROPPED;
use super::storage::StateFile;
use super::tasks::TaskChecker;
use super::transfers::{self, TransferChecker};
use crate::dispatch::{OperatorError, Quote, Settlement, Verdict};
use crate::model::{Millis, TaskId};
use crate::protocol::{Command, CommandKind, TaskState, TaskStatus};
use crate::runtime::{Applied, Effect, OperatorCommand, Runtime, StoredTask};
use crate::sim::harness::{check, reach, reach_if};
use crate::sim::{StepKind, TimedStep};
use crate::site::{Part, Warehouse};
use crate::store::StoreHealth;

/// What comes back through the replies of events.
pub enum Answer {
    Task(TaskId, Option<Box<StoredTask>>),
    /// With whether the state was ahead of the file when it was asked for.
    Quote(Quote, bool),
    Operator(OperatorCommand, Result<Applied, OperatorError>),
}

/// The circumstances of one turn of the node.
#[derive(Clone, Copy)]
pub struct Turn<'a> {
    pub runtime: &'a Runtime,
    pub agvs: &'a [FaultyAgv],
    pub now: Millis,
    /// What the node's clock shows.
    pub clock: Millis,
    /// It has heard of another scheduler.
    pub has_rival: bool,
    /// The network is perfect and the node is not behind, so it has read each status that an AGV has sent.
    pub has_read_all_statuses: bool,
}

impl Turn<'_> {
    fn file(&self) -> StateFile<'_> {
        StateFile(self.runtime.database())
    }

    fn is_disk_broken(&self) -> bool {
        matches!(self.runtime.store_health(), StoreHealth::Broken(_))
    }

    fn starts(&self, command: &Command) -> bool {
        command.start == self.clock && !matches!(command.kind, CommandKind::Redirect | CommandKind::Abort)
    }
}

pub struct Checks {
    pub tasks: TaskChecker,
    pub assignments: AssignmentChecker,
    pub parking: ParkingChecker,
    pub progress: ProgressChecker,
    pub transfers: TransferChecker,
    pub modes: ModeChecker,
    ports: PortChecker,
    /// What the operator has been told is closed, by the names of the closures.
    closed: BTreeMap<String, Part>,
    warehouse: Arc<Warehouse>,
    /// No fault ever happens, and the AGVs keep their configured pace. So the node can foresee all that they do.
    pub is_faultless: bool,
}

impl Checks {
    pub fn new(warehouse: &Arc<Warehouse>, is_faultless: bool) -> Self {
        let (assignments, parking, progress, transfers, modes, ports, closed) = Default::default();
        let (tasks, warehouse) = (TaskChecker::new(warehouse.clone()), warehouse.clone());
        Self { tasks, assignments, parking, progress, transfers, modes, ports, closed, warehouse, is_faultless }
    }

    /// An AGV has ended a step.
    pub fn witness(&mut self, agv: &FaultyAgv, step: &TimedStep, agvs: &[FaultyAgv], now: Millis) {
        let id = &agv.described.id;
        self.progress.note_move(id, now);
        self.tasks.witness(id, step);
        self.parking.note_step(id, step.ended);
        if self.is_faultless {
            self.ports.witness(agv, step, &self.warehouse);
            let without_work = agvs.iter().filter(|agv| self.assignments.is_empty(&agv.described.id));
            self.parking.check_room_was_made(step, agvs, without_work, &self.warehouse);
        }
    }

    /// The node has crashed, and begun anew. `swallows_old_news` says that the crash has taken with it what a broken
    /// disk had held back.
    pub fn check_restart(&mut self, runtime: &Runtime, swallows_old_news: bool, now: Millis) {
        self.assignments = AssignmentChecker::default();
        // The crash may have swallowed the answer to a reopening.
        self.closed.clear();
        self.progress.note_disturbance(now);
        self.parking.excuse_repeats(now);
        self.transfers.note_disturbance(now);
        self.modes.note_crash();
        self.tasks.requests.note_which_are_stored(|id| StateFile(runtime.database()).has_task(id));
        self.tasks.check_nothing_is_lost(runtime.view().unwrap(), now);
        self.tasks.note_crash(swallows_old_news);
    }

    pub fn check_turn(&mut self, turn: Turn, effects: &[Effect], answers: impl Iterator<Item = Answer>) {
        reach_if(turn.is_disk_broken(), Probe::CommitFailed);
        // Commands go out first, but may rest on news of the same turn. So the statuses are checked first.
        let statuses = effects.iter().filter_map(|effect| match effect {
            Effect::TaskStatus(status) => Some(status),
            _ => None,
        });
        let statuses: Vec<_> = statuses.collect();
        self.check_statuses(turn, &statuses);
        for effect in effects {
            match effect {
                Effect::AgvDeparted(agv) => self.assignments.note_departure(agv),
                Effect::Command(command) => self.check_command(turn, command, &statuses),
                Effect::Assignment(assignment) => {
                    turn.file().check_assignment(assignment);
                    self.progress.note_assignment(assignment);
                    let agv = &turn.agvs[index_of(&assignment.agv_id, turn.agvs)];
                    self.assignments.hear(assignment.clone(), &agv.described, &self.tasks.requests);
                }
                _ => {}
            }
        }
        let starts = effects.iter().any(|effect| matches!(effect, Effect::Command(command) if turn.starts(command)));
        if turn.has_rival {
            check!(Probe::NothingStartsBesideARival, !starts, "at {}", turn.now);
        }
        // By now, all assignments of one plan are out.
        if turn.agvs.len() > 1 && effects.iter().any(|effect| matches!(effect, Effect::Assignment(_))) {
            check_all_differ(Probe::TaskIsAssignedOnce, self.assignments.assigned_tasks().collect());
        }
        answers.for_each(|answer| self.check_answer(turn, answer, &statuses));
        self.modes.check_turn(turn.runtime, starts);
    }

    fn check_statuses(&mut self, turn: Turn, statuses: &[&TaskStatus]) {
        turn.file().check_statuses(statuses);
        for &status in statuses {
            if turn.is_disk_broken() {
                check!(Probe::BrokenDiskTellsNoState, status.state == TaskState::Rejected, "{status:?}");
            }
            self.tasks.check_status(status, turn.now);
            self.tasks.note_published(status);
            if self.is_faultless {
                check!(Probe::SoundFleetIsNotFlagged, !status.needs_operator, "{status:?}");
            }
        }
        if !turn.is_disk_broken() {
            self.tasks.requests.note_which_are_stored(|id| turn.file().has_task(id));
        }
    }

    fn check_command(&mut self, turn: Turn, command: &Command, statuses: &[&TaskStatus]) {
        let Turn { agvs, now, .. } = turn;
        let agv = &agvs[index_of(&command.agv_id, agvs)];
        turn.file().check_command(command);
        if turn.starts(command) && self.tasks.is_new(command) {
            turn.file().check_locations_are_open(command);
        }
        self.tasks.check_command(command, agv, now);
        if !self.warehouse.handshakes.is_empty() {
            transfers::check_command(command, agv);
        }
        if self.is_faultless && command.start == now {
            self.ports.note_command(command, statuses);
            self.parking.check_goal(command, agvs, &self.warehouse);
        }
        self.parking.check_command(command, &self.warehouse, now);
        if command.kind != CommandKind::Transport || !turn.starts(command) {
            return;
        }
        self.tasks.check_priority(command, agv, turn.clock, now);
        self.tasks.check_rivals(command);
        if !turn.has_read_all_statuses {
            return;
        }
        progress::check_status_is_sound(command, agvs, self.warehouse.battery.is_some(), now);
        let Some(view) = turn.runtime.view() else { return };
        ports::check_way_is_open(command, agvs, view, &self.warehouse, now);
        // Without that location, the node cannot know where an AGV stands that names it.
        if agv.is_heard(now) && view.warehouse().site.locations.get(DROPPED).is_some() {
            self.tasks.check_battery(command, agv);
        }
    }

    fn check_answer(&mut self, turn: Turn, answer: Answer, statuses: &[&TaskStatus]) {
        let is_broken = turn.is_disk_broken();
        match answer {
            Answer::Task(id, found) => {
                let probe = if is_broken { Probe::GetTaskIsStoredOnABrokenDisk } else { Probe::GetTaskIsStored };
                turn.file().check_get_task(&id, found.as_deref(), probe);
                found.iter().for_each(|found| self.tasks.check_get_task(&found.task));
            }
            Answer::Quote(quote, true) if is_broken => {
                let is_refused = quote.tasks.iter().all(|task| task.state == TaskState::Rejected && task.try_again);
                check!(Probe::QuoteNeedsAStoredState, is_refused, "{quote:?}");
            }
            // The other checks would notice a quote that had changed anything.
            Answer::Quote(..) => {}
            Answer::Operator(command, Ok(applied)) => {
                let is_true = is_broken == (applied == Applied::InMemoryOnly);
                check!(Probe::OperatorIsToldWhatIsStored, is_true, "{command:?}: {applied:?}");
                if let OperatorCommand::SetMode(mode) = command {
                    self.modes.note_answer(mode, applied);
                }
                self.check_it_did_as_asked(turn, command, statuses);
            }
            Answer::Operator(OperatorCommand::Settle(_), Err(error)) => match error {
                OperatorError::CancelPending => reach(Probe::SettlementIsRefusedForACancel),
                OperatorError::AgvMayYetStart(_) | OperatorError::StateNotStored => {}
                _ => panic!("the operator is refused: {error}"),
            },
            Answer::Operator(_, Err(OperatorError::ClosureNameInUse(_))) => reach(Probe::ClosureNameIsRefused),
            // An AGV that has joined may be unknown after a crash.
            Answer::Operator(_, Err(_)) => {}
        }
    }

    fn check_it_did_as_asked(&mut self, turn: Turn, command: OperatorCommand, statuses: &[&TaskStatus]) {
        match command {
            OperatorCommand::Close(closure) => {
                let before = self.closed.insert(closure.name.clone(), closure.part.clone());
                check!(Probe::ClosureKeepsItsName, before.is_none_or(|part| part == closure.part), "{closure:?}");
                if let (Part::Location(location), false) = (&closure.part, turn.is_disk_broken()) {
                    check!(Probe::ClosureIsStored, turn.file().is_closed(location), "{closure:?}");
                }
            }
            OperatorCommand::Reopen { name, .. } => _ = self.closed.remove(&name),
            OperatorCommand::ReloadScenario => reach(Probe::ScenarioReloaded),
            OperatorCommand::Settle(Settlement { task_id, verdict, .. }) => {
                reach(Probe::Settled);
                if verdict == Verdict::Retry {
                    // A cancel that comes just afterwards is answered under its own request id.
                    let mut unasked =
                        statuses.iter().filter(|told| told.task_id == task_id && told.request_id.is_none());
                    let waits = unasked.all(|status| status.reason != "cancelled on request");
                    check!(Probe::TaskThatIsSentBackWaits, waits, "{task_id}");
                }
            }
            _ => {}
        }
    }
}

pub fn check_fleet(agvs: &[FaultyAgv]) {
    let tasks = agvs.iter().filter(|agv| agv.blacked_out_with.is_none()).filter_map(|agv| agv.simulated.task_id());
    check_all_differ(Probe::TasksHaveOneOwner, tasks.collect());
    let steps = agvs.iter().filter_map(|agv| agv.simulated.present_step());
    let chargers = steps.filter(|step| step.kind == StepKind::Charging).map(|step| step.to);
    check_all_differ(Probe::ChargersHaveOneAgv, chargers.collect());
}

fn check_all_differ<T: Ord + Debug>(probe: Probe, items: Vec<T>) {
    if items.len() > 1 {
        check!(probe, items.iter().collect::<BTreeSet<_>>().len() == items.len(), "{items:?}");
    }
}
