//! The keys of a map that would change the driving, but are not read.

use std::collections::BTreeMap;

/// For each key, where it stands first, what follows from not reading it, and how often it stands.
#[derive(Default)]
pub struct UnreadKeys(BTreeMap<&'static str, (String, &'static str, usize)>);

impl UnreadKeys {
    pub fn note(&mut self, key: &'static str, place: &str, result: &'static str) {
        self.0.entry(key).or_insert_with(|| (place.into(), result, 0)).2 += 1;
    }

    /// One for each key.
    pub fn warnings(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(key, (place, result, count))| {
            let others = if count > 1 { format!(" (and {} more)", count - 1) } else { String::new() };
            format!("{place}{others}: {key} is not read, so {result}")
        })
    }
}
