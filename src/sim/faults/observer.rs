//! Shows all that the node does in a turn to the checks.

use super::agv::FaultyAgv;
use super::assignments::AssignmentChecker;
use super::checker::Checker;
use super::coverage::Probe;
use super::floor::FloorChecker;
use super::site::DROPPED;
use super::storage::StateFile;
use super::{ports, progress};
use crate::dispatch::{OperatorError, Quote, Settlement, Verdict};
use crate::model::{AgvId, Millis, TaskId};
use crate::protocol::{Command, CommandKind, TaskState, TaskStatus};
use crate::runtime::{Applied, Effect, OperatorCommand, Runtime, StoredTask};
use crate::site::Part;
use crate::store::StoreHealth;

/// What comes back through the replies of events.
pub enum Answer {
    Task(TaskId, Option<Box<StoredTask>>),
    /// With whether the state was ahead of the file when it was asked for.
    Quote(Quote, bool),
    Operator(OperatorCommand, Result<Applied, OperatorError>),
}

/// What the node has done in one turn.
pub struct Turn<'a> {
    pub runtime: &'a Runtime,
    pub effects: &'a [Effect],
    pub answers: Vec<Answer>,
    pub now: Millis,
    /// What the node's clock shows.
    pub clock: Millis,
    /// It has heard of another scheduler.
    pub has_rival: bool,
    /// The network is perfect and the node is not behind, so it has read each status that an AGV has sent.
    pub has_read_all_statuses: bool,
}

pub fn observe(
    turn: Turn,
    agvs: &[FaultyAgv],
    checker: &mut Checker,
    assignments: &mut AssignmentChecker,
    floor: &mut FloorChecker,
) {
    let file = StateFile(turn.runtime.database());
    let is_broken = matches!(turn.runtime.store_health(), StoreHealth::Broken(_));
    let agv = |id: &AgvId| agvs.iter().find(|agv| agv.described.id == *id).unwrap();
    // Without one of them, the node cannot know where an AGV stands that names it.
    let knows_all_locations =
        turn.runtime.view().is_some_and(|view| view.warehouse().site.locations.get(DROPPED).is_some());
    checker.coverage.reach_if(is_broken, Probe::CommitFailed);

    // Commands go out first, but may rest on news of the same turn. So the statuses are checked first.
    let statuses = turn.effects.iter().filter_map(|effect| match effect {
        Effect::TaskStatus(status) => Some(status),
        _ => None,
    });
    let statuses: Vec<_> = statuses.collect();
    file.check_statuses(&statuses, &mut checker.coverage);
    for &status in &statuses {
        if is_broken {
            let is_rejection = status.state == TaskState::Rejected;
            checker.coverage.check(Probe::BrokenDiskTellsNoState, is_rejection, format_args!("{status:?}"));
        }
        checker.check_status(status, turn.now);
        checker.note_published(status);
        if floor.is_faultless {
            checker.coverage.check(Probe::SoundFleetIsNotFlagged, !status.needs_operator, format_args!("{status:?}"));
        }
    }
    if !is_broken {
        checker.requests.note_which_are_stored(|id| file.has_task(id));
    }
    for effect in turn.effects {
        match effect {
            Effect::AgvDeparted(agv) => assignments.note_departure(agv),
            Effect::Command(command) => {
                let agv = agv(&command.agv_id);
                file.check_command(command, &mut checker.coverage);
                let is_new = checker.is_new(command);
                checker.check_command(command, agv, turn.now);
                floor.check_command(command, &statuses, agvs, turn.now, &mut checker.coverage);
                let is_decided_now = command.kind == CommandKind::Transport && command.start == turn.clock;
                if is_decided_now {
                    checker.check_priority(command, agv, turn.clock, turn.now);
                    checker.check_rivals(command);
                }
                if command.start == turn.clock
                    && !matches!(command.kind, CommandKind::Redirect | CommandKind::Abort)
                    && is_new
                {
                    file.check_locations_are_open(command, &mut checker.coverage);
                }
                if is_decided_now && turn.has_read_all_statuses {
                    progress::check_status_is_sound(
                        command,
                        agvs,
                        floor.warehouse.battery.is_some(),
                        turn.now,
                        &mut checker.coverage,
                    );
                }
                if let Some(view) = turn.runtime.view().filter(|_| is_decided_now && turn.has_read_all_statuses) {
                    ports::check_way_is_open(command, agvs, view, &floor.warehouse, turn.now, &mut checker.coverage);
                }
                if is_decided_now
                    && turn.has_read_all_statuses
                    && agv.cut_off_until + Millis::SECOND < turn.now
                    && knows_all_locations
                {
                    checker.check_battery(command, agv);
                }
            }
            Effect::Assignment(assignment) => {
                file.check_assignment(assignment, &mut checker.coverage);
                let agv = &agv(&assignment.agv_id).described;
                assignments.hear(assignment.clone(), agv, &checker.requests, &mut checker.coverage);
            }
            _ => {}
        }
    }
    if turn.has_rival {
        let is_start = |command: &Command| !matches!(command.kind, CommandKind::Redirect | CommandKind::Abort);
        let starts = turn.effects.iter().any(
            |effect| matches!(effect, Effect::Command(command) if is_start(command) && command.start == turn.clock),
        );
        checker.coverage.check(Probe::NothingStartsBesideARival, !starts, format_args!("at {}", turn.now));
    }
    if turn.effects.iter().any(|effect| matches!(effect, Effect::Assignment(_))) {
        assignments.check_each_task_is_assigned_once(&mut checker.coverage);
    }
    for answer in turn.answers {
        if let Answer::Operator(command, result) = &answer {
            check_command_did_as_asked(command, result, &statuses, checker);
        }
        check_answer(answer, file, is_broken, checker);
    }
}

