//! The base's velocity topic. Some bases take `Twist`, and Jazzy's `diff_drive_controller` takes `TwistStamped`.

use std::time::{Duration, Instant};

use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::{Node, Publisher};

use crate::ros::node::RosNode;
use crate::ros::qos;
use crate::traffic::Velocity;

/// A subscriber of the right type is found well within this time.
const DISCOVERY: Duration = Duration::from_secs(2);
/// After this many waits for a subscriber, each type has been tried twice.
const WAITS_BEFORE_WARNING: u32 = 4;

enum Output {
    Plain(Publisher<Twist>),
    Stamped(Publisher<TwistStamped>),
}

impl Output {
    fn open(node: &mut Node, topic: &str, is_stamped: bool) -> r2r::Result<Self> {
        Ok(match is_stamped {
            true => Self::Stamped(node.create_publisher(topic, qos::RELIABLE)?),
            false => Self::Plain(node.create_publisher(topic, qos::RELIABLE)?),
        })
    }

    fn close(self, node: &mut Node) {
        match self {
            Self::Plain(publisher) => node.destroy_publisher(publisher),
            Self::Stamped(publisher) => node.destroy_publisher(publisher),
        }
    }

    /// A subscriber of the other type does not count.
    fn is_heard(&self) -> bool {
        let subscribers = match self {
            Self::Plain(publisher) => publisher.get_inter_process_subscription_count(),
            Self::Stamped(publisher) => publisher.get_inter_process_subscription_count(),
        };
        subscribers.is_ok_and(|subscribers| subscribers > 0)
    }
}

pub struct CmdVel {
    topic: String,
    /// `None` only while the type is changed, as a node can have a topic with just one type.
    output: Option<Output>,
    is_stamped: bool,
    waiting_since: Instant,
    waits: u32,
    sent_at: Instant,
}

impl CmdVel {
    pub fn new(ros: &mut RosNode, topic: String) -> r2r::Result<Self> {
        let is_stamped = ros.parameters.flag("stamped_cmd_vel");
        let output = Some(Output::open(&mut ros.node, &topic, is_stamped)?);
        Ok(Self { topic, output, is_stamped, waiting_since: Instant::now(), waits: 0, sent_at: Instant::now() })
    }

    /// Call this in each tick. While a base that is up does not listen, the two types are tried in turn.
    pub fn match_subscriber(&mut self, ros: &mut RosNode, is_base_up: bool) -> r2r::Result<()> {
        let is_heard = self.output.as_ref().is_some_and(Output::is_heard);
        if is_heard && std::mem::take(&mut self.waits) > 0 {
            ros.log.info(&format!("{} is taken as {}", self.topic, type_name(self.is_stamped)));
        }
        if is_heard || !is_base_up {
            self.waiting_since = Instant::now();
        }
        if self.waiting_since.elapsed() < DISCOVERY {
            return Ok(());
        }
        self.waiting_since = Instant::now();
        self.waits += 1;
        if self.waits == WAITS_BEFORE_WARNING {
            ros.log.warn(&self.complaint(ros));
        }
        if !ros.parameters.is_given("stamped_cmd_vel") {
            self.is_stamped = !self.is_stamped;
            self.output.take().into_iter().for_each(|output| output.close(&mut ros.node));
            self.output = Some(Output::open(&mut ros.node, &self.topic, self.is_stamped)?);
        }
        Ok(())
    }

    fn complaint(&self, ros: &RosNode) -> String {
        let (topic, sent, other) = (&self.topic, type_name(self.is_stamped), type_name(!self.is_stamped));
        if ros.parameters.is_given("stamped_cmd_vel") {
            format!("nothing takes {topic} as {sent}. If the base takes {other}, change or unset stamped_cmd_vel")
        } else {
            format!("nothing takes {topic} as {sent} or as {other}, so the base cannot be driven")
        }
    }

    pub fn silent_for(&self) -> Duration {
        self.sent_at.elapsed()
    }

    pub fn send(&mut self, ros: &mut RosNode, velocity: Velocity) {
        let mut twist = Twist::default();
        twist.linear.x = velocity.forward;
        twist.angular.z = velocity.turning;
        self.sent_at = Instant::now();
        match &self.output {
            Some(Output::Plain(publisher)) => ros.publish(publisher, &twist),
            Some(Output::Stamped(publisher)) => {
                let mut stamped = TwistStamped { twist, ..TwistStamped::default() };
                stamped.header.stamp = ros.stamp();
                ros.publish(publisher, &stamped);
            }
            None => {}
        }
    }
}

fn type_name(is_stamped: bool) -> &'static str {
    if is_stamped { "TwistStamped" } else { "Twist" }
}
