//! A site: its locations, with the travel times and the paths between them.

use std::f64::consts::FRAC_PI_2;
use std::sync::{Arc, OnceLock};

use super::floor::Floor;
use super::locations::Locations;
use super::nearest::LocationIndex;
use super::router::{Doors, Router};
use super::zones::Zones;
use crate::model::{LocationId, Millis, Motion, Point, Position, TravelTimes, VehicleType};
use crate::roadmap::{Area, Barriers, NodeId, Permits, Resource, Resources, Roadmap};

/// An AGV needs this many metres more than its width or length, because none drives exactly on its line.
pub const CLEARANCE_METRES: f64 = 0.2;

/// Times and paths are those of an AGV that names no vehicle type and carries nothing. `of_type` and `loaded` give the
/// site as others may drive it.
#[derive(Clone)]
pub struct Site {
    pub locations: Arc<Locations>,
    /// The sorted names of the locations that are gone, but that tasks or shelves still refer to. Their ids follow
    /// those of `locations`, and no way leads to them.
    former: Arc<[String]>,
    pub travel: Arc<TravelTimes>,
    pub floor: Option<Arc<Floor>>,
    /// Its doors, lifts and blocks.
    pub resources: Arc<Resources>,
    /// The speed that the travel times assume, in metres a second.
    pub speed: f64,
    pub motion: Motion,
    pub zones: Arc<Zones>,
    pub(super) router: Option<Arc<Router>>,
    extent: Option<[Point; 2]>,
    /// One for each level. They are built when a pose is first looked up.
    indices: Arc<OnceLock<Vec<LocationIndex>>>,
    /// Present if some lanes care about the load.
    loaded: Option<Arc<Self>>,
    /// One for each of `VehicleType::named` that has lanes of its own.
    by_type: Arc<[Self]>,
}

impl Site {
    /// Works out the travel times on a floor.
    pub fn on_floor(
        locations: Arc<Locations>,
        floor: Floor,
        resources: &Arc<Resources>,
        speed: f64,
        motion: Motion,
    ) -> Result<Self, String> {
        let Some(lanes) = floor.lanes().filter(|lanes| !lanes.names.named_types().is_empty()) else {
            return Self::of_one_type(&locations, floor, resources, speed, motion);
        };
        let of_type = |vehicle_type| {
            Self::of_one_type(
                &locations,
                lanes.open_to(Permits::of_type(vehicle_type)).into(),
                resources,
                speed,
                motion,
            )
        };
        let by_type =
            VehicleType::named().take(lanes.names.named_types().len()).map(of_type).collect::<Result<_, _>>()?;
        let unnamed = of_type(VehicleType::UNNAMED)?;
        Ok(Self { by_type, floor: Some(floor.into()), ..unnamed })
    }

    fn of_one_type(
        locations: &Arc<Locations>,
        floor: Floor,
        resources: &Arc<Resources>,
        speed: f64,
        motion: Motion,
    ) -> Result<Self, String> {
        let doors = Doors::new(resources, locations.nodes());
        let on = |floor: Floor| -> Result<Self, String> {
            let router = Router::new(&floor, speed, motion, &doors);
            let mut travel = locations.measure(|from, to| router.seconds(from, to))?;
            if let Router::Graph(router) = &router {
                travel.set_lift_ways(router.lift_ways(resources, &doors, locations.nodes(), &travel));
            }
            let plain = Self::of_times(locations.clone(), travel, speed, motion);
            Ok(Self {
                extent: floor.extent(),
                floor: Some(floor.into()),
                router: Some(router.into()),
                resources: resources.clone(),
                ..plain
            })
        };
        let whole = on(floor)?;
        let Some(lanes) = whole.lanes().filter(|lanes| lanes.cares_about_loads()) else { return Ok(whole) };
        let [empty, loaded] = [false, true].map(|is_loaded| lanes.open_to(Permits::with_load(is_loaded)));
        let zones = Zones::new(whole.travel.clone()).with_empty_access(&empty, locations.nodes()).into();
        let Self { travel, router, .. } = on(empty.into())?;
        Ok(Self { travel, router, zones, loaded: Some(on(loaded.into())?.into()), ..whole })
    }

