//! Plans the ways of the fleet in time. The plans only advise: the ledger is safe whatever they say.
//!
//! Every AGV always has a plan that fits with all others, and that ends on a node where it could rest for ever. A
//! plan is only replaced by another such plan. AGVs follow the plans' order of passage at each node, not their times.

mod cabins;
mod draft;
mod driving;
mod fleet;
mod repair;
mod rests;
mod roads;
mod schedule;
mod search;
mod shunting;
mod timing;

pub use driving::Driving;
pub use fleet::WayPlanner;
