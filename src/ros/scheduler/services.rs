//! The scheduler's services. Each call becomes an event that carries its way back to the caller.

use r2r::agv_scheduler::msg::{self, TaskStatus};
use r2r::agv_scheduler::srv::{GetTask, Quote, SetClosure, SetFleetMode, SetInService, SetShelf, SettleTask};
use r2r::std_srvs::srv::Trigger;
use r2r::{ServiceRequest, WrappedServiceTypeSupport};
use tokio::runtime::Handle;

use crate::dispatch::{self, OperatorError, Settlement, Verdict};
use crate::document::excerpt;
use crate::model::empty_as_none;
use crate::protocol::Request;
use crate::ros::convert;
use crate::ros::inbox::Inbox;
use crate::ros::node::RosNode;
use crate::runtime::{Applied, Event, OperatorCommand, Query, Reply, StoredTask};
use crate::store::{Backup, StoreError};

pub fn offer(ros: &mut RosNode) -> r2r::Result<Vec<Inbox<Event>>> {
    let (node, tokio) = (&mut ros.node, ros.tokio.clone());
    Ok(vec![
        Inbox::service(node, "get_task")?.read_by(get_task),
        Inbox::service(node, "quote")?.read_by(quote),
        Inbox::service(node, "pause_dispatch")?.read_by(|call| triggered(OperatorCommand::SetPaused(true), call)),
        Inbox::service(node, "resume_dispatch")?.read_by(|call| triggered(OperatorCommand::SetPaused(false), call)),
        Inbox::service(node, "set_fleet_mode")?.read_by(set_fleet_mode),
        Inbox::service(node, "set_in_service")?.read_by(set_in_service),
        Inbox::service(node, "settle_task")?.read_by(settle_task),
        Inbox::service(node, "set_shelf")?.read_by(set_shelf),
        Inbox::service(node, "close")?.read_by(|call| set_closure(call, true)),
        Inbox::service(node, "reopen")?.read_by(|call| set_closure(call, false)),
        Inbox::service(node, "reload_scenario")?.read_by(|call| triggered(OperatorCommand::ReloadScenario, call)),
        Inbox::service(node, "backup_state")?.read_by(move |call| backup_state(call, tokio.clone())),
    ])
}

fn get_task(call: ServiceRequest<GetTask::Service>) -> Event {
    let id = call.message.task_id.as_str().into();
    let reply = reply_to(call, |result| match result {
        Ok(Some(StoredTask { task, status })) => {
            GetTask::Response { found: true, status: convert::task_status(status), task: convert::task(task) }
        }
        Ok(None) => GetTask::Response::default(),
        Err(cause) => {
            let reason = format!("the state file cannot be read: {cause}");
            GetTask::Response {
                status: TaskStatus { reason, try_again: true, ..Default::default() },
                ..Default::default()
            }
        }
    });
    Event::Query(Query::Task(id, reply))
}

fn quote(mut call: ServiceRequest<Quote::Service>) -> Event {
    let tasks = std::mem::take(&mut call.message.tasks).into_iter().map(convert::read_task).collect();
    let relative = call.message.relative;
    let reply = reply_to(call, |quote: dispatch::Quote| Quote::Response {
        tasks: quote.tasks.into_iter().map(convert::task_status).collect(),
        turning_late: quote.turning_late.iter().map(ToString::to_string).collect(),
    });
    Event::Query(Query::Quote(Request { tasks, relative, ..Request::default() }, reply))
}

fn triggered(command: OperatorCommand, call: ServiceRequest<Trigger::Service>) -> Event {
    operator_event(command, call, |success, message| Trigger::Response { success, message })
}

/// A call with an unknown mode is answered at once, and becomes no event.
fn set_fleet_mode(call: ServiceRequest<SetFleetMode::Service>) -> Option<Event> {
    let Ok(mode) = call.message.mode.parse() else {
        let message = format!("mode is {}, but must be run, hold or evacuate", excerpt(&call.message.mode));
        let _ = call.respond(SetFleetMode::Response { success: false, message });
        return None;
    };
    let response = |success, message| SetFleetMode::Response { success, message };
    Some(operator_event(OperatorCommand::SetMode(mode), call, response))
}

