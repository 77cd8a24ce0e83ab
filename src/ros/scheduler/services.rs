//! The scheduler's services. A reply to one that changes something waits for the commit.

use r2r::agv_scheduler::srv::{GetTask, Quote, SetInService, SettleTask};
use r2r::std_srvs::srv::Trigger;
use r2r::{Node, ServiceRequest, WrappedServiceTypeSupport};

use crate::dispatch::{Dispatcher, Settlement, Verdict};
use crate::ros::convert;
use crate::ros::shell::Inbox;

type Calls<T> = Inbox<ServiceRequest<T>>;
/// Is told whether the commit has failed.
type Reply = Box<dyn FnOnce(bool)>;

pub struct Services {
    get_task: Calls<GetTask::Service>,
    quote: Calls<Quote::Service>,
    pause: Calls<Trigger::Service>,
    resume: Calls<Trigger::Service>,
    set_in_service: Calls<SetInService::Service>,
    settle_task: Calls<SettleTask::Service>,
    replies: Vec<Reply>,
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
            replies: Vec::new(),
        })
    }

    pub fn serve(&mut self, dispatcher: &mut Dispatcher) {
        for call in &mut self.get_task {
            let found = dispatcher.task_status(&call.message.task_id).zip(dispatcher.task(&call.message.task_id));
            let response = found.map(|(status, task)| GetTask::Response {
                found: true,
                status: convert::status(status),
                task: convert::task(task),
            });
            self.replies.push(Box::new(|_| drop(call.respond(response.unwrap_or_default()))));
        }
        self.quote.answer(|request| {
            let quote =
                dispatcher.quote(request.tasks.iter().cloned().map(convert::read_task).collect(), request.relative);
            Quote::Response {
                tasks: quote.tasks.into_iter().map(convert::status).collect(),
                turning_late: quote.turning_late,
            }
        });
        for (calls, is_paused) in [(&mut self.pause, true), (&mut self.resume, false)] {
            for call in calls {
                dispatcher.set_paused(is_paused);
                self.replies.push(reply(call, Ok(()), |success, message| Trigger::Response { success, message }));
            }
        }
        for call in &mut self.set_in_service {
            let result = dispatcher.set_in_service(&call.message.agv_id, call.message.in_service);
            self.replies.push(reply(call, result, |success, message| SetInService::Response { success, message }));
        }
        for call in &mut self.settle_task {
            let result = settlement(&call.message).and_then(|word| dispatcher.settle(&call.message.task_id, word));
            self.replies.push(reply(call, result, |success, message| SettleTask::Response { success, message }));
        }
    }

    pub fn reply(&mut self, has_commit_failed: bool) {
        self.replies.drain(..).for_each(|reply| reply(has_commit_failed));
    }
}

fn settlement(request: &SettleTask::Request) -> Result<Settlement<'_>, String> {
    let verdict = match request.outcome {
        2 => Verdict::Retry,
        3 => Verdict::Delivered,
        4 => Verdict::Cancelled,
        5 => Verdict::Failed,
        other => return Err(format!("outcome is {other}, but must be RETRY=2, DELIVERED=3, CANCELLED=4 or FAILED=5")),
    };
    Ok(Settlement { verdict, shelf_location: &request.shelf_location, is_forced: request.force })
}

fn reply<T: WrappedServiceTypeSupport + 'static>(
    call: ServiceRequest<T>,
    result: Result<(), String>,
    response: fn(bool, String) -> T::Response,
) -> Reply {
    Box::new(move |has_commit_failed| {
        let caveat = if has_commit_failed {
            "done, but a restart would undo it, as the state file cannot be written"
        } else {
            ""
        };
        let _ = call.respond(response(result.is_ok(), result.err().unwrap_or_else(|| caveat.into())));
    })
}
