//! How the tasks and the shelves follow a site that has changed, or an operator's word on a shelf.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::shelves::Shelves;
use super::{TaskRecord, Tasks, Trip};
use crate::dispatch::listing::warning;
use crate::model::{LocationId, ShelfId};
use crate::site::{Site, Warehouse};

/// Works out the trips of the open tasks from their records, which it must be given in the order of their turns.
#[derive(Default)]
pub struct Tracer {
    /// Each move of a shelf starts where the one before it ends.
    last_dropoffs: FxHashMap<ShelfId, LocationId>,
}

impl Tracer {
    pub fn next_trip(&mut self, record: &TaskRecord, shelves: &Shelves, warehouse: &Warehouse) -> Option<Trip> {
        let (task, site) = (record.task(), &warehouse.site);
        let will_stand_at = |shelf| self.last_dropoffs.get(shelf).copied().or_else(|| shelves.location(shelf));
        let named = || site.present_or_former(record.moved_to.as_ref().or(task.pickup.as_ref())?);
        let pickup = task.shelf.as_ref().and_then(will_stand_at).or_else(named)?;
        let dropoff = site.present_or_former(&task.dropoff)?;
        self.last_dropoffs.extend(task.shelf.clone().map(|shelf| (shelf, dropoff)));
        Some(Trip::between(task, pickup, dropoff, warehouse))
    }
}

impl Tasks {
    /// The names of the locations at which shelves stand, and of those that open tasks name.
    pub fn location_names<'a>(&'a self, site: &'a Site) -> impl Iterator<Item = &'a str> {
        let of_shelves = self.shelves.iter().map(|(_, at)| site.name(at));
        of_shelves.chain(self.open.iter().flat_map(|task| task.record.locations()))
    }

    /// Gives each shelf the id of its location on a new site, which must have one for each of `location_names`.
    pub fn renumber_shelves(&mut self, old: &Site, new: &Site) {
        self.shelves.renumber(|at| new.present_or_former(old.name(at)).expect("the site has an id for it"));
    }

    /// Works out all trips anew.
    pub fn retrace(&mut self, warehouse: &Warehouse) {
        let mut open: Vec<_> = self.open.iter_mut().collect();
        open.sort_unstable_by_key(|task| task.record.shelf_turn);
        let mut tracer = Tracer::default();
        for task in open {
            task.trip = tracer.next_trip(&task.record, &self.shelves, warehouse).expect("it had a trip before");
            if !task.is_waiting() {
                self.claims.set(task.key(), Some(task.claim()));
            }
        }
    }

    /// Takes the places of the shelves that the scenario lists anew or elsewhere than `before`, which is `None` if
    /// that is not known. Gives the warnings about that. The trips must be worked out anew if there are any.
    pub fn follow_listed_shelves(
        &mut self,
        before: Option<&BTreeMap<ShelfId, String>>,
        warehouse: &Warehouse,
    ) -> Vec<String> {
        let site = &warehouse.site;
        let (mut moved, mut kept) = (Vec::new(), Vec::new());
        for (shelf, &listed) in &warehouse.shelves {
            let listed_before = before.and_then(|before| before.get(shelf));
            let at = self.shelves.location(shelf);
            let is_listed = |at| site.store(at) == site.store(listed);
            if listed_before.and_then(|name| site.locations.named(name)).is_some_and(is_listed)
                || at.is_some_and(is_listed)
            {
                continue;
            }
            // If its first place was only renamed, a shelf that has been moved since is still where it was put.
            let is_corrected = before.is_some() && listed_before.is_none_or(|name| site.locations.get(name).is_some());
            if at.is_none_or(|at| is_corrected || site.is_gone(at)) && !self.is_under_way(shelf) {
                self.shelves.put(shelf, listed);
                moved.extend(at.map(|_| shelf));
            } else {
                kept.push(shelf);
            }
        }
        let moved = warning("shelves that are now taken to stand where the scenario says", &moved);
        let what =
            "shelves that stay where tasks took them, and not where the scenario says; call set_shelf if that is wrong";
        moved.into_iter().chain(warning(what, &kept)).collect()
    }

    pub fn is_under_way(&self, shelf: &ShelfId) -> bool {
        self.shelves.moves(shelf).next().is_some_and(|first| !self.open[first].is_waiting())
    }

    /// The shelf must not be under way. With no `at` it is forgotten, and must have no open move.
    pub fn set_shelf(&mut self, shelf: &ShelfId, at: Option<LocationId>, warehouse: &Warehouse) {
        let Some(at) = at else { return self.shelves.forget(shelf) };
        self.shelves.put(shelf, at);
        if let Some(first) = self.shelves.moves(shelf).next() {
            let open = self.open.get_mut(first);
            open.trip = open.trip_from(at, warehouse);
        }
    }
}
