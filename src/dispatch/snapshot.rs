//! The present state as a problem for the search.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Dispatcher;
use super::config::Policy;
use super::ledger::{Entry, Key};
use super::robot::Robot;
use crate::model::{Crew, Group, Job, Millis, Problem, Vehicle};
use crate::protocol::{Activity, CommandKind, TaskState};
use crate::search::Solution;
use crate::site::Demand;

/// A charger whose robot is in trouble is planned as taken for this long.
const UNFORESEEABLE: Millis = Millis::from_whole_seconds(3_600);
/// At most one AGV in this many is at work on tasks that have outwaited the patience.
const AGVS_FOR_EACH_OVERDUE: usize = 5;

pub struct Snapshot {
    /// Its times count from `origin`.
    pub problem: Problem,
    pub origin: Millis,
    /// The task of each job, and the robot of each vehicle.
    pub keys: Vec<Key>,
    pub robots: Vec<usize>,
    /// For each vehicle, the first tasks of its queue that are taken as started.
    pub frozen: Vec<Vec<Key>>,
    numbers: FxHashMap<Key, u32>,
}

impl Snapshot {
    /// As much of the given queues, one for each vehicle, as still holds.
    pub fn solution<Queue: Iterator<Item = Key>>(&self, queue_of: impl Fn(usize) -> Queue) -> Solution {
        let mut is_placed = vec![false; self.keys.len()];
        let route = |(vehicle, &robot): (usize, &usize)| {
            let jobs = queue_of(robot).filter_map(|key| self.numbers.get(&key).copied());
            let allowed = jobs.filter(|&job| self.problem.allows(self.problem.jobs[job as usize].crew, vehicle));
            allowed.filter(|&job| !std::mem::replace(&mut is_placed[job as usize], true)).collect()
        };
        Solution { routes: self.robots.iter().enumerate().map(route).collect() }
    }
}

/// Which tasks of the queues a search leaves alone.
#[derive(Clone, Copy)]
pub struct Freeze {
    pub starting_before: Millis,
    pub heads: bool,
}

impl Freeze {
    pub const NOTHING: Self = Self { starting_before: Millis(-Millis::NEVER.0), heads: false };
}

impl Dispatcher {
    /// The robot as it will be at the end of what it is doing. `None` if that cannot be foreseen.
    pub(super) fn outlook(&self, robot: &Robot) -> Option<Vehicle> {
        let (now, warehouse, pace) = (self.now(), &self.warehouse, robot.pace());
        let activity = robot.activity().filter(|_| robot.trouble(now, &self.config).is_none())?;
        let (site, level) = (&warehouse.site, robot.level(warehouse));
        let charged = |at, arrival: Millis| {
            let (battery, level) = (warehouse.battery?, level?);
            let free_at = arrival + battery.time_to_charge(level - battery.drain(arrival - now));
            Some(Vehicle { at, free_at, pace, level: Some(level.max(battery.charge_to)) })
        };
        let standing = Vehicle { at: robot.agv.at, free_at: now, pace, level };
        let Some(order) = &robot.record.order else {
            return Some(charged(robot.agv.at, now).filter(|_| activity == Activity::Charging).unwrap_or(standing));
        };
        let command = order.wish.as_ref().and_then(|wish| wish.command.as_ref()).unwrap_or(&order.command);
        let (pickup, at) = (site.locations.get(&command.pickup)?, site.locations.get(&command.dropoff)?);
        let at_pickup = (order.command.start + pace.of(site.time(robot.agv.at, pickup))).max(now);
        if command.kind == CommandKind::Charge {
            return charged(at, if activity == Activity::Charging { now } else { at_pickup })
                .or(Some(Vehicle { at, ..standing }));
        }
        let (carry, lasting) = (pace.of(site.time(pickup, at)), |time| (robot.activity_since + time).max(now));
        let done_at = match activity {
            Activity::Loading => lasting(warehouse.load_time) + carry + warehouse.unload_time,
            Activity::ToDropoff => lasting(carry) + warehouse.unload_time,
            Activity::Unloading => lasting(warehouse.unload_time),
            _ => at_pickup + carry + warehouse.handling(),
        };
        let level = level.zip(warehouse.battery).map(|(level, battery)| level - battery.drain(done_at - now));
        Some(Vehicle { at, free_at: done_at.max(command.earliest.unwrap_or(now)), pace, level })
    }

