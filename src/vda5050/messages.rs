//! The parts of the messages that go to a vehicle, with the standard's names.

use serde::Serialize;
use serde_json::Value;

use crate::model::ActionSettings;
pub use crate::roadmap::Blocking;
use crate::roadmap::{LayoutAction, Manner};

/// The id of an action that the layout requires ends with this, and no other does.
pub const LAYOUT_ACTION: &str = "-layout";

/// An order, or one update of it, without its header.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct OrderMessage {
    pub order_id: String,
    pub order_update_id: u64,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Node {
    pub node_id: String,
    pub sequence_id: u64,
    pub released: bool,
    pub node_position: NodePosition,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct NodePosition {
    pub x: f64,
    pub y: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta: Option<f64>,
    #[serde(rename = "allowedDeviationXY", skip_serializing_if = "Option::is_none")]
    pub allowed_deviation: Option<f64>,
    /// The same again, as the schema of version 2.0 spells it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allowed_deviation_xy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allowed_deviation_theta: Option<f64>,
    pub map_id: String,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Edge {
    pub edge_id: String,
    pub sequence_id: u64,
    pub released: bool,
    pub start_node_id: String,
    pub end_node_id: String,
    #[serde(flatten)]
    pub manner: Manner,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Action {
    pub action_type: String,
    pub action_id: String,
    pub blocking_type: Blocking,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub action_parameters: Vec<Parameter>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Parameter {
    key: String,
    value: Value,
}

impl Action {
    pub fn plain(action_type: &str, action_id: String, blocking_type: Blocking) -> Self {
        Self { action_type: action_type.into(), action_id, blocking_type, action_parameters: Vec::new() }
    }

    pub fn of_layout(action: &LayoutAction, action_id: String) -> Self {
        let mut sent = Self::plain(&action.action_type, action_id, action.blocking);
        action.parameters.iter().for_each(|(key, value)| sent.add_parameter(key, value.clone()));
        sent
    }

    /// One that it has already keeps its value.
    pub fn add_parameter(&mut self, key: &str, value: Value) {
        if self.action_parameters.iter().all(|parameter| parameter.key != key) {
            self.action_parameters.push(Parameter { key: key.into(), value });
        }
    }

    /// A parameter that is `$location` or `$shelf` gets that name, and is left out if there is none.
    pub fn of(settings: &ActionSettings, action_id: String, location: Option<&str>, shelf: Option<&str>) -> Self {
        let parameter = |(key, value): (&String, &Value)| {
            let value = match value.as_str() {
                Some("$location") => location?.into(),
                Some("$shelf") => shelf?.into(),
                _ => value.clone(),
            };
            Some(Parameter { key: key.clone(), value })
        };
        let action_parameters = settings.parameters.iter().filter_map(parameter).collect();
        Self { action_parameters, ..Self::plain(&settings.action_type, action_id, Blocking::Hard) }
    }
}
