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
    /// Whether a heading says that its times are seconds.
    pub has_unit: bool,
}

impl Records {
    pub fn remove_keys(&mut self, keys: &[&str]) {
        for (_, row) in &mut self.rows {
            if let Tree::Map(entries) = row {
                entries.retain(|(key, _)| !keys.contains(&key.as_str()));
            }
        }
    }
}