    pub(super) fn snapshot(&self, freeze: Freeze) -> Snapshot {
        let origin = self.now();
        let (mut vehicles, mut robots, mut frozen) = (Vec::new(), Vec::new(), Vec::new());
        // The finish of each task that is not the search's to place.
        let mut settled = FxHashMap::default();
        for (number, robot) in self.robots.iter().enumerate() {
            let Some(mut vehicle) = self.outlook(robot) else { continue };
            settled.extend(self.task_of(number).map(|key| (key, vehicle.free_at)));
            if robot.absence.is_none() {
                frozen.push(self.freeze(robot, freeze, &mut vehicle, &mut settled));
                vehicles.push(Vehicle { free_at: vehicle.free_at - origin, ..vehicle });
                robots.push(number);
            }
        }
        let mut problem = self.warehouse.problem(vehicles);
        for charger in problem.charging.iter_mut().flat_map(|charging| &mut charging.chargers) {
            let free_at = |holder| self.outlook(holder).map_or(UNFORESEEABLE, |outlook| outlook.free_at - origin);
            charger.free_at = self.holder_of(charger.at).map_or(Millis::ZERO, free_at);
        }
        let mut snapshot =
            Snapshot { problem, origin, keys: Vec::new(), robots, frozen, numbers: FxHashMap::default() };
        self.add_jobs(&mut snapshot, &settled);
        snapshot
    }

    fn freeze(
        &self,
        robot: &Robot,
        freeze: Freeze,
        vehicle: &mut Vehicle,
        settled: &mut FxHashMap<Key, Millis>,
    ) -> Vec<Key> {
        let mut keys = Vec::new();
        for queued in robot.queue.iter().take(robot.charges.first().map_or(usize::MAX, |charge| charge.position)) {
            let is_near = queued.start < freeze.starting_before || freeze.heads && keys.is_empty();
            let Some(entry) = self.ledger.get(queued.key).filter(|entry| is_near && self.may_start(robot, entry))
            else {
                break;
            };
            let level = vehicle
                .level
                .zip(self.warehouse.battery)
                .map(|(level, battery)| level - battery.drain(queued.finish - queued.start));
            *vehicle = Vehicle { at: entry.trip.dropoff, free_at: queued.finish.max(self.now()), level, ..*vehicle };
            settled.insert(queued.key, queued.finish);
            keys.push(queued.key);
        }
        keys
    }

    fn add_jobs(&self, snapshot: &mut Snapshot, settled: &FxHashMap<Key, Millis>) {
        let (entries, origin) = (self.ledger.entries(), snapshot.origin);
        let overdue = self.overdue(&entries, snapshot.robots.len());
        let placeable = self.placeable(snapshot, &entries, settled);
        snapshot.keys = placeable.iter().map(|&(key, ..)| key).collect();
        snapshot.numbers = snapshot.keys.iter().copied().zip(0..).collect();
        let (problem, mut groups) = (&mut snapshot.problem, FxHashMap::default());
        for (number, &(key, entry, crew)) in (0..).zip(&placeable) {
            let (task, is_overdue) = (entry.task(), overdue.contains(&key));
            let latest = if is_overdue { Some(origin) } else { self.aimed_latest(entry) };
            let fresh = problem.groups.len() as u32;
            let is_alone = task.group.is_empty() || is_overdue;
            let group =
                if is_alone { fresh } else { *groups.entry((task.group.as_str(), latest.is_some())).or_insert(fresh) };
            if group == fresh {
                let delivered = self.ledger.groups.get(&task.group).filter(|_| !is_alone && latest.is_some());
                problem.groups.push(Group {
                    fixed_overrun: delivered.map_or(-Millis::NEVER, |group| group.overrun),
                    ..Group::new(latest.is_some())
                });
            }
            let priority = &mut problem.groups[group as usize].priority;
            *priority = (2 * task.priority + i32::from(is_overdue)).max(*priority);
            let mut release = Millis::ZERO;
            for first in self.ledger.firsts(entry) {
                match settled.get(&first) {
                    Some(&finish) => release = release.max(finish - origin),
                    None => problem.precedence.add(snapshot.numbers[&first], number),
                }
            }
            let earliest =
                entry.record.version.earliest().map_or(Millis::ZERO, |earliest| (earliest - origin).max(Millis::ZERO));
            let latest = latest.map_or(Millis::NEVER, |latest| latest - origin);
            problem.jobs.push(Job {
                pickup: entry.trip.pickup,
                dropoff: entry.trip.dropoff,
                release,
                earliest,
                latest,
                group,
                crew,
            });
        }
        for (entry, &finish) in settled.iter().map(|(&key, finish)| (&self.ledger[key], finish)) {
            if let Some((&group, latest)) =
                groups.get(&(entry.task().group.as_str(), true)).zip(self.aimed_latest(entry))
            {
                let overrun = &mut problem.groups[group as usize].fixed_overrun;
                *overrun = (finish - latest).max(*overrun);
            }
        }
        problem.weigh_priorities();
    }

