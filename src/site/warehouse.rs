//! Everything that a scenario fixes besides its tasks.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Closure, Site};
use crate::model::{
    Agv, AgvId, Battery, Capacity, Charger, Charging, Lifts, LocationId, Millis, Pace, Position, Precedence, Problem,
    Reservations, ShelfId, Spellings, Task, TripTimes, Vda5050Settings, Vehicle, VehicleType,
};
use crate::roadmap::Barriers;

#[derive(Clone)]
pub struct Warehouse {
    pub site: Arc<Site>,
    pub load_time: Millis,
    pub unload_time: Millis,
    /// Metres.
    pub robot_radius: f64,
    pub agvs: Vec<Agv>,
    /// The AGVs that speak VDA 5050.
    pub vda5050: Arc<BTreeMap<AgvId, Vda5050Settings>>,
    /// The pace of an AGV that the scenario does not list.
    pub default_pace: Pace,
    /// Where each shelf stands at first.
    pub shelves: BTreeMap<ShelfId, LocationId>,
    /// Present if the site has chargers.
    pub battery: Option<Battery>,
    /// Like the parking places, each is a stop.
    pub chargers: Vec<LocationId>,
    /// Where idle AGVs wait.
    pub parking: Vec<LocationId>,
    /// Where trucks are served. This only changes how they are shown.
    pub ports: Vec<LocationId>,
    /// The way that an AGV must face at some locations, in radians from the x axis.
    pub headings: BTreeMap<LocationId, f64>,
    /// The stations at which an AGV must wait until they are ready: each by its store, with the name that `places` uses.
    pub handshakes: BTreeMap<LocationId, String>,
    /// One for each location. The names of one place agree.
    pub rooms: Arc<[Room]>,
    /// Of all the names that the scenario defines.
    pub spellings: Arc<Spellings>,
    /// Present while `site` has the travel times that some closures leave.
    pub closed: Option<Closed>,
}

#[derive(Clone)]
pub struct Closed {
    closures: Vec<Closure>,
    /// As its scenario describes it. Its locations have the same ids.
    open: Arc<Warehouse>,
}

/// What one location has room for. `None` means no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Room {
    /// AGVs that load, unload or wait there at once.
    pub agvs: Option<u32>,
    /// Named shelves.
    pub shelves: Option<u32>,
    /// From the end of one AGV's dwell until the next can stand in its place.
    pub changeover: Millis,
}

impl Room {
    pub fn capacity(&self) -> Option<Capacity> {
        Some(Capacity { agvs: self.agvs?, changeover: self.changeover })
    }
}

impl Warehouse {
    /// The warehouse with nothing closed.
    pub fn open(&self) -> &Self {
        self.closed.as_ref().map_or(self, |closed| &closed.open)
    }

    pub fn shared_open(self: &Arc<Self>) -> Arc<Self> {
        self.closed.as_ref().map_or(self, |closed| &closed.open).clone()
    }

    /// The closures that its travel times heed.
    pub fn closures(&self) -> &[Closure] {
        self.closed.as_ref().map_or(&[], |closed| &closed.closures)
    }

    /// Whether its travel times heed just those of `closures` that bar the floor.
    pub fn heeds(&self, closures: &[Closure]) -> bool {
        self.closures().iter().eq(closures.iter().filter(|closure| closure.bars_floor()))
    }

    /// The warehouse with these closures in place of its own. If any bars the floor, all travel times are computed anew.
    pub fn with_closures(self: &Arc<Self>, closures: &[Closure]) -> Result<Arc<Self>, String> {
        let open = self.shared_open();
        if open.heeds(closures) {
            return Ok(open);
        }
        let closures: Vec<Closure> = closures.iter().filter(|closure| closure.bars_floor()).cloned().collect();
        let site = open.site.without(&open.barriers(&closures))?.into();
        Ok(Arc::new(Self { site, closed: Some(Closed { closures, open: open.clone() }), ..Self::clone(&open) }))
    }

    pub fn barriers(&self, closures: &[Closure]) -> Barriers {
        let all = closures.iter().flat_map(|closure| closure.barriers(&self.site)).collect();
        Barriers { all, clearance: self.robot_radius }
    }

