//! A site that changes: closures, a new scenario, and shelves that a person has moved.

use std::sync::Arc;

use super::Dispatcher;
use crate::dispatch::Context;
use crate::dispatch::listing::{Listing, LocationList, warning};
use crate::dispatch::places::Places;
use crate::dispatch::settlement::OperatorError;
use crate::dispatch::tasks::Obstacle;
use crate::model::{ShelfId, limits};
use crate::site::{Closure, Warehouse};

impl Dispatcher {
    pub fn warehouse(&self) -> &Arc<Warehouse> {
        &self.context.warehouse
    }

    /// The caller must see to it that the warehouse comes to heed these, by [`Self::take_travel_times`].
    pub fn closures_in_force(&self) -> &[Closure] {
        self.places.closures.in_force()
    }

    /// The operator's.
    pub fn closures(&self) -> &[Closure] {
        self.places.closures.all()
    }

    pub fn close(&mut self, closure: Closure) -> Result<(), OperatorError> {
        closure.check(&self.context.warehouse.open().site).map_err(OperatorError::NoSuchPart)?;
        let closure = self.with_own_name(closure)?;
        if self.closures().contains(&closure) {
            return Ok(());
        }
        if self.closures().len() >= limits::CLOSURES {
            return Err(OperatorError::TooManyClosures);
        }
        self.outbox.info(format!("{:?} is closed", closure.name));
        self.places.closures.add(closure, &self.context.warehouse);
        self.request_search();
        Ok(())
    }

    /// A name that another part has is refused, unless nobody chose it. Then it gets a number.
    fn with_own_name(&self, closure: Closure) -> Result<Closure, OperatorError> {
        let is_free =
            |name: &String| self.closures().iter().all(|other| other.name != *name || other.part == closure.part);
        if !has_default_name(&closure) {
            return if is_free(&closure.name) {
                Ok(closure)
            } else {
                Err(OperatorError::ClosureNameInUse(closure.name))
            };
        }
        let is_repeated = |other: &&Closure| other.part == closure.part && other.name.starts_with(&closure.name);
        let earlier = self.closures().iter().find(is_repeated).map(|other| other.name.clone());
        let numbered = (2..=limits::CLOSURES + 1).map(|number| format!("{} ({number})", closure.name));
        let name = earlier.or_else(|| std::iter::once(closure.name.clone()).chain(numbered).find(is_free));
        Ok(Closure { name: name.ok_or(OperatorError::TooManyClosures)?, ..closure })
    }

    /// Reopens the closure of this name, and those of the same part as `like`.
    pub fn reopen(&mut self, name: &str, like: Option<&Closure>) -> Result<(), OperatorError> {
        let site = &self.context.warehouse.open().site;
        // Another part may have been given the name that this one has by default.
        let is_by_name = !like.is_some_and(has_default_name);
        let is_meant = |closure: &Closure| {
            is_by_name && closure.name == name || like.is_some_and(|like| like.has_part_of(closure, site))
        };
        let reopened = self.places.closures.remove(is_meant, &self.context.warehouse);
        reopened.iter().for_each(|closure| self.outbox.info(format!("{:?} is open again", closure.name)));
        self.request_search();
        if reopened.is_empty() { Err(OperatorError::NotClosed(name.into())) } else { Ok(()) }
    }

    /// `warehouse` must be the present one with other closures.
    pub fn take_travel_times(&mut self, warehouse: Arc<Warehouse>) {
        self.context = Context::new(warehouse, self.context.config.clone(), self.context.now);
        self.follow_site();
        let open = self.tasks.open().oldest_first().into_iter();
        let cut_off: Vec<_> =
            open.filter(|task| matches!(task.trip.demand, Err(Obstacle::CutOff(_)))).map(|task| task.id()).collect();
        warning("tasks whose way is closed", &cut_off).into_iter().for_each(|line| self.outbox.warn(line));
    }

