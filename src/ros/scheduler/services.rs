//! The scheduler's services. Each call becomes an event that carries its way back to the caller.

use r2r::agv_scheduler::msg::{self, TaskStatus};
use r2r::agv_scheduler::srv::{GetTask, Quote, SetClosure, SetInService, SetShelf, SettleTask};
use r2r::std_srvs::srv::Trigger;
use r2r::{Node, ServiceRequest, WrappedServiceTypeSupport};
use tokio::runtime::Handle;

use crate::dispatch::{self, OperatorError, Settlement, Verdict};
use crate::model::empty_as_none;
use crate::ros::convert;
use crate::ros::inbox::Inbox;
use crate::runtime::{Applied, Event, OperatorCommand, Query, Reply, StoredTask};
use crate::store::{Backup, StoreError};

type Calls<T> = Inbox<ServiceRequest<T>>;

pub struct Services {
    get_task: Calls<GetTask::Service>,
    quote: Calls<Quote::Service>,
    pause: Calls<Trigger::Service>,
    resume: Calls<Trigger::Service>,
    set_in_service: Calls<SetInService::Service>,
    settle_task: Calls<SettleTask::Service>,
    set_shelf: Calls<SetShelf::Service>,
    close: Calls<SetClosure::Service>,
    reopen: Calls<SetClosure::Service>,
    reload_scenario: Calls<Trigger::Service>,
    backup_state: Calls<Trigger::Service>,
}

impl Services {
    pub fn new(node: &mut Node) -> r2r::Result<Self> {
        Ok(Self {
            get_task: Inbox::service(node, "get_task")?,
            quote: Inbox::service(node, "quote")?,
            pause: Inbox::service(node, "pause_dispatch")?,
            resume: Inbox::service(node, "resume_dispatch")?,
            set_in_service: Inbox::service(node, "set_in_service")?,
            settle_task: Inbox::service(node, "settle_task")?,
            set_shelf: Inbox::service(node, "set_shelf")?,
            close: Inbox::service(node, "close")?,
            reopen: Inbox::service(node, "reopen")?,
            reload_scenario: Inbox::service(node, "reload_scenario")?,
            backup_state: Inbox::service(node, "backup_state")?,
        })
    }

    pub fn take_calls(&mut self, tokio: &Handle) -> Vec<Event> {
        let mut events: Vec<Event> = self.get_task.by_ref().map(get_task).collect();
        events.extend(self.quote.by_ref().map(quote));
        events.extend(self.pause.by_ref().map(|call| triggered(OperatorCommand::SetPaused(true), call)));
        events.extend(self.resume.by_ref().map(|call| triggered(OperatorCommand::SetPaused(false), call)));
        events.extend(self.set_in_service.by_ref().map(set_in_service));
        events.extend(self.settle_task.by_ref().filter_map(settle_task));
        events.extend(self.set_shelf.by_ref().map(set_shelf));
        events.extend(self.close.by_ref().filter_map(|call| set_closure(call, true)));
        events.extend(self.reopen.by_ref().filter_map(|call| set_closure(call, false)));
        events.extend(self.reload_scenario.by_ref().map(|call| triggered(OperatorCommand::ReloadScenario, call)));
        events.extend(self.backup_state.by_ref().map(|call| backup_state(call, tokio.clone())));
        events
    }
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
    Event::Query(Query::Quote { tasks, relative, reply })
}

fn triggered(command: OperatorCommand, call: ServiceRequest<Trigger::Service>) -> Event {
    operator_event(command, call, |success, message| Trigger::Response { success, message })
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
    let SetClosure::Request { name, location, lane_from, lane_to, x, y } = call.message.clone();
    let command = match convert::read_closure(msg::Closure { name: name.clone(), location, lane_from, lane_to, x, y }) {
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
