//! Everything that a scenario fixes besides its tasks, and the rule of who can do what.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Closure, Site, Zone, barriers};
use crate::model::{
    Agv, AgvId, Battery, Capacity, Charger, Charging, LocationId, Millis, Pace, Precedence, Problem, Reservations,
    ShelfId, Task, Vehicle,
};

#[derive(Clone)]
pub struct Warehouse {
    pub site: Arc<Site>,
    pub load_time: Millis,
    pub unload_time: Millis,
    /// Metres.
    pub robot_radius: f64,
    pub agvs: Vec<Agv>,
    /// The pace of an AGV that the scenario does not list.
    pub default_pace: Pace,
    /// Where each shelf stands at first.
    pub shelves: BTreeMap<ShelfId, LocationId>,
    /// Present if the site has chargers.
    pub battery: Option<Battery>,
    pub chargers: Vec<LocationId>,
    /// Where idle AGVs wait.
    pub parking: Vec<LocationId>,
    /// Where trucks are served. This only changes how they are shown.
    pub ports: Vec<LocationId>,
    /// The way that an AGV must face at some locations, in radians from the x axis.
    pub headings: BTreeMap<LocationId, f64>,
    /// One for each location.
    pub rooms: Arc<[Room]>,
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    /// AGVs that load, unload or wait there at once.
    pub agvs: Option<u32>,
    /// Named shelves.
    pub shelves: Option<u32>,
    /// From the end of one AGV's stay until the next can stand in its place.
    pub changeover: Millis,
}

impl Room {
    pub fn capacity(&self) -> Option<Capacity> {
        Some(Capacity { agvs: self.agvs?, changeover: self.changeover })
    }
}

/// What a task asks of its AGV. Tasks with equal demands can be done by the same AGVs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Demand {
    zone: Zone,
    needs: Vec<String>,
    pinned_to: Option<AgvId>,
    /// The slowest pace at which one charge is enough, if that rules out any AGV.
    slowest: Option<Pace>,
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
        let site = open.site.without(&barriers(&closures, &open.site, open.robot_radius))?.into();
        Ok(Arc::new(Self { site, closed: Some(Closed { closures, open: open.clone() }), ..Self::clone(&open) }))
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

    pub fn handling(&self) -> Millis {
        self.load_time + self.unload_time
    }

    pub fn room(&self, location: LocationId) -> Room {
        self.rooms.get(location.index()).copied().unwrap_or(Room {
            agvs: None,
            shelves: None,
            changeover: Millis::ZERO,
        })
    }

    /// Whether any location serves only so many AGVs at once.
    pub fn has_capacities(&self) -> bool {
        self.rooms.iter().any(|room| room.agvs.is_some())
    }

    /// Reservations with nothing booked. `None` if no location has a capacity.
    pub fn reservations(&self) -> Option<Reservations> {
        self.has_capacities().then(|| Reservations::new(self.rooms.iter().map(Room::capacity)))
    }

    /// A problem for these vehicles that has no jobs yet.
    pub fn problem(&self, vehicles: Vec<Vehicle>) -> Problem {
        let chargers = self.chargers.iter().map(|&at| Charger { at, free_at: Millis::ZERO }).collect();
        Problem {
            travel: self.site.travel.clone(),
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
    pub fn can_charge_from(&self, at: LocationId) -> bool {
        let zone = self.site.zone_served_from(at);
        self.chargers.iter().any(|&charger| self.site.zone(charger) == zone)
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
            (Some(named), Some(at)) if named != at => Err(format!(
                "shelf {shelf:?} will stand at {:?}, not at {:?}",
                self.site.name(at),
                self.site.name(named)
            )),
            _ => named.or(shelf_at).ok_or_else(|| format!("unknown shelf {shelf:?}: give its pickup once")),
        }
    }

    pub fn demand(&self, task: &Task, pickup: LocationId, dropoff: LocationId) -> Result<Demand, String> {
        self.site.check_trip(pickup, dropoff)?;
        let slowest = self.slowest_pace(pickup, dropoff)?;
        Ok(Demand { zone: self.site.zone(pickup), needs: task.needs.clone(), pinned_to: task.agv.clone(), slowest })
    }

    /// The slowest pace at which one charge lasts from any charger, through the task, to the nearest charger.
    /// `None` if the battery rules out no realistic AGV.
    fn slowest_pace(&self, pickup: LocationId, dropoff: LocationId) -> Result<Option<Pace>, String> {
        let site = &self.site;
        let chargers = || self.chargers.iter().copied().filter(|&charger| site.zone(charger) == site.zone(pickup));
        let out = chargers().map(|charger| site.time(charger, pickup)).max();
        let back = chargers().map(|charger| site.time(dropoff, charger)).min();
        let (Some(battery), Some(out), Some(back)) = (self.battery, out, back) else {
            return Ok(None);
        };
        let driving = out + site.time(pickup, dropoff) + back;
        let available = battery.runtime.scaled(battery.charge_to - battery.reserve) - self.handling() - Millis(10);
        let factor = available.seconds() / driving.seconds().max(1e-3);
        if factor < 1.0 / Pace::EXTREME {
            return Err(OUT_OF_RANGE.into());
        }
        // Rounding down to a few steps keeps the number of distinct demands small.
        Ok((factor < 16.0).then(|| Pace::new(((factor.log2() * 16.0).floor() / 16.0).exp2())))
    }

    pub fn can_do(&self, agv: &Agv, demand: &Demand) -> bool {
        self.misfit(agv, demand).is_none()
    }

    /// Why none of `agvs` can do a task, if none can.
    pub fn why_no_agv_can<'a>(&self, agvs: impl Iterator<Item = &'a Agv>, demand: &Demand) -> Option<String> {
        let mut nearest_miss = Misfit::Pin;
        for agv in agvs {
            nearest_miss = nearest_miss.max(self.misfit(agv, demand)?);
        }
        let who = demand.pinned_to.as_ref().map_or("no AGV".into(), |agv| format!("no AGV {agv:?}"));
        Some(match nearest_miss {
            Misfit::Pin => format!("no AGV can do it: the fleet has {who}"),
            Misfit::Capability => format!("no AGV can do it: {who} has the capabilities {:?}", demand.needs),
            Misfit::Zone => format!("no AGV can do it: its pickup is unreachable, as {who} has a way there"),
            Misfit::Range => OUT_OF_RANGE.into(),
        })
    }

    fn misfit(&self, agv: &Agv, demand: &Demand) -> Option<Misfit> {
        if demand.pinned_to.as_ref().is_some_and(|pinned| *pinned != agv.id) {
            Some(Misfit::Pin)
        } else if !demand.needs.iter().all(|need| agv.capabilities.contains(need)) {
            Some(Misfit::Capability)
        } else if self.site.zone_served_from(agv.at) != demand.zone {
            Some(Misfit::Zone)
        } else {
            demand.slowest.is_some_and(|slowest| agv.pace > slowest).then_some(Misfit::Range)
        }
    }
}

const OUT_OF_RANGE: &str = "no AGV can do it: one charge of the battery does not last for it and the way to a charger";

/// Why an AGV cannot do a task, in the order of the checks. An AGV with a later misfit came nearer to fitting.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Misfit {
    Pin,
    Capability,
    Zone,
    Range,
}
