//! One seed: a storm of faults, and then a calm in which all work must end.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::Random;
use super::client::Client;
use super::fleet::{Robot, random_warehouse};
use super::referee::Referee;
use crate::dispatch::{Config, Settlement, Verdict};
use crate::model::{Agv, LocationId, Millis};
use crate::protocol::{Activity, Command, CommandKind, Load, TaskState};
use crate::search::Objective;
use crate::sim::network::{Message, Network, Weather};
use crate::sim::world::World;
use crate::site::Warehouse;
use crate::store::{Database, Keeper};

const START: Millis = Millis::from_whole_seconds(1_000);
const STORM: Millis = Millis::from_whole_seconds(400);
const LONGEST_CALM: Millis = Millis::from_whole_seconds(6_000);
const LONGEST_DELAY: Millis = Millis::from_whole_seconds(4);
/// An operator takes longer to come than any message.
const OPERATOR_WAY: Millis = Millis::from_whole_seconds(15);

pub const EVENTS: [&str; 14] = [
    "delivered",
    "cancelled",
    "failed",
    "late",
    "needs an operator",
    "redirect",
    "abort",
    "charge",
    "cannot be stored",
    "cycle",
    "crash",
    "settled",
    "joined",
    "clock set",
];

pub struct Run {
    is_logged: bool,
    random: Random,
    warehouse: Arc<Warehouse>,
    world: World,
    robots: Vec<Robot>,
    client: Client,
    referee: Referee,
    has_perfect_network: bool,
    has_steady_clock: bool,
    disk_fault_until: Millis,
    /// The tasks that an operator is on the way to.
    visits: Vec<(Millis, String)>,
}

