//! The steps that AGVs are committed to, in one order for the whole fleet, and the grants that follow from it.
//!
//! A step is committed only if it keeps clear of where every other AGV stands after its own committed steps. So the
//! steps could be driven one at a time, in their order, with no touch. An AGV is granted a step as far as it keeps
//! clear of what is left of the earlier steps. The earliest step has none before it, so there is no deadlock. None
//! of this depends on the planner, or on time. A lift or a block counts as one place, of which a step takes up all.

mod book;
mod way;
mod withdrawal;

pub use book::Ledger;
pub use way::{Step, Way};
