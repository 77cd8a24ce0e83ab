//! What a vehicle says: its `state` and its `connection`. Fields that the bridge has no use for are not read.

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

use super::messages::LAYOUT_ACTION;
use crate::model::{Point, limits};
use crate::protocol::{Activity, Pose};

/// A state with a thousand nodes in its horizon takes a third of this.
pub const MOST_BYTES: usize = 1 << 20;
/// The ids of the bridge's instant actions end with these.
pub const STATE_REQUEST: &str = "-state";
pub const CANCEL: &str = "-cancel";
pub const STOP_CHARGING: &str = "-stop";
pub const START_PAUSE: &str = "-pause";
pub const STOP_PAUSE: &str = "-resume";
pub const INIT_POSITION: &str = "-position";
/// Those that do not keep a vehicle from taking an order, and the others.
const BESIDE_ORDERS: [&str; 3] = [STATE_REQUEST, START_PAUSE, STOP_PAUSE];
const BEFORE_ORDERS: [&str; 3] = [CANCEL, STOP_CHARGING, INIT_POSITION];
const MOST_ERRORS_SHOWN: usize = 3;
/// The types of error by which a vehicle refuses an order.
const REFUSALS: [&str; 4] = ["validationError", "orderError", "orderUpdateError", "noRouteError"];

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum BadMessage {
    #[error("it is larger than the limit of {MOST_BYTES} bytes")]
    TooLarge,
    #[error("{0}")]
    Malformed(String),
}

