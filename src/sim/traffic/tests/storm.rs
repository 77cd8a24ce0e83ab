//! One seeded run: a crowded random floor, ten tasks for each AGV, and faults all the while.

use std::collections::VecDeque;
use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::layouts::{Graph, random_layout};
use super::world::{MOST_DELAY, World, warehouse_on};
use crate::model::{Millis, Point};
use crate::protocol::{Assignment, OrderKind, PlannedOrder};
use crate::traffic::Hindrance;

const TASKS_EACH: usize = 10;
/// It is a deadlock if no AGV arrives anywhere for this long after the last fault has ended.
const DEADLOCK: Millis = Millis::from_whole_seconds(900);

/// What the runs have met.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    tasks: usize,
    stalls: usize,
    breakdowns: usize,
    restarts: usize,
    takeovers: usize,
    takeovers_with_a_silent_agv: usize,
    broken_disks: usize,
    late_joiners: usize,
    ticks_with_a_trapped_agv: usize,
}

impl Tally {
    pub fn merged(self, other: Self) -> Self {
        Self {
            tasks: self.tasks + other.tasks,
            stalls: self.stalls + other.stalls,
            breakdowns: self.breakdowns + other.breakdowns,
            restarts: self.restarts + other.restarts,
            takeovers: self.takeovers + other.takeovers,
            takeovers_with_a_silent_agv: self.takeovers_with_a_silent_agv + other.takeovers_with_a_silent_agv,
            broken_disks: self.broken_disks + other.broken_disks,
            late_joiners: self.late_joiners + other.late_joiners,
            ticks_with_a_trapped_agv: self.ticks_with_a_trapped_agv + other.ticks_with_a_trapped_agv,
        }
    }

    pub fn has_met_all_faults(&self) -> bool {
        [
            self.stalls,
            self.breakdowns,
            self.restarts,
            self.takeovers,
            self.takeovers_with_a_silent_agv,
            self.broken_disks,
            self.late_joiners,
            self.ticks_with_a_trapped_agv,
        ]
        .iter()
        .all(|&count| count > 0)
    }
}

/// One AGV's work.
struct Errands {
    /// The nodes still to be served, two for each task.
    nodes: VecDeque<usize>,
    /// When its stay or its pause ends.
    busy_until: Option<Millis>,
    has_restarted: bool,
}

struct Storm {
    world: World,
    graph: Graph,
    errands: Vec<Errands>,
    has_assignments: bool,
    /// When the last AGV arrived, or the last fault ends.
    excused_until: Millis,
    /// Faults begin only up to this long after an arrival, so that they cannot hide a deadlock.
    faults_until: Millis,
    tally: Tally,
    random: Xoshiro256PlusPlus,
}

pub fn play(seed: u64, is_verbose: bool) -> Tally {
    let mut storm = Storm::new(seed, is_verbose);
    while storm.errands.iter().any(|errands| !errands.nodes.is_empty()) {
        for robot in 0..storm.errands.len() {
            storm.disturb(robot);
            storm.work(robot);
        }
        storm.disturb_control();
        storm.world.tick();
        let is_any_trapped = storm.world.control.hindrances().any(|(_, hindrance)| hindrance == Hindrance::Trapped);
        storm.tally.ticks_with_a_trapped_agv += usize::from(is_any_trapped);
        assert!(storm.world.now < storm.excused_until + DEADLOCK, "seed {seed}: a deadlock\n{}", storm.describe());
    }
    storm.check_lanes();
    if is_verbose {
        println!("{} AGVs are done at {}", storm.errands.len(), storm.world.now);
    }
    storm.tally
}

