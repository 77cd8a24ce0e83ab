//! A `Trigger` service of the robot's. It is called once, as lifting a shelf is not safe to repeat.

use std::task::Poll;
use std::time::Instant;

use futures::FutureExt;
use r2r::std_srvs::srv::Trigger;
use r2r::{Client, Node};

use super::pending::{Pending, poll};
use crate::ros::node::RosNode;
use crate::ros::qos;

enum Stage {
    Finding(Pending<()>),
    Calling(Pending<Trigger::Response>),
}

pub struct TriggerClient {
    name: String,
    client: Client<Trigger::Service>,
    call: Option<(Stage, Instant)>,
}

impl TriggerClient {
    pub fn new(node: &mut Node, name: String) -> r2r::Result<Self> {
        Ok(Self { client: node.create_client(&name, qos::SERVICE)?, name, call: None })
    }

    /// Begins a call, or goes on with the one under way.
    pub fn call(&mut self, ros: &RosNode) -> Poll<Result<(), String>> {
        let result = self
            .advance(ros.parameters.number("service_timeout"))
            .unwrap_or_else(|cause| Poll::Ready(Err(cause.to_string())));
        self.call.take_if(|_| result.is_ready());
        result.map_err(|cause| format!("the service {} has failed: {cause}", self.name))
    }

    /// The reply to the call under way will not count for the next.
    pub fn give_up(&mut self) {
        self.call = None;
    }

    fn advance(&mut self, timeout: f64) -> r2r::Result<Poll<Result<(), String>>> {
        let (stage, began) = match &mut self.call {
            Some(call) => call,
            none => none.insert((Stage::Finding(Node::is_available(&self.client)?.boxed_local()), Instant::now())),
        };
        match stage {
            _ if began.elapsed().as_secs_f64() > timeout => {
                return Ok(Poll::Ready(Err("it has not answered in time".into())));
            }
            Stage::Finding(found) => {
                if poll(found)?.is_ready() {
                    *stage = Stage::Calling(self.client.request(&Trigger::Request::default())?.boxed_local());
                }
            }
            Stage::Calling(reply) => {
                return Ok(poll(reply)?.map(|reply| if reply.success { Ok(()) } else { Err(reply.message) }));
            }
        }
        Ok(Poll::Pending)
    }
}
