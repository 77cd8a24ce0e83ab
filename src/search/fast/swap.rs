//! The one form that every move of the tuned search takes.

use std::ops::Range;

/// Two blocks of slots that change places. If one block is empty, the swap relocates the other. Neither block may
/// hold the first stop or the sentinel of a route. If both are in one route, the first must end before the second
/// starts.
pub struct Swap(pub Range<usize>, pub Range<usize>);
