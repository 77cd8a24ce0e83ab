//! The topics of Open-RMF's doors and lifts. Their types are looked up by name, once the site has such a device.

use std::time::{Duration, Instant};

use r2r::{PublisherUntyped, QosProfile};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::building::{Building, Supervisors};
use super::messages::{DoorState, LiftState, SupervisorHeartbeat};
use crate::dispatch::DeviceKind;
use crate::ros::clock::Interval;
use crate::ros::inbox::Inbox;
use crate::ros::node::RosNode;
use crate::ros::qos;
use crate::runtime::{Event, Runtime};

/// No request goes out sooner. By then DDS has found the supervisors, other wires have reported, and a fleet that has
/// outlived this node's state has claimed again what it is using.
const LISTENING_TIME: Duration = Duration::from_secs(2);
const LOOK_FOR_SUPERVISOR_EVERY: Duration = Duration::from_millis(250);

/// The full name of one of Open-RMF's topics.
pub fn rmf_name(ros: &RosNode, topic: &str) -> String {
    let own = ros.node.namespace().unwrap_or_default();
    let namespace = ros.parameters.text_unless_empty("rmf_namespace").unwrap_or(own);
    let parts = namespace.split('/').chain([topic]).filter(|part| !part.is_empty());
    parts.flat_map(|part| ["/", part]).collect()
}

enum Message {
    Door(DoorState),
    Heartbeat(SupervisorHeartbeat),
    Lift(LiftState),
}

/// The way to all doors, or to all lifts.
struct Channel {
    inboxes: Vec<Inbox<Message>>,
    to_supervisor: PublisherUntyped,
    to_devices: PublisherUntyped,
    devices_topic: String,
    is_supervised: bool,
    had_reader: bool,
    looking: Interval,
}

impl Channel {
    fn open(ros: &mut RosNode, kind: DeviceKind) -> r2r::Result<Self> {
        if kind == DeviceKind::Door {
            let inboxes = vec![
                inbox(ros, "door_states", "rmf_door_msgs/msg/DoorState", Message::Door)?,
                inbox(ros, "door_supervisor_heartbeat", "rmf_door_msgs/msg/SupervisorHeartbeat", Message::Heartbeat)?,
            ];
            return Self::new(ros, inboxes, "door_requests", "rmf_door_msgs/msg/DoorRequest", qos::RELIABLE);
        }
        let inboxes = vec![inbox(ros, "lift_states", "rmf_lift_msgs/msg/LiftState", Message::Lift)?];
        // With a longer history, a supervisor that restarts would send the cabin on its old rides again.
        Self::new(ros, inboxes, "lift_requests", "rmf_lift_msgs/msg/LiftRequest", qos::LATCHED)
    }

    fn new(
        ros: &mut RosNode,
        inboxes: Vec<Inbox<Message>>,
        topic: &str,
        kind: &str,
        qos: QosProfile,
    ) -> r2r::Result<Self> {
        let (supervisors_topic, devices_topic) = (rmf_name(ros, &format!("adapter_{topic}")), rmf_name(ros, topic));
        Ok(Self {
            inboxes,
            to_supervisor: ros.node.create_publisher_untyped(&supervisors_topic, kind, qos.clone())?,
            to_devices: ros.node.create_publisher_untyped(&devices_topic, kind, qos)?,
            devices_topic,
            is_supervised: true,
            had_reader: false,
            looking: Interval::new(LOOK_FOR_SUPERVISOR_EVERY),
        })
    }

    /// A supervisor reads the one topic and writes the other, while a recorder only reads. If the devices' topic is
    /// remapped, not even this node is listed under its name, and any reader passes for a supervisor.
    fn is_supervised(&mut self, ros: &RosNode) -> bool {
        let has_reader = self.to_supervisor.get_inter_process_subscription_count().is_ok_and(|count| count > 0);
        if self.looking.is_due() | (std::mem::replace(&mut self.had_reader, has_reader) != has_reader) {
            let writers = ros.node.get_publishers_info_by_topic(&self.devices_topic, false).unwrap_or_default();
            self.is_supervised = has_reader && writers.len() != 1;
        }
        self.is_supervised
    }

