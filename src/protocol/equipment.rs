//! What AGVs claim of doors, lifts and stations, and what those and the scheduler answer. `msg/` describes each field.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::{AgvId, Millis, TaskId};

/// A device's report counts for this long.
pub const REPORT_LAPSES: Millis = Millis::from_whole_seconds(5);
/// The scheduler repeats its `EquipmentState` this often, and others trust it for the second time.
pub const STATE_EVERY: Millis = Millis(500);
pub const STATE_LAPSES: Millis = Millis(4 * STATE_EVERY.0);

/// It is never used again, so a late message cannot end or answer a newer claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClaimId(pub u64);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Need {
    Open,
    /// By its name in the map.
    Level(String),
    Pick(TaskId),
    Drop(TaskId),
}

impl Need {
    pub fn is_transfer(&self) -> bool {
        matches!(self, Self::Pick(_) | Self::Drop(_))
    }
}

/// The state file stores this as JSON, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeviceClaim {
    pub id: ClaimId,
    pub device: String,
    pub agv_id: AgvId,
    pub need: Need,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct EquipmentRequest {
    pub claims: Vec<DeviceClaim>,
    pub released: Vec<ClaimId>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct DeviceReport {
    pub device: String,
    pub is_open: bool,
    pub level: Option<String>,
    pub ready_for: Option<ClaimId>,
    pub fault: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DeviceStatus {
    pub device: String,
    pub open_at: Option<String>,
    pub fault: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct EquipmentState {
    /// Each with whether its device is ready for it.
    pub claims: Vec<(DeviceClaim, bool)>,
    pub devices: Vec<DeviceStatus>,
}

impl EquipmentState {
    /// The claim that a device is asked to serve.
    pub fn first_claim_on(&self, device: &str) -> Option<&DeviceClaim> {
        self.claims.iter().map(|(claim, _)| claim).find(|claim| claim.device == device)
    }

    pub fn status(&self, device: &str) -> Option<&DeviceStatus> {
        self.devices.iter().find(|status| status.device == device)
    }
}

/// The parking place of each AGV that has one in an evacuation.
pub type EvacuationPlaces = BTreeMap<AgvId, String>;

/// The variants are in the order of `SiteState`'s constants.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumString,
    strum::FromRepr,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum FleetMode {
    #[default]
    Run,
    Hold,
    Evacuate,
}