impl Storm {
    fn new(seed: u64, is_verbose: bool) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let layout = random_layout(seed.is_multiple_of(2), &mut random);
        let nodes = layout.graph.points.len();
        let agvs = if random.random() { nodes / 3 } else { random.random_range(2..=nodes / 3) };
        let mut shuffled: Vec<usize> = (0..nodes).collect();
        shuffled.shuffle(&mut random);
        let mut yaml = format!("load_time: {0}\nunload_time: {0}\n", random.random_range(0..4));
        if random.random() {
            yaml += "acceleration: 1\nturn_speed: 1.5\n";
        }
        yaml += "locations:\n";
        for (node, Point { x, y }) in layout.graph.points.iter().enumerate() {
            writeln!(yaml, "  n{node}: {{x: {x}, y: {y}}}").unwrap();
        }
        yaml += "agvs:\n";
        for (agv, node) in shuffled[..agvs].iter().enumerate() {
            writeln!(yaml, "  - {{id: a{agv}, at: n{node}, speed: {:.1}}}", random.random_range(0.6..1.5)).unwrap();
        }
        if is_verbose {
            println!("{}\n{yaml}", layout.map);
        }
        let mut world = World::new(warehouse_on(layout.file_name, &layout.map, &yaml));
        world.loss = [0.02, 0.1, 0.3][random.random_range(0..3)];
        let mut tally = Tally { tasks: agvs * TASKS_EACH, ..Tally::default() };
        for robot in world.robots.iter_mut().filter(|_| random.random_bool(0.1)) {
            robot.silent_until = Millis::from_whole_seconds(30);
            tally.late_joiners += 1;
        }
        // A fifth of all goals are at the same three nodes, so that AGVs have to queue.
        let mut goal = || {
            let choices = if random.random_bool(0.2) { 3 } else { nodes };
            shuffled[nodes - 1 - random.random_range(0..choices)]
        };
        let errands = |_| Errands {
            nodes: (0..2 * TASKS_EACH).map(|_| goal()).collect(),
            busy_until: None,
            has_restarted: false,
        };
        Self {
            errands: (0..agvs).map(errands).collect(),
            has_assignments: random.random(),
            world,
            graph: layout.graph,
            excused_until: Millis::ZERO,
            faults_until: Millis::ZERO,
            tally,
            random,
        }
    }

    /// Each AGV stalls about once in 5 minutes. It breaks down, or its driver restarts, about once in 30.
    fn disturb(&mut self, index: usize) {
        let (now, robot) = (self.world.now, &mut self.world.robots[index]);
        if now > self.faults_until || now < robot.stalled_until {
            return;
        }
        match self.random.random_range(0..18_000) {
            0..6 => {
                robot.stalled_until = now + Millis(self.random.random_range(1_000..8_000));
                self.tally.stalls += 1;
            }
            6 => {
                robot.stalled_until = now + Millis(self.random.random_range(10_000..60_000));
                robot.silent_until = if self.random.random() { robot.stalled_until } else { robot.silent_until };
                self.tally.breakdowns += 1;
            }
            7 => {
                robot.vehicle.restart();
                robot.silent_until = now + MOST_DELAY + Millis(self.random.random_range(100..5_000));
                self.errands[index].has_restarted = true;
                self.tally.restarts += 1;
            }
            _ => return,
        }
        self.excused_until = self.excused_until.max(robot.stalled_until);
    }

    /// Traffic control restarts about once in 30 minutes, and once a minute while an AGV is silent. Its disk breaks
    /// about once in 10 minutes, and half of those times it restarts before the disk is mended.
    fn disturb_control(&mut self) {
        let world = &mut self.world;
        let may_begin = world.now <= self.faults_until;
        let is_any_silent = world.robots.iter().any(|robot| robot.silent_until > world.now);
        let is_mended = world.is_disk_broken && self.random.random_ratio(1, 50);
        let restarts = may_begin && self.random.random_ratio(1, if is_any_silent { 600 } else { 18_000 });
        if restarts || is_mended && self.random.random() {
            world.restart_control(world.warehouse.clone());
            self.errands.iter_mut().for_each(|errands| errands.has_restarted = true);
            self.tally.takeovers += 1;
            self.tally.takeovers_with_a_silent_agv += usize::from(is_any_silent);
        }
        let breaks = may_begin && self.random.random_ratio(1, 6_000);
        world.is_disk_broken = breaks || world.is_disk_broken && !is_mended;
        self.tally.broken_disks += usize::from(breaks);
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
                let off_by = robot.vehicle.pose().point.distance(self.graph.points[node]);
                assert!(off_by < 0.02, "AGV {index} is told that it is at n{node}, {off_by} m away, at {now}");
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
        if !self.has_assignments || !nodes.len().is_multiple_of(2) || self.random.random_bool(self.world.loss) {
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
        self.world.control.take_assignment(&Assignment { agv_id: format!("a{index}").into(), orders, stamp: now });
    }

    /// Each move lies on a lane, and goes in its direction. Only an AGV that joins again may take a short cut.
    fn check_lanes(&self) {
        let robots = self.world.robots.iter().zip(&self.errands).filter(|(_, errands)| !errands.has_restarted);
        for pair in robots.flat_map(|(robot, _)| robot.vehicle.path().windows(2)) {
            let (from, to) = (pair[0].point, pair[1].point);
            let middle = from.towards(to, 0.5);
            let is_on = |&(start, end): &(usize, usize)| {
                let (start, end) = (self.graph.points[start], self.graph.points[end]);
                let is_between = start.distance(middle) + middle.distance(end) < start.distance(end) + 1e-4;
                is_between && (to.x - from.x) * (end.x - start.x) + (to.y - from.y) * (end.y - start.y) >= -1e-9
            };
            assert!(self.graph.lanes.iter().any(is_on), "no lane leads from {:?} to {:?}", pair[0], pair[1]);
        }
    }

    fn describe(&self) -> String {
        let mut text = format!("at {}: {:?}\n", self.world.now, self.world.control.hindrances().collect::<Vec<_>>());
        for (index, robot) in self.world.robots.iter().enumerate() {
            let Point { x, y } = self.world.point(index);
            let last_move = robot.vehicle.path().last().map(|last| last.seconds);
            writeln!(text, "a{index} at {x:.2}, {y:.2} since {last_move:.0?} wants {:?}", robot.goal).unwrap();
        }
        text
    }
}
