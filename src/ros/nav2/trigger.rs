//! A `Trigger` service of the robot's. It is called once, as lifting a shelf is not safe to repeat.

use std::rc::Rc;
use std::task::{Poll, ready};
use std::time::Instant;

use futures::FutureExt;
use r2r::std_srvs::srv::Trigger;
use r2r::{Client, Node};

use super::pending::{Pending, poll};
use crate::ros::node::RosNode;
use crate::ros::qos;

pub struct TriggerClient {
    name: String,
    client: Rc<Client<Trigger::Service>>,
    /// The call under way, and when it began.
    call: Option<(Pending<Trigger::Response>, Instant)>,
}

impl TriggerClient {
    pub fn new(node: &mut Node, name: String) -> r2r::Result<Self> {
        Ok(Self { client: Rc::new(node.create_client(&name, qos::SERVICE)?), name, call: None })
    }

    /// Begins a call, or goes on with the one under way.
    pub fn call(&mut self, ros: &RosNode) -> Poll<Result<(), String>> {
        let result = self.advance(ros.parameters.number("service_timeout"));
        self.call.take_if(|_| result.is_ready());
        result.map_err(|cause| format!("the service {} has failed: {cause}", self.name))
    }

    pub fn is_calling(&self) -> bool {
        self.call.is_some()
    }

    /// The reply to the call under way will not count for the next.
    pub fn give_up(&mut self) {
        self.call = None;
    }

    fn advance(&mut self, timeout: f64) -> Poll<Result<(), String>> {
        let new_call = || (find_and_call(self.client.clone()).boxed_local(), Instant::now());
        let (reply, began) = self.call.get_or_insert_with(new_call);
        if began.elapsed().as_secs_f64() > timeout {
            return Poll::Ready(Err("it has not answered in time".into()));
        }
        let reply = ready!(poll(reply)).map_err(|cause| cause.to_string())?;
        Poll::Ready(if reply.success { Ok(()) } else { Err(reply.message) })
    }
}

async fn find_and_call(client: Rc<Client<Trigger::Service>>) -> r2r::Result<Trigger::Response> {
    Node::is_available(&*client)?.await?;
    client.request(&Trigger::Request::default())?.await
}