impl Run {
    pub fn new(seed: u64, is_logged: bool) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let warehouse = random_warehouse(&mut random);
        let robots = warehouse.agvs.iter().map(|agv| Robot::new(agv.clone(), &warehouse, &mut random)).collect();
        let objective = if random.random() { Objective::Slack } else { Objective::Travel };
        let config = Config { objective, search_rounds: 2, is_simulated_time: true, ..Config::default() };
        let mut world = World::new(
            Keeper::open(Database::in_memory(), warehouse.clone(), config).unwrap(),
            Network::new(seed),
            START,
        );
        let has_perfect_network = random.random_bool(0.25);
        if !has_perfect_network {
            world.network.weather = Weather {
                loss: random.random_range(0.0..0.4),
                repeats: random.random_range(0.0..0.3),
                longest_delay: LONGEST_DELAY,
            };
        }
        let has_steady_clock = random.random_bool(0.7);
        let (client, referee) = (Client::default(), Referee::new(warehouse.clone()));
        Self {
            is_logged,
            random,
            warehouse,
            world,
            robots,
            client,
            referee,
            has_perfect_network,
            has_steady_clock,
            disk_fault_until: START,
            visits: Vec::new(),
        }
    }

    fn log(&self, what: impl std::fmt::Debug) {
        if self.is_logged {
            println!("{:>9.3} {what:?}", self.world.now.seconds());
        }
    }

    /// Gives the kinds of event that it has seen.
    pub fn play(mut self) -> BTreeSet<&'static str> {
        let mut next_second = START;
        loop {
            let now = self.world.now;
            let is_storm = now < START + STORM;
            if now >= next_second {
                next_second = now + Millis::SECOND;
                if is_storm {
                    self.make_trouble()
                } else {
                    self.make_peace()
                }
                self.mend();
            }
            self.move_robots();
            self = self.run_scheduler(is_storm);
            self.referee.check_fleet(&self.robots);
            let dispatcher = &self.world.keeper.dispatcher;
            if !is_storm && dispatcher.open_tasks() == 0 && !self.client.is_waiting() && dispatcher.changes().is_none()
            {
                self.referee.check_nothing_is_lost(dispatcher, now);
                if dispatcher.task("humble").is_some() {
                    return self.referee.seen;
                }
                // Priorities show only when two tasks compete, so that is staged once the rest is done.
                let rivals = self.client.rivals(self.world.clock(), &mut self.random);
                self.world.network.send(Message::Request(rivals), now);
            }
            assert!(now < START + STORM + LONGEST_CALM, "{} tasks never end", dispatcher.open_tasks());
            let robots = self.robots.iter().map(|robot| robot.body.next_event().min(robot.report_at));
            self.world.now = robots.fold(self.world.next_event().min(next_second), Millis::min).max(now);
        }
    }

    fn move_robots(&mut self) {
        let now = self.world.now;
        for robot in &mut self.robots {
            let deed = robot.body.advance(now);
            if let Some(deed) = &deed {
                self.referee.witness(&robot.agv.id, deed, &self.world.keeper.dispatcher);
            }
            if (deed.is_some() || now >= robot.report_at)
                && let Some(report) = robot.report(now)
            {
                self.world.network.send(Message::Report(report), now);
            }
            if self.is_logged
                && let Some(deed) = deed
            {
                println!("{:>9.3} {} {deed:?}", now.seconds(), robot.agv.id);
            }
        }
    }

    /// A crash may come before the commit, or between the commit and the publishing.
    fn run_scheduler(mut self, is_storm: bool) -> Self {
        let now = self.world.now;
        for command in self.world.run_scheduler() {
            let robot = self.robots.iter_mut().find(|robot| robot.agv.id == command.agv_id).unwrap();
            let earliest = command.earliest.map(|moment| moment - self.world.clock_offset);
            robot.obey(&Command { earliest, ..command }, now);
            robot.report_at = now;
        }
        let chance = if self.world.keeper.dispatcher.changes().is_some() { 0.01 } else { 0.0005 };
        if is_storm && self.random.random_bool(chance) {
            return self.crash();
        }
        let output = self.world.keeper.flush();
        if is_storm && self.random.random_bool(chance) {
            return self.crash();
        }
        for status in &output.statuses {
            self.log(status);
            self.referee.hear(status);
            self.client.hear(status);
        }
        for command in &output.commands {
            self.log(command);
            let robot = self.robots.iter().find(|robot| robot.agv.id == command.agv_id).unwrap();
            if self.has_perfect_network
                && command.kind == CommandKind::Transport
                && command.start == self.world.clock()
                && robot.cut_off_until + Millis::SECOND < now
            {
                self.referee.check_battery(command, robot);
            }
            self.referee.check_command(command, &self.world.keeper.dispatcher, &self.robots);
        }
        output.warnings.iter().for_each(|warning| self.log(warning));
        self.world.publish(&output);
        self
    }

    fn crash(mut self) -> Self {
        self.log("crash");
        self.referee.seen.insert("crash");
        let World { now, clock_offset, keeper, network, .. } = self.world;
        let config = keeper.dispatcher.config.clone();
        self.world =
            World::new(Keeper::open(keeper.into_database(), self.warehouse.clone(), config).unwrap(), network, now);
        self.world.clock_offset = clock_offset;
        self.referee.check_nothing_is_lost(&self.world.keeper.dispatcher, now);
        self
    }

    fn make_trouble(&mut self) {
        let (now, number) = (self.world.now, self.random.random_range(0..self.robots.len()));
        let lasting = Millis(self.random.random_range(500..40_000));
        let (robot, database) = (&mut self.robots[number], self.world.keeper.database());
        let trouble = self.random.random_range(0..400);
        match trouble {
            0..4 if robot.leaves && robot.reported_level().is_none() => robot.cut_off_until = Millis::NEVER,
            0..4 => robot.cut_off_until = robot.cut_off_until.max(now + lasting),
            4..8 if robot.stopped.is_none() => {
                robot.stopped =
                    Some((if self.random.random() { Activity::Paused } else { Activity::Error }, now + lasting));
                robot.body.stall(lasting);
            }
            8..12 => robot.refuses_until = now + lasting,
            12..16 if !robot.is_simple && !robot.body.agent.status().task_id.is_empty() => {
                robot.body.halt(now);
                robot.body.agent.fail("a wheel is stuck");
                robot.refuses_until = now + lasting;
                self.drop_shelf(number);
            }
            16..18 => self.reboot(number),
            18 | 19 => {
                if trouble == 18 {
                    database.simulate_full_disk(true)
                } else {
                    database.simulate_broken_disk(true)
                }
                self.disk_fault_until = now + lasting;
            }
            20 => self.world.keeper.dispatcher.set_paused(true),
            21 => _ = self.world.keeper.dispatcher.set_in_service(&robot.agv.id, false),
            22..30 => self.resume_service(),
            30 => self.add_robot(),
            31..36 => self.world.search_delay = Millis(lasting.0 / 4),
            36..40 if !self.has_steady_clock => self.set_clock(),
            100..140 => {
                let request = self.client.invent(&self.warehouse, self.world.clock(), &mut self.random);
                self.log(&request);
                self.world.network.send(Message::Request(request), now);
            }
            _ => {}
        }
        if trouble < 40 {
            self.log(("trouble", trouble, number, lasting));
        }
    }

    /// The node notices a step of the system clock. Of simulated time it sees only the new reading.
    fn set_clock(&mut self) {
        let (step, world) = (Millis(self.random.random_range(-200_000..200_000)), &mut self.world);
        if self.random.random() {
            world.keeper.dispatcher.clock_jumped(step);
        }
        world.clock_offset += step;
        world.keeper.dispatcher.set_time(world.now + world.clock_offset);
        self.referee.note_clock(world.clock_offset);
    }

    /// With no boot id, a robot that lost its memory looks like one that never heard, unless the
    /// scheduler has seen it take the command. So such a robot reboots only then, and its restart
    /// outlasts the messages that were under way.
    fn reboot(&mut self, number: usize) {
        let (now, robot) = (self.world.now, &mut self.robots[number]);
        let is_understood = self.world.keeper.dispatcher.changes().is_none()
            && !self.world.keeper.dispatcher.awaits_confirmation(&robot.agv.id);
        if robot.is_simple && !is_understood {
            return;
        }
        robot.reboot(&self.warehouse, now, &mut self.random);
        if robot.is_simple {
            let silence = self.world.keeper.dispatcher.config.agv_timeout + LONGEST_DELAY + LONGEST_DELAY;
            robot.cut_off_until = robot.cut_off_until.max(now + silence);
        }
        self.drop_shelf(number);
    }

    /// A robot that gives up with a shelf on board leaves it where it last stood.
    fn drop_shelf(&mut self, number: usize) {
        let robot = &self.robots[number];
        let carried = self.referee.truths.iter().find(|(_, truth)| truth.carrier.as_ref() == Some(&robot.agv.id));
        if let Some(id) = carried.map(|(id, _)| id.clone()) {
            assert!(robot.body.agent.status().load != Load::Empty || robot.body.agent.status().sequence == 0);
            self.referee.put_down(&id, robot.body.at());
        }
    }

    fn add_robot(&mut self) {
        let id = format!("guest{}", self.robots.len());
        let agv =
            Agv { id, at: LocationId(1), pace: self.warehouse.default_pace, capabilities: Vec::new(), level: 0.8 };
        let mut guest = Robot::new(agv, &self.warehouse, &mut self.random);
        guest.leaves = self.random.random();
        self.robots.push(guest);
        self.referee.seen.insert("joined");
    }

    fn resume_service(&mut self) {
        let dispatcher = &mut self.world.keeper.dispatcher;
        dispatcher.set_paused(false);
        self.robots.iter().for_each(|robot| _ = dispatcher.set_in_service(&robot.agv.id, true));
    }

    fn make_peace(&mut self) {
        if self.world.now < START + STORM + Millis::SECOND + Millis::SECOND {
            (self.world.network.weather, self.world.search_delay) = (Weather::default(), Millis::ZERO);
            self.resume_service();
        }
    }

    /// Ends the faults whose time is up, and does the client's and the operator's part.
    fn mend(&mut self) {
        let now = self.world.now;
        self.robots.iter_mut().for_each(|robot| _ = robot.stopped.take_if(|&mut (_, until)| until <= now));
        if now >= self.disk_fault_until {
            self.world.keeper.database().simulate_broken_disk(false);
            self.world.keeper.database().simulate_full_disk(false);
        }
        if self.random.random_bool(0.2) {
            self.client
                .repeats()
                .into_iter()
                .for_each(|request| self.world.network.send(Message::Request(request), now));
        }
        let dispatcher = &self.world.keeper.dispatcher;
        let is_flagged = |id: &String| dispatcher.task_status(id).is_some_and(|status| status.needs_operator);
        self.visits.retain(|(_, id)| is_flagged(id));
        for id in self.referee.order.iter().filter(|id| is_flagged(id)) {
            if self.visits.iter().all(|(_, other)| other != id) {
                self.visits.push((now + OPERATOR_WAY, id.clone()));
            }
        }
        if let Some(place) = self.visits.iter().position(|&(due, _)| due <= now) {
            let (_, id) = self.visits.remove(place);
            self.settle(&id);
        }
    }

    /// The operator looks where the shelf is, and leaves alone a robot that is or may get at the task.
    fn settle(&mut self, id: &str) {
        let (dispatcher, truth) = (&mut self.world.keeper.dispatcher, self.referee.truth(id));
        let status = dispatcher.task_status(id).unwrap();
        let robot = self.robots.iter().find(|robot| robot.agv.id == status.agv_id).unwrap();
        if robot.body.agent.status().task_id == id
            || robot.stopped.is_some()
            || self.world.now < self.disk_fault_until + Millis::SECOND
        {
            return;
        }
        let shelf_location = truth.put_down_at.map_or("", |at| self.warehouse.site.name(at));
        let verdict = match self.random.random_range(0..6) {
            _ if truth.is_delivered => Verdict::Delivered,
            0 => Verdict::Cancelled,
            1 => Verdict::Failed,
            _ => Verdict::Retry,
        };
        assert_eq!(status.state, TaskState::Started);
        if let Err(refusal) = dispatcher.settle(id, Settlement { verdict, shelf_location, is_forced: false }) {
            return assert!(refusal.contains("may yet start"), "{refusal}");
        }
        self.referee.seen.insert("settled");
        self.log(("settled", id, verdict));
    }
}