    fn aimed_latest(&self, entry: &Entry) -> Option<Millis> {
        let version = &entry.record.version;
        Some((version.latest()? - self.config.deadline_margin).max(version.earliest().unwrap_or(-Millis::NEVER)))
    }

    /// The oldest tasks with no deadline that have waited too long. They go before others of their priority.
    fn overdue(&self, entries: &[(Key, &Entry)], fleet: usize) -> FxHashSet<Key> {
        let has_outwaited = |entry: &Entry| {
            let (record, since) = (&entry.record, self.now() - self.config.patience);
            record.version.task.latest.is_none()
                && record.accepted_at.max(record.version.earliest().unwrap_or(-Millis::NEVER)) < since
        };
        let can_go = |entry: &Entry| entry.finish.is_some() && self.ledger.firsts(entry).next().is_none();
        let oldest = entries.iter().filter(|(_, entry)| has_outwaited(entry) && can_go(entry));
        oldest.take(fleet.div_ceil(AGVS_FOR_EACH_OVERDUE)).map(|&(key, _)| key).collect()
    }

    /// The waiting tasks that some vehicle may take, and that wait for nothing unforeseeable.
    fn placeable<'a>(
        &self,
        snapshot: &mut Snapshot,
        entries: &[(Key, &'a Entry)],
        settled: &FxHashMap<Key, Millis>,
    ) -> Vec<(Key, &'a Entry, Crew)> {
        let is_first_come = self.config.policy == Policy::FirstCome;
        let chosen: FxHashSet<Key> = self
            .robots
            .iter()
            .filter(|_| is_first_come)
            .flat_map(|robot| &robot.queue)
            .map(|queued| queued.key)
            .collect();
        let mut crews: FxHashMap<&Demand, Option<Crew>> = FxHashMap::default();
        let (mut placeable, mut blocked) = (Vec::with_capacity(entries.len()), Vec::new());
        let mut waiters: FxHashMap<Key, Vec<Key>> = FxHashMap::default();
        for &(key, entry) in entries.iter().filter(|(key, _)| !settled.contains_key(key)) {
            let crew = match entry.record.state {
                TaskState::Accepted if is_first_come && !chosen.contains(&key) => None,
                TaskState::Accepted if entry.record.refusals.is_empty() => {
                    *crews.entry(&entry.trip.demand).or_insert_with(|| self.add_crew(snapshot, entry))
                }
                TaskState::Accepted => self.add_crew(snapshot, entry),
                _ => None,
            };
            match crew {
                Some(crew) => placeable.push((key, entry, crew)),
                None => blocked.push(key),
            }
            self.ledger.firsts(entry).for_each(|first| waiters.entry(first).or_default().push(key));
        }
        let mut held_up = FxHashSet::default();
        while let Some(key) = blocked.pop() {
            blocked.extend(waiters.remove(&key).into_iter().flatten().filter(|&waiter| held_up.insert(waiter)));
        }
        placeable.retain(|(key, ..)| !held_up.contains(key));
        placeable
    }

    /// Of the vehicles that can do a task, those that have refused it least.
    fn add_crew(&self, snapshot: &mut Snapshot, entry: &Entry) -> Option<Crew> {
        let refusals = |&robot: &usize| {
            let agv = &self.robots[robot].agv;
            self.warehouse
                .can_do(agv, &entry.trip.demand)
                .then(|| entry.record.refusals.get(&agv.id).copied().unwrap_or(0))
        };
        let refusals: Vec<Option<u32>> = snapshot.robots.iter().map(refusals).collect();
        let least = refusals.iter().flatten().min()?;
        snapshot.problem.add_crew(refusals.iter().map(|count| count.as_ref() == Some(least)).collect())
    }
}
