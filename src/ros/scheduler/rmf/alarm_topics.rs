//! Listens to `fire_alarm_trigger`.

use std::time::Instant;

use itertools::Itertools;
use r2r::std_msgs::msg::Bool;

use super::alarm::FireAlarm;
use super::topics::rmf_name;
use crate::protocol::FleetMode;
use crate::ros::inbox::Inbox;
use crate::ros::node::RosNode;
use crate::ros::qos;
use crate::runtime::{Event, OperatorCommand};

pub struct AlarmTopics {
    /// Open-RMF latches the alarm. `ros2 topic pub` does not, and would not reach a subscription that asks for it.
    live: Vec<Inbox<Bool>>,
    latched: Vec<Inbox<Bool>>,
    alarm: FireAlarm,
    /// As of the last turn.
    mode: FleetMode,
    began: Instant,
}

impl AlarmTopics {
    /// The building's alarm is also heard by a fleet that has a namespace of its own.
    pub fn new(ros: &mut RosNode) -> Self {
        let (mut live, mut latched) = (Vec::new(), Vec::new());
        for topic in [rmf_name(ros, "fire_alarm_trigger"), "/fire_alarm_trigger".into()].iter().dedup() {
            for (inboxes, qos) in [(&mut live, qos::RELIABLE), (&mut latched, qos::LATCHED)] {
                // A policy of SROS 2 may forbid the topic.
                match Inbox::topic(&mut ros.node, topic, qos) {
                    Ok(inbox) => inboxes.push(inbox),
                    Err(cause) => ros.log.warn(&format!("a fire alarm on {topic} will not be heard: {cause}")),
                }
            }
        }
        Self { live, latched, alarm: FireAlarm::default(), mode: FleetMode::Run, began: Instant::now() }
    }

    pub fn follow(&mut self, mode: FleetMode) {
        self.mode = mode;
    }

    /// Call this after each spin.
    pub fn listen(&mut self, ros: &mut RosNode) -> Option<Event> {
        let now = self.began.elapsed();
        self.latched.iter_mut().flatten().for_each(|message| self.alarm.take_latched(message.data, now));
        self.live.iter_mut().flatten().for_each(|message| self.alarm.take_live(message.data, now));
        if !self.alarm.poll(self.mode, now) {
            return None;
        }
        ros.log.warn("the fire alarm sounds, so the fleet is evacuated until an operator ends that");
        self.mode = FleetMode::Evacuate;
        Some(Event::Operator(OperatorCommand::SetMode(FleetMode::Evacuate), Box::new(drop)))
    }
}