    /// Fails, and changes nothing, if the scenario is of another site.
    pub fn take_scenario(&mut self, warehouse: Arc<Warehouse>) -> Result<(), OperatorError> {
        let old = self.context.warehouse.clone();
        let other_site = |cause| OperatorError::BadScenario(format!("it does not fit the running site: {cause}"));
        let old_locations = LocationList::of(&old.site);
        let warnings = old_locations.compare(&warehouse.site).map_err(other_site)?;
        let pending_dropoffs = self.fleet.iter().filter_map(|(_, agv)| agv.order()?.pending_dropoff());
        let warehouse = warehouse.with_ids_for(self.tasks.location_names(&old.site).chain(pending_dropoffs));
        self.context = Context::new(warehouse, self.context.config.clone(), self.context.now);
        self.tasks.renumber_shelves(&old.site, self.context.site());
        self.fleet.follow_scenario(&old.site, &self.context);
        self.places = Places::with(std::mem::take(&mut self.places.closures));
        self.places.closures.follow_scenario(&old_locations, &self.context.warehouse);
        self.devices.follow_scenario(&self.context);
        self.outbox.info("the scenario has been read again".into());
        self.follow_listing(Some(&Listing::of(&old)), warnings);
        self.is_scenario_unsaved = true;
        self.follow_site();
        Ok(())
    }

    /// Takes the shelves' places that a new scenario corrects, and logs what else it affects.
    pub(super) fn follow_listing(&mut self, before: Option<&Listing>, mut warnings: Vec<String>) {
        let warehouse = &self.context.warehouse;
        warnings.extend(self.tasks.follow_listed_shelves(before.map(|before| &before.shelves), warehouse));
        warnings.extend(self.facts().stray_shelves());
        for closure in self.closures() {
            let cause = closure.check(&warehouse.open().site).err();
            warnings.extend(cause.map(|cause| format!("the closure {:?} has no effect: {cause}", closure.name)));
        }
        warnings.into_iter().for_each(|line| self.outbox.warn(line));
    }

    fn follow_site(&mut self) {
        self.tasks.retrace(&self.context.warehouse);
        self.fleet.forget_foreseen_times();
        self.planner.forget_locations();
        self.fleet.roster().iter().for_each(|&agv| self.update_places(agv));
        self.request_search();
        if self.has_clock {
            self.replan();
        }
    }

    /// With no `location`, the shelf is forgotten.
    pub fn set_shelf(&mut self, shelf: &ShelfId, location: Option<&str>) -> Result<(), OperatorError> {
        let warehouse = &self.context.warehouse;
        if !(1..=limits::ID_BYTES).contains(&shelf.len()) {
            return Err(OperatorError::BadShelfName);
        }
        let at =
            location.map(|name| warehouse.site.locations.find(name)).transpose().map_err(OperatorError::NoSuchPart)?;
        match (self.tasks.shelves().moves(shelf).next().map(|key| &self.tasks.open()[key]), at) {
            (Some(task), _) if !task.is_waiting() => return Err(OperatorError::ShelfUnderWay(task.id().clone())),
            (Some(task), None) => return Err(OperatorError::ShelfHasMove(task.id().clone())),
            (Some(task), Some(at)) => {
                if let Err(Obstacle::Impossible(cause)) = task.trip_from(at, warehouse).demand {
                    let cause = format!("task {:?} could not fetch it there: {cause}", task.id());
                    return Err(OperatorError::BadLocation(cause));
                }
            }
            (None, None) if self.tasks.shelves().location(shelf).is_none() => return Err(OperatorError::UnknownShelf),
            (None, _) => {}
        }
        self.tasks.set_shelf(shelf, at, warehouse);
        self.fleet.settle_shelf(shelf);
        let fate = location.map_or("is forgotten".into(), |at| format!("stands at {at:?}"));
        self.outbox.info(format!("shelf {shelf:?} {fate}"));
        self.request_search();
        Ok(())
    }
}

fn has_default_name(closure: &Closure) -> bool {
    Closure::new(None, closure.part.clone()).as_ref() == Ok(closure)
}
