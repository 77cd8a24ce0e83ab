//! The tasks of a list, before their values are read.

use super::moment::Decimal;
use crate::document::Tree;

#[derive(Default)]
pub struct Records {
    /// Each task's place in the file, and its values by task key.
    pub rows: Vec<(String, Tree)>,
    pub decimal: Decimal,
    /// Whether some could not be read. Each of those has its error.
    pub has_gaps: bool,
}
