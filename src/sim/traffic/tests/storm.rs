//! One seeded run: a crowded random floor, ten tasks for each AGV, and faults all the while.

use std::collections::VecDeque;
use std::fmt::Write;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::building::Trouble;
use super::random_building::{Drawing, random_building};
use super::world::{Probe, TrafficWorld};
use crate::model::{Millis, Point};
use crate::protocol::{Assignment, FleetMode, OrderKind, PlannedOrder};
use crate::sim::harness::floors::{FloorPlan, warehouse_on};
use crate::sim::harness::random_floors::random_floor;
use crate::sim::harness::{Outages, Quality, Random, World, check, draw_fault, log, reach, reach_if};
use crate::traffic::Hindrance;

const TASKS_EACH: usize = 10;
/// It is a deadlock if no AGV arrives anywhere for this long after the last fault has ended.
const DEADLOCK: Millis = Millis::from_whole_seconds(900);
const LONGEST_DELAY: Millis = Millis(900);
const TICKS_IN_HALF_AN_HOUR: usize = 18_000;

#[derive(Clone, Copy, Debug, strum::IntoStaticStr, strum::VariantNames)]
pub enum Fault {
    JoinsLate,
    Stall,
    Breakdown,
    DriverRestart,
    ControlRestart,
    DiskBroken,
}

/// Only in a building.
#[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr, strum::VariantNames)]
pub enum DeviceFault {
    SilentDevice,
    JammedDevice,
    LiftInFireMode,
    SchedulerRestart,
    Hold,
    Evacuation,
}

/// One AGV's work.
struct Errands {
    /// The nodes still to be served, two for each task.
    nodes: VecDeque<usize>,
    /// When its dwell or its pause ends.
    busy_until: Option<Millis>,
}

pub struct TrafficStorm {
    world: TrafficWorld,
    floor: FloorPlan,
    errands: Vec<Errands>,
    has_assignments: bool,
    /// When the last AGV arrived, or the last fault ends.
    excused_until: Millis,
    /// Faults begin only up to this long after an arrival, so that they cannot hide a deadlock.
    faults_until: Millis,
    /// Of the device with this number among the fixtures, or else of the fleet's mode.
    outages: Outages<Option<usize>>,
    random: Random,
}

