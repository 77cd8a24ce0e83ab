//! What the bridge has to say for one vehicle, and the headers and ids of its messages.

use serde::Serialize;

use super::messages::{Action, OrderMessage};
use crate::model::{Millis, Vda5050Settings};
use crate::protocol::{AgvStatus, EquipmentRequest};
use crate::traffic::WayRequest;

#[derive(Clone, Debug)]
pub enum Effect {
    /// For the broker, with QoS 0 and not retained.
    Publish {
        topic: String,
        payload: Vec<u8>,
    },
    Status(AgvStatus),
    /// For the traffic node.
    WayRequest(WayRequest),
    /// For the scheduler.
    EquipmentRequest(EquipmentRequest),
    Info(String),
    Warning(String),
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Envelope<'a, T> {
    header_id: u32,
    timestamp: String,
    version: &'a str,
    manufacturer: &'a str,
    serial_number: &'a str,
    #[serde(flatten)]
    body: T,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct InstantActions<'a> {
    actions: [&'a Action; 1],
    /// Version 1.1's name for the same list, which some vehicles of version 2.0 still read.
    #[serde(skip_serializing_if = "Option::is_none")]
    instant_actions: Option<[&'a Action; 1]>,
}

pub struct Outbox {
    pub effects: Vec<Effect>,
    /// Makes the ids differ from those of any earlier run.
    id_prefix: String,
    ids_made: u64,
    orders_sent: u32,
    instant_actions_sent: u32,
}

pub fn is_version_2_0(settings: &Vda5050Settings) -> bool {
    settings.version.starts_with("2.0.")
}

impl Outbox {
    pub fn new(id_prefix: String) -> Self {
        Self { effects: Vec::new(), id_prefix, ids_made: 0, orders_sent: 0, instant_actions_sent: 0 }
    }

    pub fn new_id(&mut self) -> String {
        self.ids_made += 1;
        format!("{}-{}", self.id_prefix, self.ids_made)
    }

    pub fn send_order(&mut self, order: &OrderMessage, settings: &Vda5050Settings, clock: Millis) {
        self.effects.push(publish("order", &mut self.orders_sent, order, settings, clock));
    }

    pub fn send_instant_action(&mut self, action: &Action, settings: &Vda5050Settings, clock: Millis) {
        let body = InstantActions { actions: [action], instant_actions: is_version_2_0(settings).then_some([action]) };
        self.effects.push(publish("instantActions", &mut self.instant_actions_sent, body, settings, clock));
    }
}

fn publish(topic: &str, sent: &mut u32, body: impl Serialize, settings: &Vda5050Settings, clock: Millis) -> Effect {
    let envelope = Envelope {
        header_id: std::mem::replace(sent, sent.wrapping_add(1)),
        timestamp: format!("{:.3}", jiff::Timestamp::from_millisecond(clock.0).unwrap_or_default()),
        version: &settings.version,
        manufacturer: &settings.manufacturer,
        serial_number: &settings.serial_number,
        body,
    };
    let payload = serde_json::to_vec(&envelope).expect("a message is plain data");
    Effect::Publish { topic: settings.topic(topic), payload }
}
