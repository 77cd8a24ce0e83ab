//! Knows where each shelf really is, and holds all that the scheduler says and does against that.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::fleet::Robot;
use crate::dispatch::Dispatcher;
use crate::model::{LocationId, Millis};
use crate::protocol::{Command, CommandKind, TaskState, TaskStatus};
use crate::sim::{Deed, DeedKind};
use crate::site::Warehouse;

/// What has really happened to a task's shelf.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    pub carrier: Option<String>,
    /// Where it was last put down, if it was ever lifted.
    pub put_down_at: Option<LocationId>,
    pub is_delivered: bool,
    shelf: String,
}

pub struct Referee {
    warehouse: Arc<Warehouse>,
    pub truths: BTreeMap<String, Truth>,
    /// Where each named shelf stands, unless it is on an AGV.
    shelves: BTreeMap<String, Option<LocationId>>,
    /// The last state that was published of each accepted task.
    told: BTreeMap<String, TaskState>,
    /// Those tasks, in the order of their first answers.
    pub order: Vec<String>,
    commands: BTreeMap<u64, Command>,
    /// The most that the clock has been ahead. A robot reads it once, when it takes a command.
    clock_lead: Millis,
    pub seen: BTreeSet<&'static str>,
}

impl Referee {
    pub fn new(warehouse: Arc<Warehouse>) -> Self {
        let shelves = warehouse.shelves.iter().map(|(name, &at)| (name.clone(), Some(at))).collect();
        Self {
            warehouse,
            truths: BTreeMap::new(),
            shelves,
            told: BTreeMap::new(),
            order: Vec::new(),
            commands: BTreeMap::new(),
            clock_lead: Millis::ZERO,
            seen: BTreeSet::new(),
        }
    }

    pub fn truth(&self, id: &str) -> Truth {
        self.truths.get(id).cloned().unwrap_or_default()
    }

    pub fn note_clock(&mut self, offset: Millis) {
        self.clock_lead = self.clock_lead.max(offset);
        self.seen.insert("clock set");
    }

    pub fn hear(&mut self, status: &TaskStatus) {
        let (id, truth) = (&status.task_id, self.truth(&status.task_id));
        if status.state == TaskState::Rejected {
            assert!(!status.reason.is_empty(), "{id} is rejected with no reason");
            self.seen.extend(["cannot be stored", "cycle"].into_iter().filter(|cause| status.reason.contains(cause)));
            return;
        }
        let before = self.told.insert(id.clone(), status.state);
        self.order.extend(before.is_none().then(|| id.clone()));
        assert!(
            before.is_none_or(|before| !before.has_ended() || before == status.state),
            "{id} was {before:?}, and is {:?}",
            status.state
        );
        if status.state.has_ended() {
            assert_eq!(
                status.state == TaskState::Delivered,
                truth.is_delivered,
                "{id} is said to be {:?}",
                status.state
            );
            assert_eq!(truth.carrier, None, "{id} has ended with its shelf on an AGV");
            if let Some(at) = truth.put_down_at {
                assert_eq!(
                    status.shelf_location,
                    self.warehouse.site.name(at),
                    "{id}'s shelf is not where it is said to be"
                );
            }
        }
        self.seen.insert(status.state.name());
        self.seen.extend(status.needs_operator.then_some("needs an operator"));
        self.seen.extend(status.late.then_some("late"));
    }

    /// A command is going out.
    pub fn check_command(&mut self, command: &Command, dispatcher: &Dispatcher, robots: &[Robot]) {
        if let Some(first) = self.commands.insert(command.id, command.clone()) {
            // When the clock is set, a command's moments get new names.
            let Command { start, earliest, .. } = *if self.seen.contains("clock set") { command } else { &first };
            return assert_eq!(Command { start, earliest, ..first }, *command, "a command id stands for two commands");
        }
        self.seen.insert(["transport", "redirect", "abort", "charge"][command.kind as usize]);
        let robot = robots.iter().find(|robot| robot.agv.id == command.agv_id).unwrap();
        assert!(!robot.is_simple || command.kind == CommandKind::Transport, "a simple robot is sent {command:?}");
        if command.kind != CommandKind::Transport {
            return;
        }
        let task = dispatcher.task(&command.task_id).unwrap();
        assert_eq!(command.earliest, task.earliest, "a robot may deliver {} early", task.id);
        assert!(
            task.agv.is_empty() || task.agv == command.agv_id,
            "{} goes to an AGV that it is not pinned to",
            task.id
        );
        assert!(
            task.needs.iter().all(|need| robot.agv.capabilities.contains(need)),
            "{} goes to an AGV that cannot do it",
            task.id
        );
        assert!(task.id != "humble" || self.truths.contains_key("important"), "the lower priority goes first");
        for first in &task.after {
            assert!(self.truth(first).is_delivered, "{} starts before {first} is delivered", task.id);
        }
        // An answer that a crash has swallowed comes late, so after one the order says nothing.
        let is_open_move = |id: &&String| {
            dispatcher.task(id).unwrap().shelf == task.shelf && !dispatcher.task_status(id).unwrap().state.has_ended()
        };
        let ahead = self.order.iter().take_while(|&id| *id != task.id).find(is_open_move);
        assert!(
            task.shelf.is_empty() || self.seen.contains("crash") || ahead.is_none(),
            "{} moves its shelf before {ahead:?}",
            task.id
        );
        self.truths.entry(task.id).or_default().shelf = task.shelf;
    }

