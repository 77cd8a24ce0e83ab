//! What one client can take of the node. `docs/http.md` states these.

use std::time::Duration;

/// This leaves the node half of the usual 1,024 file descriptors.
pub const CONNECTIONS: usize = 512;
/// Event streams stay open, so they must not take all the connections.
pub const STREAMS: usize = 128;
pub const HEAD_BYTES: usize = 64 << 10;
pub const BODY_BYTES: usize = 32 << 20;
/// For the head of a request. It also ends a connection that is idle.
pub const HEAD_TIME: Duration = Duration::from_secs(10);
pub const BODY_TIME: Duration = Duration::from_secs(30);
pub const ANSWER_TIME: Duration = Duration::from_secs(30);
/// A client that takes none of its response for this long is cut off.
pub const STALL_TIME: Duration = Duration::from_secs(30);
/// A client can resume from this many statuses back. The answers to the largest request fit twice.
pub const KEPT_EVENTS: usize = 2 * crate::model::limits::TASKS_PER_REQUEST;
pub const USUAL_PAGE: usize = 100;
pub const LARGEST_PAGE: usize = 1_000;