pub fn parse<T: DeserializeOwned>(payload: &[u8]) -> Result<T, BadMessage> {
    if payload.len() > MOST_BYTES {
        return Err(BadMessage::TooLarge);
    }
    serde_json::from_slice(payload).map_err(|cause| BadMessage::Malformed(limits::clipped(cause.to_string())))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Connection {
    pub connection_state: ConnectionState,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum ConnectionState {
    Online,
    Offline,
    ConnectionBroken,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct State {
    pub header_id: u64,
    pub timestamp: String,
    pub order_id: String,
    pub order_update_id: u64,
    pub last_node_id: String,
    pub last_node_sequence_id: u64,
    pub node_states: Vec<NodeState>,
    action_states: Vec<ActionState>,
    pub agv_position: Option<AgvPosition>,
    loads: Option<Vec<IgnoredAny>>,
    pub driving: bool,
    paused: Option<bool>,
    pub battery_state: BatteryState,
    operating_mode: String,
    errors: Vec<Error>,
    safety_state: SafetyState,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NodeState {
    #[serde(default)]
    node_id: String,
    pub sequence_id: u64,
    released: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct ActionState {
    action_id: String,
    action_type: Option<String>,
    action_status: ActionStatus,
    result_description: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum ActionStatus {
    Waiting,
    #[serde(alias = "INITIALIZING", alias = "PAUSED")]
    Running,
    Finished,
    Failed,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AgvPosition {
    x: f64,
    y: f64,
    theta: f64,
    pub map_id: String,
    position_initialized: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BatteryState {
    /// Percent.
    battery_charge: f64,
    pub charging: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Error {
    error_type: String,
    error_level: String,
    error_description: Option<String>,
    error_hint: Option<String>,
    error_references: Option<Vec<Reference>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reference {
    reference_key: String,
    /// It should be text, but some vehicles write an id as a number.
    reference_value: Value,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct SafetyState {
    e_stop: String,
    field_violation: bool,
}

/// Why a vehicle can do nothing now: `Activity::Error` or `Activity::Paused`, with the reason.
pub type Outage = (Activity, String);

/// A vehicle's words are cut short, and lose their control characters, as a ROS message cannot hold a NUL.
fn tidied(words: &str) -> String {
    limits::clipped(words.replace(char::is_control, " "))
}

fn is_among(action_id: &str, endings: &[&str]) -> bool {
    endings.iter().any(|ending| action_id.ends_with(ending))
}

impl State {
    pub fn pose(&self) -> Option<Pose> {
        let position = self.agv_position.as_ref().filter(|position| position.position_initialized)?;
        Some(Pose { point: Point { x: position.x, y: position.y }, yaw: position.theta })
    }

    /// From 0 to 1.
    pub fn battery_level(&self) -> f64 {
        self.battery_state.battery_charge / 100.0
    }

    /// `None` if the vehicle cannot tell.
    pub fn is_loaded(&self) -> Option<bool> {
        self.loads.as_ref().map(|loads| !loads.is_empty())
    }

    /// Whether the master control may send it anything.
    pub fn is_automatic(&self) -> bool {
        matches!(self.operating_mode.as_str(), "AUTOMATIC" | "SEMIAUTOMATIC")
    }

    /// This passes by itself, and is no outage. But a vehicle may refuse orders meanwhile.
    pub fn has_field_violation(&self) -> bool {
        self.safety_state.field_violation
    }

    /// How many released nodes it has yet to reach.
    pub fn base_left(&self) -> usize {
        self.base().count()
    }

    /// The ids of those nodes.
    pub fn base(&self) -> impl Iterator<Item = &str> {
        self.node_states.iter().filter(|node| node.released).map(|node| node.node_id.as_str())
    }

    /// The field is optional. Without it, only the bridge's own actions tell, for as long as they are listed.
    pub fn is_paused(&self) -> Option<bool> {
        self.paused.or_else(|| {
            self.action_states.iter().rev().find_map(|action| match action.action_status {
                ActionStatus::Finished if action.action_id.ends_with(START_PAUSE) => Some(true),
                ActionStatus::Finished | ActionStatus::Failed if action.action_id.ends_with(STOP_PAUSE) => Some(false),
                _ => None,
            })
        })
    }

    /// Whether it would refuse a new order, as it still has a node or an action.
    pub fn is_busy(&self) -> bool {
        !self.node_states.is_empty() || self.open_actions().any(|id| !is_among(id, &BESIDE_ORDERS))
    }

    /// Whether it is busy with more than instant actions.
    pub fn has_order(&self) -> bool {
        let is_instant = |id| is_among(id, &BESIDE_ORDERS) || is_among(id, &BEFORE_ORDERS);
        !self.node_states.is_empty() || !self.open_actions().all(is_instant)
    }

    /// The ids of the actions that have neither finished nor failed.
    pub fn open_actions(&self) -> impl Iterator<Item = &str> {
        let is_open =
            |action: &&ActionState| matches!(action.action_status, ActionStatus::Waiting | ActionStatus::Running);
        self.action_states.iter().filter(is_open).map(|action| action.action_id.as_str())
    }

    pub fn action_status(&self, id: &str) -> Option<ActionStatus> {
        self.action(id).map(|action| action.action_status)
    }

    pub fn runs_layout_action(&self) -> bool {
        self.layout_actions(ActionStatus::Running).next().is_some()
    }

    /// Names an action of the layout that has failed in this order, with the vehicle's words.
    pub fn failed_layout_action(&self, order_id: &str) -> Option<String> {
        let is_of_order = |id: &str| id.strip_prefix(order_id).is_some_and(|rest| rest.starts_with('-'));
        let action = self.layout_actions(ActionStatus::Failed).find(|action| is_of_order(&action.action_id))?;
        let name = action.action_type.as_ref().unwrap_or(&action.action_id);
        let words = self.words_on_action(&action.action_id);
        Some(tidied(&if words.is_empty() { name.clone() } else { format!("{name}: {words}") }))
    }

    fn layout_actions(&self, status: ActionStatus) -> impl Iterator<Item = &ActionState> {
        let is_wanted =
            move |action: &&ActionState| action.action_status == status && action.action_id.ends_with(LAYOUT_ACTION);
        self.action_states.iter().filter(is_wanted)
    }

    fn action(&self, id: &str) -> Option<&ActionState> {
        self.action_states.iter().rfind(|action| action.action_id == id)
    }

    /// What it says of an action that has failed. It may be empty.
    pub fn words_on_action(&self, id: &str) -> String {
        let errors = self.words(|error| error.reference("actionId").as_deref() == Some(id) || error.is_fatal());
        errors.or_else(|| self.action(id)?.result_description.as_deref().map(tidied)).unwrap_or_default()
    }

    /// Its words, if it refuses just this version of an order.
    pub fn refusal_of(&self, order_id: &str, update_id: u64) -> Option<String> {
        let is_of_update =
            |error: &Error| error.reference("orderUpdateId").is_none_or(|id| id.parse() == Ok(update_id));
        let is_refusal = |error: &Error| error.is_refusal() || error.reference("orderUpdateId").is_some();
        self.words(|error| {
            error.reference("orderId").as_deref() == Some(order_id) && is_of_update(error) && is_refusal(error)
        })
    }

    /// Its words, if it refuses an order and does not say which.
    pub fn unnamed_refusal(&self) -> Option<String> {
        self.words(|error| error.is_refusal() && error.reference("orderId").is_none())
    }

    /// A pause is none if the bridge has asked for it.
    pub fn outage(&self, is_pause_ordered: bool) -> Option<Outage> {
        if let Some(words) = self.words(Error::is_fatal) {
            return Some((Activity::Error, words));
        }
        let reason = if !self.is_automatic() {
            format!("its operating mode is {}", self.operating_mode)
        } else if self.safety_state.e_stop != "NONE" {
            format!("its emergency stop is active: {}", self.safety_state.e_stop)
        } else if self.paused == Some(true) && !is_pause_ordered {
            "it reports that it is paused".into()
        } else if self.agv_position.is_some() && self.pose().is_none() {
            "its position is not initialised".into()
        } else {
            return None;
        };
        Some((Activity::Paused, tidied(&reason)))
    }

    fn words(&self, is_wanted: impl Fn(&Error) -> bool) -> Option<String> {
        let wanted = self.errors.iter().filter(|error| is_wanted(error));
        let mut words: Vec<String> = wanted.take(MOST_ERRORS_SHOWN).map(Error::words).collect();
        words.dedup();
        (!words.is_empty()).then(|| tidied(&words.join("; ")))
    }
}

impl Error {
    fn is_fatal(&self) -> bool {
        self.error_level == "FATAL"
    }

    fn is_refusal(&self) -> bool {
        REFUSALS.contains(&self.error_type.as_str())
    }

    fn reference(&self, key: &str) -> Option<String> {
        let found = self.error_references.iter().flatten().find(|reference| reference.reference_key == key)?;
        Some(found.reference_value.as_str().map_or_else(|| found.reference_value.to_string(), String::from))
    }

    fn words(&self) -> String {
        let parts = [Some(&self.error_type), self.error_description.as_ref(), self.error_hint.as_ref()];
        let parts: Vec<&str> =
            parts.into_iter().flatten().map(String::as_str).filter(|part| !part.is_empty()).collect();
        parts.join(": ")
    }
}