    fn send(&self, request: Value, is_direct: bool) -> r2r::Result<()> {
        if is_direct {
            self.to_devices.publish(request.clone())?;
        }
        self.to_supervisor.publish(request)
    }
}

fn inbox<T: DeserializeOwned + 'static>(
    ros: &mut RosNode,
    topic: &str,
    kind: &str,
    wrap: fn(T) -> Message,
) -> r2r::Result<Inbox<Message>> {
    let topic = rmf_name(ros, topic);
    let inbox = Inbox::untyped(&mut ros.node, &topic, kind, qos::SENSOR.keep_last(100))?;
    Ok(inbox.read_by(move |json| T::deserialize(json.ok()?).ok().map(wrap)))
}

pub struct DeviceTopics {
    building: Building,
    doors: Option<Channel>,
    lifts: Option<Channel>,
    /// The kinds whose channel has been tried, and when the last was.
    tried: Vec<DeviceKind>,
    tried_at: Instant,
}

impl DeviceTopics {
    pub fn new(ros: &RosNode) -> r2r::Result<Self> {
        let building = Building::new(ros.node.fully_qualified_name()?);
        Ok(Self { building, doors: None, lifts: None, tried: Vec::new(), tried_at: Instant::now() })
    }

    /// Call this after each spin, with the events of the other wires. Adds the reports of Open-RMF's devices.
    pub fn listen(&mut self, ros: &RosNode, events: &mut Vec<Event>) {
        let (building, now) = (&mut self.building, ros.now().unwrap_or_default());
        for event in &*events {
            if let Event::DeviceReport(report) | Event::DeviceCall(report, _) = event {
                building.note_other_wire(&report.device, now);
            }
        }
        let inboxes = self.doors.iter_mut().chain(&mut self.lifts).flat_map(|channel| &mut channel.inboxes);
        for message in inboxes.flatten() {
            match message {
                Message::Door(state) => events.extend(building.take_door_state(state, now).map(Event::DeviceReport)),
                Message::Heartbeat(heartbeat) => building.take_heartbeat(heartbeat),
                Message::Lift(state) => events.extend(building.take_lift_state(state, now).map(Event::DeviceReport)),
            }
        }
    }

    /// Call this after each turn. It sends the requests that are due.
    pub fn follow(&mut self, ros: &mut RosNode, runtime: &Runtime) {
        self.building.follow(runtime.device_requests());
        self.open_channels(ros);
        let Some(now) = ros.now().filter(|_| self.tried_at.elapsed() >= LISTENING_TIME) else { return };
        let [of_doors, of_lifts] = [&mut self.doors, &mut self.lifts]
            .map(|channel| channel.as_mut().is_some_and(|channel| channel.is_supervised(ros)));
        for request in self.building.poll(Supervisors { of_doors, of_lifts }, now) {
            let Some(channel) = (if request.is_for_door() { &self.doors } else { &self.lifts }) else { continue };
            if let Err(cause) = channel.send(request.to_json(self.building.requester()), request.is_direct) {
                ros.log.warn(&format!("the request to {:?} cannot be published: {cause}", request.device));
            }
        }
    }

    fn open_channels(&mut self, ros: &mut RosNode) {
        for (kind, channel) in [(DeviceKind::Door, &mut self.doors), (DeviceKind::Lift, &mut self.lifts)] {
            if self.tried.contains(&kind) || !self.building.has_any(kind) {
                continue;
            }
            self.tried.push(kind);
            self.tried_at = Instant::now();
            match Channel::open(ros, kind) {
                Ok(opened) => *channel = Some(opened),
                Err(r2r::Error::InvalidMessageType { .. }) => ros.log.info(&format!(
                    "Open-RMF's {kind}s cannot be driven, as this package was built without rmf_{kind}_msgs"
                )),
                Err(cause) => ros.log.warn(&format!("Open-RMF's {kind}s cannot be driven: {cause}")),
            }
        }
    }
}