impl TrafficStorm {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let (floor, map) = random_floor(seed.is_multiple_of(2), &mut random);
        let nodes = floor.points.len();
        let agvs = if random.random() { nodes / 3 } else { random.random_range(2..=nodes / 3) };
        let mut locations = String::from("locations:\n");
        for (node, Point { x, y }) in floor.points.iter().enumerate() {
            writeln!(locations, "  n{node}: {{x: {x}, y: {y}}}").unwrap();
        }
        Self::on(floor, [nodes, agvs], &map, &locations, seed, random)
    }

    pub fn in_building(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let Drawing { floor, locations, map, fixtures } = random_building(&mut random);
        let agvs = random.random_range(2..=4);
        let keys = format!("lift_time: {}\n", random.random_range(1..8));
        let mut storm = Self::on(floor, [locations, agvs], &map, &keys, seed, random);
        storm.world.building.as_mut().unwrap().fixtures = fixtures;
        storm
    }

    /// The first `nodes` of the floor's points are locations.
    fn on(floor: FloorPlan, [nodes, agvs]: [usize; 2], map: &str, keys: &str, seed: u64, mut random: Random) -> Self {
        let mut shuffled: Vec<usize> = (0..nodes).collect();
        shuffled.shuffle(&mut random);
        let mut yaml = format!("load_time: {0}\nunload_time: {0}\n", random.random_range(0..4));
        if random.random() {
            yaml += "acceleration: 1\nturn_speed: 1.5\n";
        }
        yaml += keys;
        yaml += "agvs:\n";
        for (agv, node) in shuffled[..agvs].iter().enumerate() {
            writeln!(yaml, "  - {{id: a{agv}, at: n{node}, speed: {:.1}}}", random.random_range(0.6..1.5)).unwrap();
        }
        log(Millis::ZERO, format_args!("\n{map}\n{yaml}"));
        let mut world = TrafficWorld::new(warehouse_on(map, &yaml), seed);
        let loss = [0.02, 0.1, 0.3][random.random_range(0..3)];
        world.quality = Quality { loss, repeats: loss, longest_delay: LONGEST_DELAY };
        for robot in world.robots.iter_mut().filter(|_| random.random_bool(0.1)) {
            robot.silent_until = Millis::from_whole_seconds(30);
            reach(Fault::JoinsLate);
        }
        // A fifth of all goals are at the same three nodes, so that AGVs have to queue.
        let mut goal = || {
            let choices = if random.random_bool(0.2) { 3 } else { nodes };
            shuffled[nodes - 1 - random.random_range(0..choices)]
        };
        let errands = |_| Errands { nodes: (0..2 * TASKS_EACH).map(|_| goal()).collect(), busy_until: None };
        Self {
            errands: (0..agvs).map(errands).collect(),
            has_assignments: random.random(),
            world,
            floor,
            excused_until: Millis::ZERO,
            faults_until: Millis::ZERO,
            outages: Outages::new(),
            random,
        }
    }

    pub fn play(mut self) {
        while self.errands.iter().any(|errands| !errands.nodes.is_empty()) {
            for robot in 0..self.errands.len() {
                self.disturb(robot);
                self.work(robot);
            }
            self.disturb_control();
            self.disturb_building();
            self.world.tick();
            reach_if(self.world.hindrances().contains(&Hindrance::Trapped), Probe::Trapped);
            assert!(self.world.now < self.excused_until + DEADLOCK, "a deadlock {}", self.describe());
        }
        self.check_lanes();
        if self.world.building.is_some() {
            self.faults_until = Millis::ZERO;
            while self.world.now < self.excused_until + Millis::from_whole_seconds(60) {
                self.disturb_control();
                self.disturb_building();
                self.world.tick();
            }
            self.world.building.iter().for_each(|building| building.check_is_idle());
        }
    }

    fn disturb_building(&mut self) {
        use DeviceFault::{Evacuation, Hold, JammedDevice, LiftInFireMode, SchedulerRestart, SilentDevice};
        let (now, control) = (self.world.now, &mut self.world.node.control);
        let Some(building) = &mut self.world.building else { return };
        for ended in self.outages.take_ended(now) {
            log(now, format_args!("{ended:?} is mended"));
            match ended.and_then(|fixture| building.fixtures[fixture].device.clone()) {
                Some(device) => building.mend(&device),
                None => control.set_mode(FleetMode::Run),
            }
        }
        let rates = [
            (SilentDevice, 12),
            (JammedDevice, 12),
            (LiftInFireMode, 40),
            (SchedulerRestart, 6),
            (Hold, 3),
            (Evacuation, 3),
        ];
        let fault = draw_fault(rates, TICKS_IN_HALF_AN_HOUR, &mut self.random);
        let Some(fault) = fault.filter(|_| now <= self.faults_until) else { return };
        let fixture = self.random.random_range(0..building.fixtures.len());
        let (device, is_lift) = (building.fixtures[fixture].device.clone(), building.fixtures[fixture].is_exclusive);
        let mut begin = |trouble| device.as_ref().is_some_and(|device| building.begin_trouble(device, trouble, now));
        let outage = match fault {
            SilentDevice if begin(Trouble::Silent) => Some(fixture),
            JammedDevice if begin(Trouble::Jammed) => Some(fixture),
            LiftInFireMode if is_lift && begin(Trouble::Fire) => Some(fixture),
            SilentDevice | JammedDevice | LiftInFireMode => return,
            SchedulerRestart => {
                building.restart_scheduler(now);
                return reach(fault);
            }
            Hold | Evacuation => {
                control.set_mode(if fault == Hold { FleetMode::Hold } else { FleetMode::Evacuate });
                None
            }
        };
        log(now, (fault, device));
        reach(fault);
        let until = now + Millis(self.random.random_range(2_000..90_000));
        self.outages.begin(outage, until);
        self.excused_until = self.excused_until.max(until);
    }

    fn draw_fault(&mut self, rates: &[(Fault, usize)]) -> Option<Fault> {
        let fault = draw_fault(rates.iter().copied(), TICKS_IN_HALF_AN_HOUR, &mut self.random)?;
        (self.world.now <= self.faults_until).then_some(fault).inspect(|&fault| reach(fault))
    }

    fn disturb(&mut self, index: usize) {
        let now = self.world.now;
        if now < self.world.robots[index].stalled_until {
            return;
        }
        let rates = [(Fault::Stall, 6), (Fault::Breakdown, 1), (Fault::DriverRestart, 1)];
        let Some(fault) = self.draw_fault(&rates) else { return };
        log(now, (fault, index));
        let robot = &mut self.world.robots[index];
        match fault {
            Fault::Stall => robot.stalled_until = now + Millis(self.random.random_range(1_000..8_000)),
            Fault::Breakdown => {
                robot.stalled_until = now + Millis(self.random.random_range(10_000..60_000));
                robot.silent_until = if self.random.random() { robot.stalled_until } else { robot.silent_until };
            }
            _ => {
                robot.body.restart();
                robot.silent_until = now + LONGEST_DELAY + Millis(self.random.random_range(100..5_000));
                robot.has_restarted = true;
            }
        }
        self.excused_until = self.excused_until.max(robot.stalled_until);
    }

    /// Traffic control restarts far more often while an AGV is silent, and often just before its disk is mended.
    fn disturb_control(&mut self) {
        let is_any_silent = self.world.robots.iter().any(|robot| robot.silent_until > self.world.now);
        let fault =
            self.draw_fault(&[(Fault::ControlRestart, if is_any_silent { 30 } else { 1 }), (Fault::DiskBroken, 3)]);
        let disk = &mut self.world.node.disk;
        let is_mended = disk.is_broken && self.random.random_ratio(1, 50);
        disk.is_broken = matches!(fault, Some(Fault::DiskBroken)) || disk.is_broken && !is_mended;
        if matches!(fault, Some(Fault::ControlRestart)) || is_mended && self.random.random() {
            log(self.world.now, Fault::ControlRestart);
            self.world.restart_control();
            reach_if(is_any_silent, Probe::RestartWithASilentAgv);
        }
    }

    fn work(&mut self, index: usize) {
        let now = self.world.now;
        let has_arrived = self.world.has_arrived(index);
        let (robot, errands) = (&mut self.world.robots[index], &mut self.errands[index]);
        let Some(&node) = errands.nodes.front() else { return };
        match errands.busy_until {
            Some(until) if now < until => {}
            Some(_) if robot.goal.is_some() => {
                errands.nodes.pop_front();
                robot.goal = None;
                let pauses = errands.nodes.len().is_multiple_of(2) && self.random.random_bool(0.3);
                errands.busy_until = pauses.then(|| now + Millis(self.random.random_range(0..20_000)));
                robot.goal = errands.nodes.front().filter(|_| !pauses).map(|node| format!("n{node}"));
                self.assign(index);
            }
            _ if robot.goal.is_none() => {
                robot.goal = Some(format!("n{node}"));
                errands.busy_until = None;
                self.assign(index);
            }
            _ if has_arrived => {
                let off_by = robot.body.point.distance(self.floor.points[node]);
                check!(Probe::ArrivalIsAtTheGoal, off_by < 0.02, "a{index} is {off_by} m from n{node} at {now}");
                let overstay =
                    if self.random.random_bool(0.02) { Millis::from_whole_seconds(15) } else { Millis::ZERO };
                errands.busy_until = Some(now + self.world.warehouse.load_time + overstay);
                self.excused_until = self.excused_until.max(now);
                self.faults_until = now + Millis::from_whole_seconds(60);
            }
            _ => {}
        }
    }

    /// Tells traffic control of the AGV's next tasks, as if they followed each other with no pause.
    fn assign(&mut self, index: usize) {
        let nodes = &self.errands[index].nodes;
        if !self.has_assignments || !nodes.len().is_multiple_of(2) || self.random.random_bool(self.world.quality.loss) {
            return;
        }
        let now = self.world.now;
        let order = |task: usize| PlannedOrder {
            kind: OrderKind::Transport(format!("t{}", nodes.len() / 2 - task).into()),
            pickup: format!("n{}", nodes[2 * task]),
            dropoff: format!("n{}", nodes[2 * task + 1]),
            start: now + Millis(30_000 * task as i64),
            finish: now + Millis(30_000 * (task as i64 + 1)),
            started: task == 0,
        };
        let orders = (0..nodes.len() / 2).map(order).collect();
        let agv_id = format!("a{index}").into();
        self.world.node.control.take_assignment(&Assignment { agv_id, orders, stamp: now });
    }

    /// Each move lies on a lane, and goes in its direction. Only an AGV that joins again may take a short cut.
    fn check_lanes(&self) {
        let robots = self.world.robots.iter().filter(|robot| !robot.has_restarted);
        for pair in robots.flat_map(|robot| robot.body.track.path.windows(2)) {
            let (from, to) = (pair[0].point, pair[1].point);
            let middle = from.towards(to, 0.5);
            let is_on = |&(start, end): &(usize, usize)| {
                let (start, end) = (self.floor.points[start], self.floor.points[end]);
                let is_between = start.distance(middle) + middle.distance(end) < start.distance(end) + 1e-4;
                is_between && (to.x - from.x) * (end.x - start.x) + (to.y - from.y) * (end.y - start.y) >= -1e-9
            };
            check!(Probe::MoveFollowsALane, self.floor.lanes.iter().any(is_on), "{pair:?}");
        }
    }

    fn describe(&self) -> String {
        let mut text = format!("at {}: {:?}\n", self.world.now, Vec::from_iter(self.world.node.control.hindrances()));
        for (index, robot) in self.world.robots.iter().enumerate() {
            let Point { x, y } = self.world.point(index);
            let last_move = robot.body.track.path.last().map(|last| last.seconds);
            writeln!(text, "a{index} at {x:.2}, {y:.2} since {last_move:.0?} wants {:?}", robot.goal).unwrap();
        }
        text
    }
}
