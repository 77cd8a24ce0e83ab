//! What an operator has closed, and the doors and lifts that are out of order.

use rustc_hash::FxHashMap;

use crate::dispatch::listing::LocationList;
use crate::model::LocationId;
use crate::site::{Closure, Part, Warehouse};

#[derive(Clone, Default)]
pub struct Closures {
    /// The operator's. Only these are stored.
    all: Vec<Closure>,
    out_of_order: Vec<Closure>,
    /// Both together.
    in_force: Vec<Closure>,
    /// For each closed location, the index of a closure that closes it.
    of_location: FxHashMap<LocationId, usize>,
    is_unsaved: bool,
}

impl Closures {
    /// They close nothing until [`Self::follow_scenario`] is called.
    pub fn restore(all: Vec<Closure>) -> Self {
        Self { all, ..Self::default() }
    }

    /// The last scenario had the locations of `before`.
    pub fn follow_scenario(&mut self, before: &LocationList, warehouse: &Warehouse) {
        let renamed: Vec<Closure> = self.all.iter().map(|closure| before.renamed(closure, &warehouse.site)).collect();
        self.is_unsaved |= renamed != self.all;
        self.all = renamed;
        self.locate(warehouse);
    }

    pub fn all(&self) -> &[Closure] {
        &self.all
    }

    pub fn in_force(&self) -> &[Closure] {
        &self.in_force
    }

    pub fn set_out_of_order<'a>(&mut self, devices: impl Iterator<Item = &'a str>) {
        let closure = |name: &str| Closure { name: format!("{name} (out of order)"), part: Part::Device(name.into()) };
        self.out_of_order = devices.map(closure).collect();
        self.in_force = [&self.all[..], &self.out_of_order].concat();
    }

    pub fn at(&self, location: LocationId) -> Option<&Closure> {
        self.of_location.get(&location).map(|&index| &self.all[index])
    }

    pub fn add(&mut self, closure: Closure, warehouse: &Warehouse) {
        self.all.push(closure);
        self.is_unsaved = true;
        self.locate(warehouse);
    }

    /// Gives those that it has removed.
    pub fn remove(&mut self, is_meant: impl Fn(&Closure) -> bool, warehouse: &Warehouse) -> Vec<Closure> {
        let removed: Vec<Closure> = self.all.extract_if(.., |closure| is_meant(closure)).collect();
        self.is_unsaved |= !removed.is_empty();
        self.locate(warehouse);
        removed
    }

    /// Finds the locations that are closed.
    fn locate(&mut self, warehouse: &Warehouse) {
        self.in_force = [&self.all[..], &self.out_of_order].concat();
        self.of_location.clear();
        for (index, closure) in self.all.iter().enumerate() {
            let locations = closure.locations(&warehouse.site, warehouse.robot_radius);
            self.of_location.extend(locations.into_iter().map(|location| (location, index)));
        }
    }

    pub fn unsaved(&self) -> Option<&[Closure]> {
        self.is_unsaved.then_some(&self.all)
    }

    pub fn mark_saved(&mut self) {
        self.is_unsaved = false;
    }
}