fn check_command_did_as_asked(
    command: &OperatorCommand,
    result: &Result<Applied, OperatorError>,
    statuses: &[&TaskStatus],
    checker: &mut Checker,
) {
    match (command, result) {
        (OperatorCommand::Close(closure), Ok(_)) => {
            let before = checker.closed.insert(closure.name.clone(), closure.part.clone());
            let is_kept = before.is_none_or(|part| part == closure.part);
            checker.coverage.check(Probe::ClosureKeepsItsName, is_kept, format_args!("{closure:?}"));
        }
        (OperatorCommand::Reopen { name, .. }, Ok(_)) => _ = checker.closed.remove(name),
        (OperatorCommand::Settle(Settlement { task_id, verdict: Verdict::Retry, .. }), Ok(_)) => {
            // A cancel that comes just afterwards is answered under its own request id.
            let mut unasked =
                statuses.iter().filter(|status| status.task_id == *task_id && status.request_id.is_none());
            let waits = unasked.all(|status| status.reason != "cancelled on request");
            checker.coverage.check(Probe::TaskThatIsSentBackWaits, waits, format_args!("{task_id}"));
        }
        (_, Err(OperatorError::ClosureNameInUse(_))) => checker.coverage.reach(Probe::ClosureNameIsRefused),
        (_, Err(OperatorError::CancelPending)) => checker.coverage.reach(Probe::SettlementIsRefusedForACancel),
        _ => {}
    }
}

fn check_answer(answer: Answer, file: StateFile, is_broken: bool, checker: &mut Checker) {
    match answer {
        Answer::Task(id, found) => {
            let probe = if is_broken { Probe::GetTaskIsStoredOnABrokenDisk } else { Probe::GetTaskIsStored };
            file.check_get_task(&id, found.as_deref(), probe, &mut checker.coverage);
            found.iter().for_each(|found| checker.check_get_task(&found.task));
        }
        Answer::Quote(quote, true) if is_broken => {
            let is_refused = quote.tasks.iter().all(|status| status.state == TaskState::Rejected && status.try_again);
            checker.coverage.check(Probe::QuoteNeedsAStoredState, is_refused, format_args!("{quote:?}"));
        }
        // The other checks would notice a quote that had changed anything.
        Answer::Quote(..) => {}
        Answer::Operator(OperatorCommand::Settle(_), Err(error)) => {
            let is_expected = matches!(
                error,
                OperatorError::AgvMayYetStart(_) | OperatorError::CancelPending | OperatorError::StateNotStored
            );
            assert!(is_expected, "the operator is refused: {error}");
        }
        // An AGV that has joined may be unknown after a crash.
        Answer::Operator(_, Err(_)) => {}
        Answer::Operator(command, Ok(applied)) => {
            let is_true = is_broken == (applied == Applied::InMemoryOnly);
            checker.coverage.check(
                Probe::OperatorIsToldWhatIsStored,
                is_true,
                format_args!("{command:?}: {applied:?}"),
            );
            checker.coverage.reach_if(matches!(command, OperatorCommand::ReloadScenario), Probe::ScenarioReloaded);
            if let (OperatorCommand::Close(closure), Applied::AndStored) = (&command, applied)
                && let Part::Location(location) = &closure.part
            {
                checker.coverage.check(Probe::ClosureIsStored, file.is_closed(location), format_args!("{closure:?}"));
            }
            checker.coverage.reach_if(matches!(command, OperatorCommand::Settle(_)), Probe::Settled);
        }
    }
}
