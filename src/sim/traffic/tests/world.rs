//! Traffic control, its AGVs, and a network between them that can be bad. Each tick checks that no two touch.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;

use super::building::{Building, Sighting};
use crate::model::{AgvId, Millis, Point};
use crate::sim::harness::{Channel, Quality, TICK, TrafficNode, World, check, check_apart};
use crate::sim::traffic::Body;
use crate::site::Warehouse;
use crate::traffic::{BadRequest, Hindrance, WayGrant, WayRequest, spawns};

/// Real drivers need this many metres between two AGVs, so the simulated ones must leave them too.
const MARGIN: f64 = 0.12;

/// What the seeds must reach, besides each fault.
#[derive(Clone, Copy, strum::IntoStaticStr, strum::VariantNames)]
pub enum Probe {
    AgvsKeepApart,
    BrokenDiskGrantsNoMore,
    ArrivalIsAtTheGoal,
    MoveFollowsALane,
    RestartWithASilentAgv,
    Trapped,
}

pub struct Robot {
    pub body: Body,
    pub goal: Option<String>,
    pub stalled_until: Millis,
    /// Until then it sends and hears nothing.
    pub silent_until: Millis,
    /// It or traffic control has restarted, so it may have been stopped anywhere.
    pub has_restarted: bool,
}

pub struct TrafficWorld {
    pub warehouse: Arc<Warehouse>,
    pub node: TrafficNode,
    pub robots: Vec<Robot>,
    pub now: Millis,
    pub quality: Quality,
    /// Present on a site with doors, lifts or blocks.
    pub building: Option<Building>,
    /// The AGVs that a person has carried off the floor, and has taken out of service.
    pub removed: BTreeSet<AgvId>,
    /// Where each AGV's grant ended when the disk last worked.
    stored_ends: BTreeMap<AgvId, Point>,
    requests: Channel<WayRequest>,
    grants: Channel<WayGrant>,
}

impl TrafficWorld {
    pub fn new(warehouse: Arc<Warehouse>, seed: u64) -> Self {
        let robots = warehouse.agvs.iter().zip(spawns(&warehouse).unwrap()).map(|(agv, spawn)| Robot {
            body: Body::new(agv, spawn, &warehouse.site, 1.0),
            goal: None,
            stalled_until: Millis::ZERO,
            silent_until: Millis::ZERO,
            has_restarted: false,
        });
        Self {
            robots: robots.collect(),
            node: TrafficNode::new(&warehouse),
            building: (!warehouse.site.resources.is_empty()).then(|| Building::new(&warehouse, seed)),
            warehouse,
            now: Millis::ZERO,
            quality: Quality::default(),
            removed: BTreeSet::new(),
            stored_ends: BTreeMap::new(),
            requests: Channel::unordered(seed),
            grants: Channel::unordered(!seed),
        }
    }

    /// Traffic control begins anew from its journal. The messages of the old one that are still under way are lost.
    pub fn restart_control(&mut self) {
        self.node.restart(&self.warehouse, self.now.0 as u64 * 1_000);
        self.grants.receive(Millis::NEVER);
        self.building.iter_mut().for_each(Building::lose_requests);
        self.robots.iter_mut().for_each(|robot| robot.has_restarted = true);
    }

    pub fn point(&self, robot: usize) -> Point {
        self.robots[robot].body.point
    }

    pub fn has_arrived(&self, robot: usize) -> bool {
        let Robot { body, goal, .. } = &self.robots[robot];
        goal.as_ref().is_some_and(|goal| body.has_arrived(goal))
    }

    pub fn hindrances(&self) -> Vec<Hindrance> {
        self.node.control.hindrances().map(|(_, hindrance)| hindrance).collect()
    }

    fn check_is_stored(&mut self, grant: &WayGrant) {
        let Some(end) = grant.waypoints.last() else { return };
        let last_end = self.stored_ends.insert(grant.agv_id.clone(), end.position.point);
        if self.node.disk.is_broken {
            check!(Probe::BrokenDiskGrantsNoMore, last_end == Some(end.position.point), "{grant:?} at {}", self.now);
        }
    }
}

impl World for TrafficWorld {
    fn now(&self) -> Millis {
        self.now
    }

    fn tick(&mut self) {
        self.now += TICK;
        let now = self.now;
        let mut sightings = Vec::new();
        for robot in &mut self.robots {
            let before = robot.body.position();
            let is_waiting = robot.body.drive(now, TICK, now <= robot.stalled_until) > 0.0;
            sightings.push(Sighting {
                at: robot.body.position(),
                before,
                is_waiting,
                has_restarted: robot.has_restarted,
            });
            if now > robot.silent_until {
                self.requests.send(robot.body.request(robot.goal.as_deref()), self.quality, now);
            }
        }
        for request in self.requests.receive(now) {
            let result = self.node.control.take_request(&request, now);
            assert!(matches!(result, Ok(()) | Err(BadRequest::UnknownAgv(_))), "{result:?}");
        }
        self.node.control.set_removed(&self.removed);
        for grant in self.node.turn(now) {
            self.check_is_stored(&grant);
            self.grants.send(grant, self.quality, now);
        }
        for grant in self.grants.receive(now) {
            let robot = &mut self.robots[self.warehouse.agvs.iter().position(|agv| agv.id == grant.agv_id).unwrap()];
            if now > robot.silent_until {
                robot.body.take_grant(grant);
            }
        }
        if let Some(building) = &mut self.building {
            building.check(&sightings, now);
            building.exchange_messages(&mut self.node.control, self.quality, now);
        }
        let on_floor = self.warehouse.agvs.iter().zip(&sightings).filter(|(agv, _)| !self.removed.contains(&agv.id));
        for centres in on_floor.map(|(_, agv)| (agv.at.level, agv.at.point)).into_group_map().values() {
            check_apart(Probe::AgvsKeepApart, centres, 2.0 * self.warehouse.robot_radius + MARGIN, now);
        }
    }
}
