//! The words of the domain: time, places, tasks, AGVs, and the problem that the search solves.

mod agv;
mod geometry;
mod ids;
mod itinerary;
mod lift_ways;
mod lifts;
pub mod limits;
mod motion;
mod names;
mod precedence;
mod problem;
mod reservations;
mod slots;
mod task;
mod time;
mod travel;
mod vda5050;
mod vehicle;

pub use agv::{Agv, Battery, Pace, VehicleType, check_agv_id, topic_name};
pub use geometry::{
    Line, Point, Position, Segment, distance_between, lines_cross, lines_through, normal_angle, turn_between,
};
pub use ids::{AgvId, GroupId, RequestId, ShelfId, TaskId, empty_as_none};
pub use itinerary::{Dwell, Itinerary};
pub use lift_ways::{LiftStop, LiftWay, LiftWays};
pub use lifts::{Journey, Lifts, Ride};
pub use motion::Motion;
pub use names::{Spellings, normal_form, some_of};
pub use precedence::Precedence;
pub use problem::{Aim, Charger, Charging, Congestion, Crew, Group, Job, Problem};
pub use reservations::{Capacity, Reservations};
pub use slots::{Blockage, Clearances, ShelfMove};
pub use task::{AbsoluteBounds, Task};
pub use time::Millis;
pub use travel::{LocationId, TravelTimes, TripTimes};
pub use vda5050::{ActionSettings, Vda5050Settings};
pub use vehicle::Vehicle;