    /// On a perfect network, the scheduler knows the level that the robot has last reported.
    pub fn check_battery(&self, command: &Command, robot: &Robot) {
        let (Some(battery), Some(level), site) = (self.warehouse.battery, robot.reported_level(), &self.warehouse.site)
        else {
            return;
        };
        let [pickup, dropoff] = [&command.pickup, &command.dropoff].map(|name| site.locations.get(name).unwrap());
        let home = self.warehouse.chargers.iter().map(|&charger| site.time(dropoff, charger)).min().unwrap();
        let driving = site.time(robot.body.at(), pickup) + site.time(pickup, dropoff) + home;
        let needed = (driving.seconds() * robot.agv.pace.factor() + self.warehouse.handling().seconds())
            / battery.runtime.seconds();
        assert!(
            level - needed >= battery.reserve - 1e-3,
            "{} starts {} with too little charge",
            command.agv_id,
            command.task_id
        );
    }

    /// A robot has ended a step.
    pub fn witness(&mut self, agv: &str, deed: &Deed, dispatcher: &Dispatcher) {
        let (id, truth) = (&deed.task_id, self.truth(&deed.task_id));
        match deed.kind {
            DeedKind::Loading => {
                assert!(!truth.is_delivered, "{id} is done twice");
                assert_eq!(truth.carrier, None, "{id} is loaded twice");
                assert!(
                    truth.put_down_at.is_none_or(|at| at == deed.to),
                    "{id} is fetched from where its shelf is not"
                );
                if let Some(stands_at) = self.shelves.get_mut(&truth.shelf) {
                    assert_eq!(stands_at.take(), Some(deed.to), "{id} does not find shelf {}", truth.shelf);
                }
                self.truths.get_mut(id).unwrap().carrier = Some(agv.into());
            }
            DeedKind::Unloading => {
                self.put_down(id, deed.to);
                self.truths.get_mut(id).unwrap().is_delivered = deed.delivers;
                let told =
                    self.commands.values().filter(|command| command.task_id == *id).map(|command| command.earliest);
                let soonest = told.chain([dispatcher.task(id).unwrap().earliest]).min().flatten();
                assert!(
                    !deed.delivers || soonest.is_none_or(|earliest| deed.ended + self.clock_lead >= earliest),
                    "{id} is delivered early"
                );
            }
            _ => {}
        }
    }

    pub fn put_down(&mut self, id: &str, at: LocationId) {
        let truth = self.truths.get_mut(id).unwrap();
        (truth.carrier, truth.put_down_at) = (None, Some(at));
        if let Some(stands_at) = self.shelves.get_mut(&truth.shelf) {
            *stands_at = Some(at);
        }
    }

    pub fn check_fleet(&self, robots: &[Robot]) {
        let tasks = robots.iter().map(|robot| &robot.body.agent.status().task_id).filter(|id| !id.is_empty());
        assert_eq!(tasks.clone().count(), tasks.collect::<BTreeSet<_>>().len(), "a task has two owners");
        let chargers = robots
            .iter()
            .filter_map(|robot| robot.body.deed())
            .filter(|deed| deed.kind == DeedKind::Charging)
            .map(|deed| deed.to);
        assert_eq!(chargers.clone().count(), chargers.collect::<BTreeSet<_>>().len(), "two AGVs are on one charger");
    }

    /// Holds at any time, and so also after a crash.
    pub fn check_nothing_is_lost(&mut self, dispatcher: &Dispatcher, now: Millis) {
        for id in self.order.clone() {
            let status =
                dispatcher.task_status(&id).unwrap_or_else(|| panic!("{id} was accepted, and is lost at {now}"));
            self.hear(&status);
        }
    }
}
