//! How an AGV is reached over VDA 5050, and what it calls its actions.

use serde_json::{Map, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Vda5050Settings {
    pub manufacturer: String,
    pub serial_number: String,
    /// 2.0.x or 2.1.x.
    pub version: String,
    /// The levels of its topics before the manufacturer.
    pub topic_prefix: String,
    /// Stands in for the layout's `mapId`.
    pub map_id: Option<String>,
    pub pick: ActionSettings,
    pub drop: ActionSettings,
    pub start_charging: ActionSettings,
    pub stop_charging: ActionSettings,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ActionSettings {
    pub action_type: String,
    pub parameters: Map<String, Value>,
}

impl Vda5050Settings {
    /// `name` is the last level, such as `order`.
    pub fn topic(&self, name: &str) -> String {
        format!("{}/{}/{}/{name}", self.topic_prefix, self.manufacturer, self.serial_number)
    }
}