fn set_in_service(call: ServiceRequest<SetInService::Service>) -> Event {
    let SetInService::Request { agv_id, in_service } = &call.message;
    let command = OperatorCommand::SetInService { agv: agv_id.as_str().into(), in_service: *in_service };
    operator_event(command, call, |success, message| SetInService::Response { success, message })
}

/// A call with an unknown outcome is answered at once, and becomes no event.
fn settle_task(call: ServiceRequest<SettleTask::Service>) -> Option<Event> {
    let request = call.message.clone();
    let verdict = match request.outcome {
        2 => Verdict::Retry,
        3 => Verdict::Delivered,
        4 => Verdict::Cancelled,
        5 => Verdict::Failed,
        other => {
            let message = format!("outcome is {other}, but must be RETRY=2, DELIVERED=3, CANCELLED=4 or FAILED=5");
            let _ = call.respond(SettleTask::Response { success: false, message });
            return None;
        }
    };
    let command = OperatorCommand::Settle(Settlement {
        task_id: request.task_id.into(),
        verdict,
        shelf_location: empty_as_none::read(request.shelf_location),
        is_forced: request.force,
    });
    Some(operator_event(command, call, |success, message| SettleTask::Response { success, message }))
}

fn set_shelf(call: ServiceRequest<SetShelf::Service>) -> Event {
    let SetShelf::Request { shelf, location } = call.message.clone();
    let command = OperatorCommand::SetShelf { shelf: shelf.into(), location: empty_as_none::read(location) };
    operator_event(command, call, |success, message| SetShelf::Response { success, message })
}

/// A call that does not say what it is about is answered at once, and becomes no event.
fn set_closure(call: ServiceRequest<SetClosure::Service>, closes: bool) -> Option<Event> {
    let SetClosure::Request { name, location, lane_from, lane_to, x, y, level, device } = call.message.clone();
    let command = match convert::read_closure(msg::Closure {
        name: name.clone(),
        location,
        lane_from,
        lane_to,
        x,
        y,
        level,
        device,
    }) {
        Ok(closure) if closes => OperatorCommand::Close(closure),
        Ok(closure) => OperatorCommand::Reopen { name: closure.name.clone(), like: Some(closure) },
        Err(_) if !closes && !name.is_empty() => OperatorCommand::Reopen { name, like: None },
        Err(message) => {
            let _ = call.respond(SetClosure::Response { success: false, message });
            return None;
        }
    };
    Some(operator_event(command, call, |success, message| SetClosure::Response { success, message }))
}

/// The caller does not choose the path, or anybody in the ROS domain could have any file overwritten.
fn backup_state(call: ServiceRequest<Trigger::Service>, tokio: Handle) -> Event {
    let write = move |backup: Result<Backup, StoreError>| {
        let path = Backup::write_as_of_now(backup);
        let success = path.is_ok();
        let _ = call.respond(Trigger::Response {
            success,
            message: path.map_or_else(|cause| cause, |path| path.display().to_string()),
        });
    };
    Event::Query(Query::Backup(Box::new(move |backup| drop(tokio.spawn_blocking(move || write(backup))))))
}

fn operator_event<T: WrappedServiceTypeSupport + 'static>(
    command: OperatorCommand,
    call: ServiceRequest<T>,
    response: fn(bool, String) -> T::Response,
) -> Event {
    let reply = reply_to(call, move |result: Result<_, OperatorError>| match result {
        Ok(Applied::AndStored) => response(true, String::new()),
        Ok(Applied::InMemoryOnly) => {
            response(true, "done, but a restart would undo it, as the state file cannot be written".into())
        }
        Err(error) => response(false, error.to_string()),
    });
    Event::Operator(command, reply)
}

/// A response that cannot be sent is dropped: its caller has gone.
fn reply_to<T: WrappedServiceTypeSupport + 'static, Answer>(
    call: ServiceRequest<T>,
    response: impl FnOnce(Answer) -> T::Response + 'static,
) -> Reply<Answer> {
    Box::new(|answer| drop(call.respond(response(answer))))
}