    /// The same warehouse, whose site has an id for each of `names`, also for those that are no location any more.
    pub fn with_ids_for<'a>(self: Arc<Self>, names: impl Iterator<Item = &'a str>) -> Arc<Self> {
        let gone: BTreeSet<&str> = names.filter(|name| self.site.locations.get(name).is_none()).collect();
        if gone.is_empty() { self } else { self.with_former(&gone.into_iter().map(String::from).collect()) }
    }

    fn with_former(&self, names: &Arc<[String]>) -> Arc<Self> {
        let closed = self.closed.clone().map(|closed| Closed { open: closed.open.with_former(names), ..closed });
        Arc::new(Self { site: self.site.with_former(names.clone()).into(), closed, ..self.clone() })
    }

    /// The name of the station that must be ready before an AGV loads or unloads at this location.
    pub fn handshake(&self, location: &str) -> Option<&str> {
        self.handshakes.get(&self.site.store(self.site.locations.named(location)?)).map(String::as_str)
    }

    /// An AGV that is told to stop drives on while this holds.
    pub fn is_in_doorway(&self, position: Position) -> bool {
        self.site.resources.iter().any(|device| device.has_in_doorway(position, self.robot_radius, self.site.lanes()))
    }

    pub fn handling(&self) -> Millis {
        self.load_time + self.unload_time
    }

    pub fn room(&self, location: LocationId) -> Room {
        self.rooms.get(location.index()).copied().unwrap_or_default()
    }

    /// Whether any location serves only so many AGVs at once.
    pub fn has_capacities(&self) -> bool {
        self.rooms.iter().any(|room| room.agvs.is_some())
    }

    /// Reservations with nothing booked. `None` on a site with no capacity and no lift.
    pub fn reservations(&self) -> Option<Reservations> {
        let lifts = self.lifts();
        let is_any_scarce = self.has_capacities() || lifts.is_some();
        is_any_scarce.then(|| Reservations::new(self.rooms.iter().map(Room::capacity)).with_lifts(lifts))
    }

    /// Its lifts with nothing booked, if it has any.
    pub fn lifts(&self) -> Option<Lifts> {
        let (count, times) = (self.site.lifts().count(), self.site.for_each_type().map(times));
        (count > 0).then(|| Lifts::new(count, times.collect(), self.site.changeover(self.robot_radius)))
    }

    /// A problem for these vehicles that has no jobs yet.
    pub fn problem(&self, vehicles: Vec<Vehicle>) -> Problem {
        let chargers = self.chargers.iter().map(|&at| Charger { at, free_at: Millis::ZERO }).collect();
        let first_type = self.agvs.first().map(|agv| agv.vehicle_type);
        let only_type = first_type.filter(|&first| self.agvs.iter().all(|agv| agv.vehicle_type == first));
        let usual = times(self.site.of_type(only_type.unwrap_or(VehicleType::UNNAMED)));
        let by_type: Vec<TripTimes> = self.site.for_each_type().map(times).collect();
        Problem {
            travel: usual.empty,
            loaded_travel: usual.loaded,
            by_type: if by_type.len() > 1 { by_type.into() } else { Arc::default() },
            handling: self.handling(),
            load_time: self.load_time,
            vehicles,
            jobs: Vec::new(),
            groups: Vec::new(),
            crews: Vec::new(),
            precedence: Precedence::default(),
            charging: self.battery.map(|battery| Charging { battery, chargers }),
            reservations: self.reservations(),
        }
    }

    /// Whether an AGV that stands at `at` has a charger to go to.
    pub fn can_charge_from(&self, at: LocationId, vehicle_type: VehicleType) -> bool {
        let zones = &self.site.of_type(vehicle_type).zones;
        self.chargers.iter().any(|&charger| zones.is_stopping_place(charger, zones.served_from(at)))
    }

    /// Where a task's shelf is loaded, given the pickup that it names and where its shelf will stand.
    pub fn pickup(
        &self,
        task: &Task,
        named: Option<LocationId>,
        shelf_at: Option<LocationId>,
    ) -> Result<LocationId, String> {
        let shelf = task.shelf.as_deref().unwrap_or_default();
        match (named, shelf_at) {
            (Some(named), Some(at)) if self.site.store(named) != self.site.store(at) => Err(format!(
                "shelf {shelf:?} will stand at {:?}, not at {:?}",
                self.site.name(at),
                self.site.name(named)
            )),
            _ => named.or(shelf_at).ok_or_else(|| format!("unknown shelf {shelf:?}: give its pickup once")),
        }
    }
}

fn times(site: &Site) -> TripTimes {
    TripTimes { empty: site.travel.clone(), loaded: site.loaded().travel.clone() }
}
