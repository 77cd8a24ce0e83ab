//! The named locations of a site, and the ways between them.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Floor;
use super::area::Area;
use super::barriers::Barriers;
use super::ways::Ways;
use crate::document::did_you_mean;
use crate::model::{LocationId, Millis, Motion, Point, TravelTimes, limits};

/// The names of the locations, before any travel time is known.
#[derive(Default)]
pub struct Locations {
    names: Vec<String>,
    ids: FxHashMap<String, LocationId>,
    /// The floor's node for each location. It is empty for a site that is given as a matrix.
    nodes: Vec<u32>,
}

impl Locations {
    pub fn add(&mut self, name: &str, node: Option<u32>) -> Result<LocationId, String> {
        let has_valid_length = (1..=limits::ID_BYTES).contains(&name.len());
        if !has_valid_length || name.contains('\0') {
            return Err(format!("the name of a location has 1 to {} bytes, and no NUL", limits::ID_BYTES));
        }
        if self.names.len() == limits::LOCATIONS {
            return Err(format!("more than the limit of {} locations", limits::LOCATIONS));
        }
        if self.ids.contains_key(name) {
            return Err(format!("location {name:?} is given twice"));
        }
        let id = LocationId(self.names.len() as u32);
        self.ids.insert(name.to_owned(), id);
        self.names.push(name.to_owned());
        self.nodes.extend(node);
        Ok(id)
    }

    pub fn get(&self, name: &str) -> Option<LocationId> {
        self.ids.get(name).copied()
    }

    pub fn find(&self, name: &str) -> Result<LocationId, String> {
        self.get(name).ok_or_else(|| format!("unknown location {name:?}"))
    }

    /// Like `find`, but the error suggests a similar name. That is too slow to do for every bad message that a node
    /// gets.
    pub fn find_with_hint(&self, name: &str) -> Result<LocationId, String> {
        self.find(name).map_err(|cause| cause + &did_you_mean(name, self.names.iter().map(String::as_str)))
    }

    pub fn name(&self, id: LocationId) -> &str {
        &self.names[id.index()]
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = LocationId> + use<> {
        (0..self.names.len() as u32).map(LocationId)
    }

    /// Computes the travel time between every two locations, on all cores.
    fn measure(&self, seconds: impl Fn(u32, &[u32]) -> Vec<f64> + Sync) -> Result<TravelTimes, String> {
        let count = self.nodes.len();
        let mut millis = vec![0; count * count];
        millis.par_chunks_mut(count.max(1)).enumerate().try_for_each(|(from, row)| {
            for (to, seconds) in seconds(self.nodes[from], &self.nodes).into_iter().enumerate() {
                if seconds.is_finite() && seconds > limits::DURATION.seconds() {
                    return Err(format!(
                        "the trip from {:?} to {:?} takes over 10 days",
                        self.names[from], self.names[to]
                    ));
                }
                row[to] = ((seconds * 1e3 + 0.5) as u32).min(TravelTimes::UNREACHABLE);
            }
            Ok(())
        })?;
        Ok(TravelTimes::new(count, millis))
    }
}

/// Locations that can all be reached from each other. An AGV works within one zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Zone(LocationId);

#[derive(Clone)]
pub struct Site {
    pub locations: Arc<Locations>,
    /// The sorted names of the locations that are gone, but that tasks or shelves still refer to. Their ids follow
    /// those of `locations`, and no way leads to them.
    former: Arc<[String]>,
    pub travel: Arc<TravelTimes>,
    pub floor: Option<Arc<dyn Floor>>,
    /// The speed that the travel times assume, in metres a second.
    pub speed: f64,
    pub motion: Motion,
    /// Takes the place of the floor's own times and paths, unless the motion is instant.
    ways: Option<Arc<Ways>>,
    extent: Option<[Point; 2]>,
    zones: Vec<Zone>,
    /// The zone with the most locations.
    main: Zone,
}

impl Site {
    /// Works out the travel times on a floor.
    pub fn on_floor(
        locations: Arc<Locations>,
        floor: Box<dyn Floor>,
        speed: f64,
        motion: Motion,
    ) -> Result<Self, String> {
        let ways = (!motion.is_instant()).then(|| Arc::new(Ways::on(floor.as_ref(), speed, motion)));
        let travel = locations.measure(|from, to| match &ways {
            Some(ways) => ways.seconds(from, to),
            None => floor.seconds(from, to, speed),
        })?;
        let extent = floor.shape().extent();
        Ok(Self { floor: Some(floor.into()), ways, extent, ..Self::of_times(locations, travel, speed, motion) })
    }

    /// A site that has no floor, and takes its travel times as they are.
    pub fn of_times(locations: Arc<Locations>, travel: TravelTimes, speed: f64, motion: Motion) -> Self {
        let mut firsts: Vec<(Zone, usize)> = Vec::new();
        let mut zones = Vec::new();
        for location in locations.all() {
            let joined =
                |&(Zone(first), _): &(Zone, usize)| travel.reaches(first, location) && travel.reaches(location, first);
            let place = firsts.iter().position(joined).unwrap_or_else(|| {
                firsts.push((Zone(location), 0));
                firsts.len() - 1
            });
            firsts[place].1 += 1;
            zones.push(firsts[place].0);
        }
        // The main zone is the largest. Among zones of equal size it is the one from which the most zones can be
        // reached, because a zone that can be entered but not left is a dead end.
        let reached =
            |Zone(first): Zone| firsts.iter().filter(|(Zone(other), _)| travel.reaches(first, *other)).count();
        let main = firsts.iter().rev().max_by_key(|&&(zone, size)| (size, reached(zone)));
        let main = main.map_or(Zone(LocationId(0)), |&(zone, _)| zone);
        Self {
            locations,
            former: Arc::default(),
            travel: Arc::new(travel),
            floor: None,
            speed,
            motion,
            ways: None,
            extent: None,
            zones,
            main,
        }
    }

