//! Bounds on what is accepted. They are far above real use, and keep all arithmetic in range.

use super::Millis;

/// Bytes in the id of a task, a group, a shelf, a location or a request.
pub const ID_BYTES: usize = 256;
/// Bytes in the id of an AGV, which must fit into a topic name.
pub const AGV_ID_BYTES: usize = 128;
/// Entries in a task's `after` or `needs`.
pub const LIST_ENTRIES: usize = 1_000;
pub const TASKS_PER_REQUEST: usize = 100_000;
pub const OPEN_TASKS: usize = 200_000;
/// Beyond this, the oldest are forgotten before their time.
pub const ENDED_TASKS: usize = 500_000;
pub const AGVS: usize = 2_000;
/// Beyond this many that the scenario does not list, those that no known task names are forgotten.
pub const SHELVES: usize = 1_000_000;
/// The table of travel times takes four bytes for each pair.
pub const LOCATIONS: usize = 25_000;
pub const PRIORITY: i32 = 100;
/// How far from now a window may lie.
pub const HORIZON: Millis = Millis::from_whole_seconds(366 * 86_400);
/// The longest trip, loading or unloading.
pub const DURATION: Millis = Millis::from_whole_seconds(10 * 86_400);
pub const FILE_BYTES: u64 = 256 << 20;
pub const MAP_CELLS: u64 = 100_000_000;
