//! What a layout has a vehicle do on a node or a lane, in the terms that LIF and VDA 5050 share.

use serde::Serialize;
use serde_json::{Map, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct LayoutAction {
    pub action_type: String,
    pub blocking: Blocking,
    pub parameters: Map<String, Value>,
    pub when: When,
}

impl LayoutAction {
    /// The standard's action with which a vehicle aligns itself with a station.
    pub const DOCKING: &str = "finePositioning";

    /// Any other only tells how a task's own action of its type is done there.
    pub fn is_required(&self) -> bool {
        self.when != When::NEVER
    }

    /// The standard's actions that change what a vehicle carries, or whether it charges. Only a task may ask for them.
    pub fn is_for_tasks(&self) -> bool {
        ["pick", "drop", "startCharging", "stopCharging"].contains(&self.action_type.as_str())
    }
}

/// At which parts of a drive an action is due.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct When {
    pub starting: bool,
    pub passing: bool,
    pub arriving: bool,
}

impl When {
    pub const ALWAYS: Self = Self { starting: true, passing: true, arriving: true };
    pub const NEVER: Self = Self { starting: false, passing: false, arriving: false };
    pub const ARRIVING: Self = Self { arriving: true, ..Self::NEVER };
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Blocking {
    None,
    Soft,
    Hard,
}
