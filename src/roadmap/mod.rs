//! The one graph that AGVs drive on, which the site, traffic control and the VDA 5050 bridge share.
//!
//! A `Roadmap` has nodes on levels, and one-way edges. What a layout says beyond that stands on each edge's `Lane`, and
//! in each node's `NodeLabel`. Traffic control cuts edges into shorter ones, which keep their lane.

mod actions;
mod area;
mod barriers;
mod builder;
mod components;
mod graph;
mod layout;
mod names;
mod paths;
mod permit;
mod resources;
mod waivers;

pub use actions::{Blocking, LayoutAction, When};
pub use area::Area;
pub use barriers::{Barrier, Barriers};
pub use builder::RoadmapBuilder;
pub use graph::{Edge, EdgeId, Roadmap};
pub use layout::{ControlPoint, Lane, Manner, NodeId, NodeLabel, NodeRules, StationRules, Trajectory, Turning};
pub use names::NamedNode;
pub use paths::{Rivals, Search, Tree};
pub use permit::{Permit, Permits};
pub use resources::{Resource, ResourceKind, Resources, SHORTEST_RAMP, THRESHOLD_METRES, USUAL_OPEN_TIME};
pub use waivers::{Hazard, Rule};