    /// The same site with the travel times that are left by the barriers. This takes as long as to load the site.
    pub fn without(&self, barriers: &Barriers) -> Result<Self, String> {
        let Some(floor) = &self.floor else { return Ok(self.clone()) };
        let site = Self::on_floor(self.locations.clone(), floor.without(barriers), self.speed, self.motion)?;
        Ok(Self { former: self.former.clone(), extent: self.extent, ..site })
    }

    /// The same site, which also has an id for each of these sorted names of locations that are gone.
    pub fn with_former(&self, former: Arc<[String]>) -> Self {
        Self { former, ..self.clone() }
    }

    pub fn former(&self) -> impl Iterator<Item = LocationId> + use<> {
        (self.travel.locations() as u32..).take(self.former.len()).map(LocationId)
    }

    pub fn is_gone(&self, location: LocationId) -> bool {
        location.index() >= self.travel.locations()
    }

    /// The id of a location, which may be gone.
    pub fn present_or_former(&self, name: &str) -> Option<LocationId> {
        let former = || {
            let index = self.former.binary_search_by(|other| other.as_str().cmp(name)).ok()?;
            Some(LocationId((self.travel.locations() + index) as u32))
        };
        self.locations.get(name).or_else(former)
    }

    pub fn name(&self, id: LocationId) -> &str {
        if self.is_gone(id) { &self.former[id.index() - self.travel.locations()] } else { self.locations.name(id) }
    }

    pub fn zone(&self, location: LocationId) -> Zone {
        self.zones[location.index()]
    }

    /// The zone in which an AGV that stands at `location` works. That is the main zone whenever the AGV can reach
    /// it, because an AGV may start in a bay that it can leave but not enter again.
    pub fn zone_served_from(&self, location: LocationId) -> Zone {
        if self.travel.reaches(location, self.main.0) { self.main } else { self.zone(location) }
    }

    pub fn is_dead_end(&self, location: LocationId) -> bool {
        self.travel.reaches(self.main.0, location) && !self.travel.reaches(location, self.main.0)
    }

    pub fn is_cut_off(&self, location: LocationId) -> bool {
        !self.travel.reaches(self.main.0, location)
    }

    /// Checks that an AGV can drive the loaded trip, and come back for the next.
    pub fn check_trip(&self, pickup: LocationId, dropoff: LocationId) -> Result<(), String> {
        if let Some(end) = [pickup, dropoff].into_iter().find(|&end| self.is_dead_end(end)) {
            return Err(format!("location {:?} can be reached but not left", self.name(end)));
        }
        if self.zone(pickup) == self.zone(dropoff) {
            return Ok(());
        }
        let (from, to) = if self.travel.reaches(pickup, dropoff) { (dropoff, pickup) } else { (pickup, dropoff) };
        Err(format!("location {:?} is unreachable from {:?}", self.name(to), self.name(from)))
    }

    pub fn time(&self, from: LocationId, to: LocationId) -> Millis {
        if self.is_gone(from) || self.is_gone(to) {
            Millis(TravelTimes::UNREACHABLE.into())
        } else {
            self.travel.between(from, to)
        }
    }

    /// How long an AGV of this radius takes to make room for the next: it turns away and drives off, and the next
    /// follows at a distance. Two lengths of an AGV would just do. The third is a buffer, without which AGVs that
    /// drift by a second stand in each other's way.
    pub fn changeover(&self, robot_radius: f64) -> Millis {
        const CLEARANCE_METRES: f64 = 0.2;
        let metres = 3.0 * (2.0 * robot_radius + CLEARANCE_METRES);
        Millis::from_seconds(self.motion.turn_seconds(FRAC_PI_2) + self.motion.run_seconds(metres, self.speed))
    }

    /// The floor's node at a location. `None` on a site that is only a matrix.
    pub fn node(&self, location: LocationId) -> Option<u32> {
        self.locations.nodes.get(location.index()).copied()
    }

    pub fn point(&self, location: LocationId) -> Option<Point> {
        Some(self.floor.as_ref()?.point(self.node(location)?))
    }

    /// The corners of the quickest way. Empty on a site that is only a matrix.
    pub fn path(&self, from: LocationId, to: LocationId) -> Vec<Point> {
        self.node(from).zip(self.node(to)).map(|(from, to)| self.path_between_nodes(from, to)).unwrap_or_default()
    }

    pub(super) fn path_between_nodes(&self, from: u32, to: u32) -> Vec<Point> {
        match (&self.ways, &self.floor) {
            (Some(ways), _) => ways.path(from, to),
            (None, Some(floor)) => floor.path(from, to, self.speed),
            (None, None) => Vec::new(),
        }
    }

    /// Zero on a site that is only a matrix.
    pub fn metres_off_the_map(&self, point: Point) -> f64 {
        let nearest =
            |[low, high]: [Point; 2]| Point { x: point.x.clamp(low.x, high.x), y: point.y.clamp(low.y, high.y) };
        self.extent.map_or(0.0, |extent| nearest(extent).distance(point))
    }

    pub fn has_floor_in(&self, area: &Area) -> bool {
        let corners = |[low, high]: [Point; 2]| [low, Point { y: low.y, ..high }, high, Point { y: high.y, ..low }];
        self.extent.is_some_and(|extent| area.overlaps(corners(extent)))
    }

    pub fn nearest(&self, point: Point) -> Option<LocationId> {
        let distances = self.locations.all().filter_map(|id| Some((self.point(id)?.distance(point), id)));
        distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| id)
    }
}
