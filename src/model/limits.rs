//! Bounds on what is accepted. They are far above real use, and keep all arithmetic in range.

use std::ops::Deref;

use super::Millis;

/// Bytes in the id of a task, a group, a shelf, a location or a request.
pub const ID_BYTES: usize = 256;
/// Bytes in the id of an AGV, which must fit into a topic name.
pub const AGV_ID_BYTES: usize = 128;
/// Entries in a task's `after` or `needs`.
pub const LIST_ENTRIES: usize = 1_000;
pub const TASKS_PER_REQUEST: usize = 100_000;
pub const OPEN_TASKS: usize = 200_000;
/// With more ended tasks than this, the oldest are forgotten before `keep_finished` is over.
pub const ENDED_TASKS: usize = 500_000;
pub const AGVS: usize = 2_000;
/// With more shelves than this besides the scenario's own, each shelf that no remembered task names is forgotten.
pub const SHELVES: usize = 1_000_000;
/// The table of travel times takes four bytes for each pair.
pub const LOCATIONS: usize = 25_000;
pub const CLOSURES: usize = 1_000;
/// Of a closed area.
pub const CORNERS: usize = 100;
pub const PRIORITY: i32 = 100;
/// How far from now a window may lie.
pub const HORIZON: Millis = Millis::from_whole_seconds(366 * 86_400);
/// The longest trip, loading or unloading.
pub const DURATION: Millis = Millis::from_whole_seconds(10 * 86_400);
/// A reason or a warning names at most this many things.
pub const NAMES_SHOWN: usize = 10;
/// The late repeat of an update is known as one if its task has had fewer than this many since.
pub const UPDATES_REMEMBERED: usize = 8;
pub const FILE_BYTES: u64 = 256 << 20;
pub const MAP_CELLS: u64 = 100_000_000;

/// Cuts text from outside before it is kept or echoed. What is cut is still too long to equal a valid id.
pub fn clipped<T: Deref<Target = str> + From<String>>(text: T) -> T {
    const MOST_CHARACTERS: usize = 2 * ID_BYTES;
    if text.len() <= MOST_CHARACTERS { text } else { text.chars().take(MOST_CHARACTERS).collect::<String>().into() }
}