    /// A site that has no floor, and takes its travel times as they are.
    pub fn of_times(locations: Arc<Locations>, travel: TravelTimes, speed: f64, motion: Motion) -> Self {
        let travel = Arc::new(travel);
        Self {
            locations,
            former: Arc::default(),
            zones: Zones::new(travel.clone()).into(),
            travel,
            floor: None,
            resources: Arc::default(),
            speed,
            motion,
            router: None,
            extent: None,
            indices: Arc::default(),
            loaded: None,
            by_type: Arc::default(),
        }
    }

    pub fn of_type(&self, vehicle_type: VehicleType) -> &Self {
        self.for_each_type().nth(vehicle_type.index()).unwrap_or(self)
    }

    /// In the order of the types' indices.
    pub fn for_each_type(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.by_type.iter())
    }

    /// Has the times and paths of an AGV with a shelf.
    pub fn loaded(&self) -> &Self {
        self.loaded.as_deref().unwrap_or(self)
    }

    pub fn with_load(&self, is_loaded: bool) -> &Self {
        if is_loaded { self.loaded() } else { self }
    }

    /// Of all vehicle types and loads.
    pub fn longest_trip(&self) -> Millis {
        self.for_each_type()
            .map(|site| site.travel.longest().max(site.loaded().travel.longest()))
            .max()
            .unwrap_or_default()
    }

    /// The same site with the travel times that are left by the barriers. This takes as long as to load the site.
    pub fn without(&self, barriers: &Barriers) -> Result<Self, String> {
        let Some(floor) = &self.floor else { return Ok(self.clone()) };
        let site =
            Self::on_floor(self.locations.clone(), floor.without(barriers), &self.resources, self.speed, self.motion)?;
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
        self.locations.named(name).or_else(former)
    }

    pub fn name(&self, id: LocationId) -> &str {
        if self.is_gone(id) { &self.former[id.index() - self.travel.locations()] } else { self.locations.name(id) }
    }

    pub fn stop(&self, location: LocationId) -> LocationId {
        self.locations.aliases.stop(location)
    }

    pub fn store(&self, location: LocationId) -> LocationId {
        self.locations.aliases.store(location)
    }

    /// Checks that an AGV can drive the loaded trip, and come back for the next.
    pub fn check_trip(&self, pickup: LocationId, dropoff: LocationId) -> Result<(), String> {
        let (zones, [pickup_name, dropoff_name]) = (&self.zones, [pickup, dropoff].map(|end| self.name(end)));
        if let Some(end) = [pickup, dropoff].into_iter().find(|&end| zones.is_dead_end(end)) {
            Err(format!("location {:?} can be reached but not left", self.name(end)))
        } else if !zones.leads(pickup, dropoff) {
            Err(format!("location {dropoff_name:?} is unreachable from {pickup_name:?}"))
        } else if !zones.leads(dropoff, pickup) {
            Err(format!("location {pickup_name:?} is unreachable from {dropoff_name:?}"))
        } else if !self.loaded().travel.reaches(pickup, dropoff) {
            Err(format!("location {dropoff_name:?} is unreachable from {pickup_name:?} with a load"))
        } else if !zones.empty_access(pickup).can_enter {
            Err(format!("location {pickup_name:?} is unreachable without a load"))
        } else if !zones.empty_access(dropoff).can_leave {
            Err(format!("location {dropoff_name:?} cannot be left without a load"))
        } else {
            Ok(())
        }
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
        let metres = 3.0 * (2.0 * robot_radius + CLEARANCE_METRES);
        Millis::from_seconds(self.motion.turn_seconds(FRAC_PI_2) + self.motion.run_seconds(metres, self.speed))
    }

    /// The roadmap, if the site is a layout of lanes.
    pub fn lanes(&self) -> Option<&Roadmap> {
        self.floor.as_ref()?.lanes()
    }

    /// The level of a location. Only a layout has more than one.
    pub fn level(&self, location: LocationId) -> u32 {
        self.lanes().zip(self.node(location)).map_or(0, |(lanes, node)| lanes[node].level)
    }

    /// Empty on a map that is no layout.
    pub fn level_name(&self, level: u32) -> &str {
        self.lanes().map_or("", |lanes| lanes.names.level_name(level))
    }

    /// As messages have it, which name no level on a site that has only one.
    pub fn level_label(&self, level: u32) -> Option<String> {
        self.has_levels().then(|| self.level_name(level).into())
    }

    pub fn has_levels(&self) -> bool {
        self.lanes().is_some_and(|lanes| lanes.names.levels().len() > 1)
    }

    pub fn level_named(&self, name: &str) -> Option<u32> {
        self.lanes()?.names.level(name)
    }

    pub fn find_level(&self, name: &str) -> Result<u32, String> {
        let levels = self.lanes().map_or(&[][..], |lanes| lanes.names.levels());
        self.level_named(name).ok_or_else(|| format!("the map has no level {name:?}. Its levels are {levels:?}"))
    }

    /// In the order in which a `Ride` numbers them.
    pub fn lifts(&self) -> impl Iterator<Item = &Resource> {
        self.resources.iter().filter(|resource| resource.is_lift())
    }

    /// The floor's node at a location. `None` on a site that is only a matrix.
    pub fn node(&self, location: LocationId) -> Option<NodeId> {
        self.locations.nodes().get(location.index()).copied()
    }

    pub fn point(&self, location: LocationId) -> Option<Point> {
        Some(self.floor.as_ref()?.point(self.node(location)?))
    }

    pub fn position(&self, location: LocationId) -> Option<Position> {
        Some(Position { point: self.point(location)?, level: self.level(location) })
    }

    /// The corners of `path`, with their levels.
    pub fn positions_along(&self, from: LocationId, to: LocationId) -> Vec<Position> {
        match (self.router.as_deref(), self.node(from), self.node(to)) {
            (Some(Router::Graph(router)), Some(from), Some(to)) => router.positions(from, to),
            _ => self.path(from, to).into_iter().map(Position::from).collect(),
        }
    }

    /// The corners of the quickest way. Empty on a site that is only a matrix.
    pub fn path(&self, from: LocationId, to: LocationId) -> Vec<Point> {
        let path = || Some(self.router.as_ref()?.path(self.node(from)?, self.node(to)?));
        path().unwrap_or_default()
    }

    /// Zero on a site that is only a matrix.
    pub fn metres_off_the_map(&self, point: Point) -> f64 {
        let nearest =
            |[low, high]: [Point; 2]| Point { x: point.x.clamp(low.x, high.x), y: point.y.clamp(low.y, high.y) };
        self.extent.map_or(0.0, |extent| nearest(extent).distance(point))
    }

    pub fn has_floor_in(&self, area: &Area) -> bool {
        self.extent.is_some_and(|extent| area.overlaps_extent(extent))
    }

    pub fn nearest(&self, point: Point) -> Option<LocationId> {
        self.nearest_on(point, None)
    }

    /// The nearest location on a level, or on any if none is given.
    pub fn nearest_on(&self, point: Point, level: Option<u32>) -> Option<LocationId> {
        let index = |level| {
            let locations = self.locations.all().filter(|&id| self.level(id) == level);
            LocationIndex::of(locations.filter_map(|id| Some((self.stop(id), self.point(id)?))))
        };
        let indices = self.indices.get_or_init(|| (0..self.lanes().map_or(1, Roadmap::levels)).map(index).collect());
        if let Some(level) = level {
            return indices.get(level as usize)?.nearest(point);
        }
        let on_each = indices.iter().filter_map(|index| index.nearest(point));
        let metres = |id| self.point(id).map_or(f64::INFINITY, |at| at.distance(point));
        on_each.min_by(|&one, &other| metres(one).total_cmp(&metres(other)).then(one.cmp(&other)))
    }
}
