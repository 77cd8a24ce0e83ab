//! Traffic control and path following, for fleets that have none of their own.
//!
//! `TrafficControl` decides who may drive where, on the `Network` that a `Floorplan` makes of any kind of map. Its
//! `WayPlanner` plans ways in time, and its `Ledger` grants them safely whatever those plans are. Each AGV's `Claim`
//! is stored for the next traffic control. `Gates` claims the doors and lifts ahead, and holds back the steps through
//! them until they are ready. `PathFollower` steers one AGV along the waypoints that it is granted.

mod cells;
mod claims;
mod control;
mod floorplan;
mod gates;
mod itinerary;
mod joining;
mod lanes;
mod ledger;
mod member;
mod messages;
mod network;
mod passages;
mod path_follower;
mod planner;
#[cfg(test)]
mod tests;

pub use claims::{Claim, ClaimChanges};
pub use control::{TrafficControl, WAIT_FOR_GRANT};
pub use floorplan::{Refusal, spawns};
pub use joining::NEAR_NODE;
pub use member::{ASTRAY_METRES, REQUEST_EVERY, SILENCE};
#[cfg(test)]
pub use messages::BadRequest;
pub use messages::{Hindrance, WayGrant, WayRequest, Waypoint};
pub use path_follower::{PathFollower, Velocity};
