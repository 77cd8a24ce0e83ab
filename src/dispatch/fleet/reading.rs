//! What an AGV's status says about its order.
//!
//! A status speaks of an order in two ways. Every AGV names task ids. A fuller one also echoes the id of
//! the last command, with its outcome.

use super::order::Order;
use super::order_state::{OrderEvent, OrderStage};
use crate::protocol::{Activity, AgvStatus, CommandKind, Load, Outcome};

/// The AGV's answer to a pending change. An `ABORT` that it accepts stays pending until the order ends.
pub enum ChangeAnswer {
    Refused(String),
    Redirected,
}

pub enum Reading {
    Event(OrderEvent),
    NoNews,
    /// The AGV has confirmed the order, and now says nothing of it. This may be an old status that came late.
    Mismatch,
}

/// What the echoed command id and its outcome say.
#[derive(Clone, Copy)]
enum Echo {
    Nothing,
    Accepted,
    Refused,
    Done,
    Failed,
    Aborting,
    Aborted,
}

/// What the task ids say.
#[derive(Clone, Copy)]
enum Mention {
    Nothing,
    UnderWay,
    Finished,
}

pub fn answer_to_change(order: &Order, status: &AgvStatus) -> Option<ChangeAnswer> {
    let counts = !order.is_disputed() || order.is_cancelled_in_dispute();
    let change = order.change_command().filter(|change| status.command_id == Some(change.id) && counts)?;
    if status.outcome == Outcome::Refused {
        return Some(ChangeAnswer::Refused(status.reason.clone()));
    }
    (change.kind == CommandKind::Redirect).then_some(ChangeAnswer::Redirected)
}

/// Call this after acting on [`answer_to_change`], so that `order` has the id of an accepted `REDIRECT`.
pub fn read(order: &Order, status: &AgvStatus) -> Reading {
    let is_loaded = status.load == Load::Shelf || matches!(status.activity, Activity::ToDropoff | Activity::Unloading);
    let progressed = OrderEvent::Progressed(if is_loaded { OrderStage::Loaded } else { OrderStage::Confirmed });
    let failure = || format!("has failed it: {}", status.reason);
    Reading::Event(match (echo(order, status), mention(order, status)) {
        (Echo::Done, _) => OrderEvent::Completed,
        (Echo::Aborted, _) => OrderEvent::Aborted,
        (Echo::Failed, _) if status.load == Load::Empty => OrderEvent::FailedEmpty(failure()),
        (Echo::Failed, _) => OrderEvent::Dropped(failure()),
        (Echo::Aborting, _) if names_order(order, status) => progressed,
        (Echo::Aborting, _) => return Reading::NoNews,
        (Echo::Nothing | Echo::Accepted | Echo::Refused, Mention::Finished) => OrderEvent::Completed,
        (Echo::Refused, Mention::UnderWay | Mention::Nothing) => {
            OrderEvent::Refused(format!("refused it: {}", status.reason))
        }
        (Echo::Accepted, Mention::UnderWay | Mention::Nothing) | (Echo::Nothing, Mention::UnderWay) => progressed,
        (Echo::Nothing, Mention::Nothing) => return read_unmentioned(order, status),
    })
}

fn read_unmentioned(order: &Order, status: &AgvStatus) -> Reading {
    if status.boot_id != order.boot_id {
        Reading::Event(OrderEvent::Dropped("has restarted, and no longer has it".into()))
    } else if order.is_confirmed() {
        Reading::Mismatch
    } else {
        Reading::NoNews
    }
}

fn echo(order: &Order, status: &AgvStatus) -> Echo {
    let Some(echoed) = status.command_id else { return Echo::Nothing };
    let is_about_order = echoed == order.command.id;
    let is_about_abort = order.change_command().is_some_and(|change| change.id == echoed);
    match status.outcome {
        // An AGV that has refused a change goes on echoing that change's id, also if it fails the order later.
        Outcome::Failed if echoed >= order.command.id => Echo::Failed,
        Outcome::Accepted if is_about_abort => Echo::Aborting,
        Outcome::Done if is_about_abort => Echo::Aborted,
        Outcome::Accepted if is_about_order => Echo::Accepted,
        Outcome::Refused if is_about_order => Echo::Refused,
        Outcome::Done if is_about_order => Echo::Done,
        _ => Echo::Nothing,
    }
}

fn mention(order: &Order, status: &AgvStatus) -> Mention {
    let is_under_way = names_order(order, status);
    let names_it_as_finished = status.finished_task_id.as_ref() == Some(&order.command.task_id);
    // If the id was already named as finished, only taking the order up and then dropping its name shows the end.
    let has_come_and_gone = order.is_confirmed() && !is_under_way;
    if names_it_as_finished && (!order.reuses_finished_id || has_come_and_gone) {
        Mention::Finished
    } else if is_under_way {
        Mention::UnderWay
    } else {
        Mention::Nothing
    }
}

fn names_order(order: &Order, status: &AgvStatus) -> bool {
    status.task_id.as_ref() == Some(&order.command.task_id)
}

/// Whether the AGV is at work on an order that an operator has taken from it, or has completed that order.
pub fn has_gone_on_with(withdrawn: &Order, status: &AgvStatus) -> bool {
    let is_at_work =
        names_order(withdrawn, status) && status.activity.is_working() && status.outcome != Outcome::Failed;
    let has_finished = status.finished_task_id.as_ref() == Some(&withdrawn.command.task_id);
    is_at_work || has_finished && !withdrawn.reuses_finished_id
}

/// Whether an AGV that has no order is at work on something.
pub fn is_busy_unasked(status: &AgvStatus) -> bool {
    let names_open_work = status.task_id.is_some() && status.task_id != status.finished_task_id;
    names_open_work || status.activity.is_working()
}
