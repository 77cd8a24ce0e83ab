//! Traffic control, its vehicles, and a network between them that can be bad. Each tick checks that no two touch.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::model::{AgvId, Millis, Point};
use crate::sim::traffic::vehicle::Vehicle;
use crate::site::Warehouse;
use crate::store::{Journal, Section};
use crate::testing::scenario_on;
use crate::traffic::{BadRequest, ClaimChanges, TrafficControl, WayGrant, WayRequest, spawns};

pub const TICK: Millis = Millis(100);
pub const MOST_DELAY: Millis = Millis(900);
/// Real drivers need this many metres between two AGVs, so the simulated ones must leave them too.
const MARGIN: f64 = 0.12;

pub struct Robot {
    pub vehicle: Vehicle,
    pub goal: Option<String>,
    pub stalled_until: Millis,
    /// Until then it sends and hears nothing.
    pub silent_until: Millis,
}

pub struct World {
    pub warehouse: Arc<Warehouse>,
    pub control: TrafficControl,
    pub robots: Vec<Robot>,
    pub now: Millis,
    /// The share of messages that are lost. As many again are late, or come a second time.
    pub loss: f64,
    /// Whether AGVs at the same x and y may be on different levels.
    pub has_levels: bool,
    /// The AGVs that a person has carried off the floor, and has taken out of service.
    pub removed: BTreeSet<AgvId>,
    pub is_disk_broken: bool,
    journal: Journal,
    /// Where each AGV's grant ended when the disk last worked.
    stored_ends: BTreeMap<AgvId, Point>,
    requests: Vec<(Millis, WayRequest)>,
    grants: Vec<(Millis, WayGrant)>,
    random: Xoshiro256PlusPlus,
}

/// `rest` is the scenario's YAML for all but the map.
pub fn warehouse_on(file_name: &str, map: &str, rest: &str) -> Arc<Warehouse> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(file_name);
    std::fs::write(&path, map).unwrap();
    warehouse_at(&path, rest)
}

pub fn warehouse_at(map: &Path, rest: &str) -> Arc<Warehouse> {
    scenario_on(map, rest).unwrap().warehouse
}

impl World {
    pub fn new(warehouse: Arc<Warehouse>) -> Self {
        let site = &warehouse.site;
        let robots = warehouse.agvs.iter().zip(spawns(&warehouse).unwrap()).map(|(agv, spawn)| Robot {
            vehicle: Vehicle::new(agv.id.clone(), spawn, site.speed / agv.pace.factor(), site.motion),
            goal: None,
            stalled_until: Millis::ZERO,
            silent_until: Millis::ZERO,
        });
        Self {
            robots: robots.collect(),
            control: TrafficControl::new(warehouse.clone(), 1).unwrap(),
            warehouse,
            now: Millis::ZERO,
            loss: 0.0,
            has_levels: false,
            removed: BTreeSet::new(),
            is_disk_broken: false,
            journal: Journal::open(None).unwrap(),
            stored_ends: BTreeMap::new(),
            requests: Vec::new(),
            grants: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(0),
        }
    }

    /// Traffic control begins anew from its journal. The grants of the old one that are still under way are lost.
    pub fn restart_control(&mut self, warehouse: Arc<Warehouse>) {
        let control = TrafficControl::new(warehouse, self.now.0 as u64 * 1_000).unwrap();
        self.control = control.inheriting(self.journal.load(Section::Claims).unwrap());
        self.grants.clear();
    }

    pub fn point(&self, robot: usize) -> Point {
        self.robots[robot].vehicle.pose().point
    }

    pub fn has_arrived(&self, robot: usize) -> bool {
        let Robot { vehicle, goal, .. } = &self.robots[robot];
        goal.as_ref().is_some_and(|goal| vehicle.has_arrived(goal))
    }

    pub fn tick(&mut self) {
        self.now += TICK;
        let now = self.now;
        for robot in &mut self.robots {
            robot.vehicle.drive(now, TICK, now <= robot.stalled_until);
            if now > robot.silent_until {
                send(
                    robot.vehicle.request(robot.goal.as_deref()),
                    &mut self.requests,
                    self.loss,
                    now,
                    &mut self.random,
                );
            }
        }
        for (_, request) in self.requests.extract_if(.., |(due, _)| *due <= now) {
            let result = self.control.take_request(&request, now);
            assert!(matches!(result, Ok(()) | Err(BadRequest::UnknownAgv(_))), "{result:?}");
        }
        self.control.set_removed(&self.removed);
        let grants = self.control.update(now);
        let store =
            |claims: &ClaimChanges| !self.is_disk_broken && self.journal.commit(Section::Claims, claims).is_ok();
        for grant in self.control.store_claims(grants, store) {
            self.check_is_stored(&grant);
            send(grant, &mut self.grants, self.loss, now, &mut self.random);
        }
        for (_, grant) in self.grants.extract_if(.., |(due, _)| *due <= now) {
            let robot = &mut self.robots[self.warehouse.agvs.iter().position(|agv| agv.id == grant.agv_id).unwrap()];
            if now > robot.silent_until {
                robot.vehicle.take_grant(grant);
            }
        }
        self.check_room();
    }

    fn check_is_stored(&mut self, grant: &WayGrant) {
        let Some(end) = grant.waypoints.last() else { return };
        let has_grown = self.stored_ends.insert(grant.agv_id.clone(), end.point) != Some(end.point);
        assert!(!(has_grown && self.is_disk_broken), "{grant:?} goes out unstored at {}", self.now);
    }

    fn check_room(&self) {
        let least = 2.0 * self.warehouse.robot_radius + MARGIN;
        let on_floor = (0..self.robots.len()).filter(|&robot| !self.removed.contains(&self.warehouse.agvs[robot].id));
        let points: Vec<Point> = on_floor.map(|robot| self.point(robot)).collect();
        for (one, a) in points.iter().enumerate().filter(|_| !self.has_levels) {
            let touches = |b: &Point| (a.x - b.x).powi(2) + (a.y - b.y).powi(2) < least * least;
            let other = points[..one].iter().position(touches);
            assert!(other.is_none(), "AGVs {one} and {other:?} touch near {a:?} at {}", self.now);
        }
    }
}

fn send<T: Clone>(
    message: T,
    under_way: &mut Vec<(Millis, T)>,
    loss: f64,
    now: Millis,
    random: &mut Xoshiro256PlusPlus,
) {
    if random.random_bool(loss) {
        under_way.push((now + Millis(random.random_range(1..=MOST_DELAY.0)), message.clone()));
    }
    if !random.random_bool(loss) {
        under_way.push((now, message));
    }
}
