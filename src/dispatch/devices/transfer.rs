//! The loading or unloading at a station that an AGV has next, and how near it is to that.

use crate::model::{AgvId, Millis};
use crate::protocol::{DeviceClaim, Need};

/// A station is asked when the AGV could be there within this time.
pub const NOTICE: Millis = Millis::from_whole_seconds(20);

/// In the order in which they are served.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Begun,
    AtStation,
    Approaching,
    /// It reports that it is on its way, but is in trouble.
    Doubtful,
    /// It cannot begin, or must not.
    Halted,
}

#[derive(Clone, Debug)]
pub struct Transfer {
    pub agv: AgvId,
    pub station: String,
    pub need: Need,
    pub stage: Stage,
    /// The least time that it needs to get there. It is negative if the AGV has no pose and is overdue.
    pub time_to_go: Millis,
    /// It is not seen or expected to be driving.
    pub is_standing: bool,
    pub heard_at: Millis,
}

impl Transfer {
    pub fn is_claimed_by(&self, claim: &DeviceClaim) -> bool {
        self.agv == claim.agv_id && self.station == claim.device && self.need == claim.need
    }

    /// Whether it is time to ask the station.
    pub fn is_due(&self) -> bool {
        !matches!(self.stage, Stage::Begun | Stage::Halted) && self.time_to_go <= NOTICE
    }
}
