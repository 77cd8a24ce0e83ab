//! What a layout has a vehicle do on a node or a lane, in the terms that LIF and VDA 5050 share.

use serde::Serialize;
use serde_json::{Map, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct LayoutAction {
    pub action_type: String,
    pub blocking: Blocking,
    pub parameters: Map<String, Value>,
    /// Every vehicle that passes must do it. Any other action only tells how a task's is done there.
    pub is_required: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Blocking {
    None,
    Soft,
    Hard,
}
