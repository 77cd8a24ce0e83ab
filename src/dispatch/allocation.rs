//! Who holds which resource. How many may hold one is for the caller to check.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Each holder has at most one resource.
#[derive(Clone)]
pub struct Allocation<Holder, Resource> {
    resources: FxHashMap<Holder, Resource>,
    holders: FxHashMap<Resource, Vec<Holder>>,
}

impl<Holder, Resource> Default for Allocation<Holder, Resource> {
    fn default() -> Self {
        Self { resources: FxHashMap::default(), holders: FxHashMap::default() }
    }
}

impl<Holder: Copy + Ord + Hash, Resource: Copy + Eq + Hash> Allocation<Holder, Resource> {
    /// Frees what the holder had before.
    pub fn set(&mut self, holder: Holder, resource: Option<Resource>) {
        if let Some(holders) = self.resources.remove(&holder).and_then(|before| self.holders.get_mut(&before)) {
            holders.retain(|&other| other != holder);
        }
        if let Some(resource) = resource {
            self.resources.insert(holder, resource);
            let holders = self.holders.entry(resource).or_default();
            holders.insert(holders.partition_point(|&other| other < holder), holder);
        }
    }

    pub fn of(&self, holder: Holder) -> Option<Resource> {
        self.resources.get(&holder).copied()
    }

    /// Sorted, so that it does not matter who came first.
    pub fn holders(&self, resource: Resource) -> &[Holder] {
        self.holders.get(&resource).map_or(&[], Vec::as_slice)
    }
}
