//! Sending commands. Each start is checked against the facts, as the plan may be a moment old.

use super::Dispatcher;
use super::ledger::{Entry, Key};
use super::records::{Change, Order, RobotRecord};
use super::robot::Robot;
use crate::model::{LocationId, Millis, Pace};
use crate::protocol::{Activity, Command, CommandKind, TaskState};

const REPEAT_EVERY: Millis = Millis(500);
/// A battery this near to `charge_to` counts as charged.
pub const NEARLY: f64 = 0.005;

impl Dispatcher {
    pub(super) fn record_mut(&mut self, number: usize) -> &mut RobotRecord {
        self.changes.robots.insert(self.robots[number].agv.id.clone());
        &mut self.robots[number].record
    }

    pub(super) fn order_mut(&mut self, number: usize) -> &mut Order {
        self.record_mut(number).order.as_mut().expect("the robot has an order")
    }

    #[cfg(test)]
    pub fn awaits_confirmation(&self, agv: &str) -> bool {
        self.robot_numbers
            .get(agv)
            .and_then(|&robot| self.robots[robot].record.order.as_ref())
            .is_some_and(|order| !order.is_confirmed)
    }

    /// Whether a robot could leave this moment.
    pub(super) fn is_free(&self, robot: &Robot) -> bool {
        let is_at_rest = robot.activity() == Some(Activity::Idle)
            || robot.activity() == Some(Activity::Charging) && self.is_charged(robot);
        robot.record.order.is_none() && robot.absence.is_none() && robot.odd_since.is_none() && is_at_rest
    }

    fn is_charged(&self, robot: &Robot) -> bool {
        self.warehouse
            .battery
            .zip(robot.level(&self.warehouse))
            .is_some_and(|(battery, level)| level >= battery.charge_to - NEARLY)
    }

    pub(super) fn start_next(&mut self, number: usize) {
        self.robots[number].start_at = Millis::NEVER;
        let robot = &self.robots[number];
        if self.header.is_paused || !self.is_free(robot) {
            return;
        }
        let next = robot.queue.front().and_then(|queued| Some((queued.key, self.ledger.get(queued.key)?)));
        // The learnt pace may ask for more than a full battery holds, and then the configured one decides.
        let is_full = self.is_charged(robot) && self.warehouse.chargers.contains(&robot.agv.at);
        let lasts = next.is_none_or(|(_, entry)| {
            self.battery_lasts(robot, entry, if is_full { robot.agv.pace } else { robot.pace().max(robot.agv.pace) })
        });
        if let Some(charge) = robot.charges.first().filter(|charge| charge.position == 0 && !(is_full && lasts)) {
            return self.start_charge(number, charge.at);
        }
        let Some((key, entry)) = next.filter(|(_, entry)| self.may_start(robot, entry)) else { return };
        if !lasts {
            let nearest = self.warehouse.nearest_charger(robot.agv.at);
            return self.start_charge(number, nearest.expect("a battery counts only where there are chargers"));
        }
        let due = self.due(robot, entry);
        if due > self.now() {
            self.robots[number].start_at = due;
        } else {
            self.start_task(number, key);
        }
    }

    pub(super) fn may_start(&self, robot: &Robot, entry: &Entry) -> bool {
        entry.record.state == TaskState::Accepted
            && self.ledger.firsts(entry).next().is_none()
            && self.warehouse.can_do(&robot.agv, &entry.trip.demand)
    }

    /// At the site's speed, with and without the shelf.
    fn driving(&self, robot: &Robot, entry: &Entry) -> Millis {
        let site = &self.warehouse.site;
        site.time(robot.agv.at, entry.trip.pickup) + site.time(entry.trip.pickup, entry.trip.dropoff)
    }

    /// A robot leaves just in time to end unloading as the window opens.
    pub(super) fn due(&self, robot: &Robot, entry: &Entry) -> Millis {
        let duration = robot.pace().of(self.driving(robot, entry)) + self.warehouse.handling();
        entry.record.version.earliest().map_or(-Millis::NEVER, |earliest| earliest - duration)
    }

    fn battery_lasts(&self, robot: &Robot, entry: &Entry, pace: Pace) -> bool {
        let (warehouse, dropoff) = (&self.warehouse, entry.trip.dropoff);
        let (Some(battery), Some(level)) = (warehouse.battery, robot.level(warehouse)) else { return true };
        let home = warehouse.nearest_charger(dropoff).map(|charger| warehouse.site.time(dropoff, charger));
        let work = pace.of(self.driving(robot, entry) + home.unwrap_or_default()) + warehouse.handling();
        level - battery.drain(work) >= battery.reserve
    }

    /// The robot that is on its way to a charger, or charging there.
    pub(super) fn holder_of(&self, charger: LocationId) -> Option<&Robot> {
        let name = self.warehouse.site.name(charger);
        self.robots.iter().find(|robot| match &robot.record.order {
            Some(order) => order.command.kind == CommandKind::Charge && order.command.dropoff == name,
            None => {
                robot.activity() == Some(Activity::Charging)
                    && robot.agv.at == charger
                    && !robot.record.is_out_of_service
                    && !self.is_charged(robot)
            }
        })
    }

    fn start_charge(&mut self, number: usize, charger: LocationId) {
        let Some(battery) = self.warehouse.battery.filter(|_| self.holder_of(charger).is_none()) else { return };
        let (id, name) = (self.next_command_id(), self.warehouse.site.name(charger).to_owned());
        let command = Command {
            id,
            kind: CommandKind::Charge,
            task_id: format!("charge-{id}"),
            pickup: name.clone(),
            dropoff: name,
            charge_to: battery.charge_to,
            ..Command::default()
        };
        self.robots[number].charges.retain(|charge| charge.position > 0);
        self.robots[number].lesson = None;
        self.give_order(number, command);
    }

    fn start_task(&mut self, number: usize, key: Key) {
        let id = self.next_command_id();
        let (entry, site) = (&self.ledger[key], &self.warehouse.site);
        let command = Command {
            id,
            task_id: entry.task().id.clone(),
            pickup: site.name(entry.trip.pickup).into(),
            dropoff: site.name(entry.trip.dropoff).into(),
            earliest: entry.record.version.earliest(),
            shelf: entry.task().shelf.clone(),
            ..Command::default()
        };
        let driving = self.driving(&self.robots[number], entry);
        let robot = &mut self.robots[number];
        robot.lesson = Some(driving);
        robot.queue.pop_front();
        robot.charges.retain(|charge| charge.position > 0);
        robot.charges.iter_mut().for_each(|charge| charge.position -= 1);
        self.give_order(number, command);
        self.mark_started(number, key);
    }

    pub(super) fn mark_started(&mut self, number: usize, key: Key) {
        let record = self.ledger.record_mut(key);
        (record.state, record.agv, record.reason) =
            (TaskState::Started, self.robots[number].agv.id.clone(), String::new());
        self.ledger.entry_mut(key).finish = self.outlook(&self.robots[number]).map(|outlook| outlook.free_at);
        self.is_stale = true;
        self.announce(key);
    }

    fn give_order(&mut self, number: usize, command: Command) {
        let (now, robot) = (self.header.now, &mut self.robots[number]);
        let report = robot.report.as_ref().expect("only a robot that has reported gets work");
        let (boot_id, reuses_id) = (report.boot_id, report.finished_task_id == command.task_id);
        let command = Command { agv_id: robot.agv.id.clone(), start: now, ..command };
        robot.repeat_at = now;
        let record = self.record_mut(number);
        (record.order, record.taken_away) = (Some(Order { command, boot_id, reuses_id, ..Order::default() }), None);
        self.is_stale = true;
    }

    /// Ids follow the clock where they can, so that they still rise if the state file is replaced.
    fn next_command_id(&mut self) -> u64 {
        self.header.last_command_id = (self.header.last_command_id + 1).max(self.now().0.max(0) as u64);
        self.header.last_command_id
    }

    /// Sends or repeats the one command that the robot has not answered. A silent robot is sent
    /// none: if it comes back with its memory wiped, it must not take an old command for new.
    pub(super) fn send_command(&mut self, number: usize) {
        let (now, robot) = (self.now(), &self.robots[number]);
        let is_listening = robot.report.is_some() && !robot.is_silent(now, &self.config);
        let Some(order) = robot.record.order.as_ref().filter(|order| is_listening && order.lost.is_none()) else {
            return;
        };
        let boot_id = order.boot_id;
        let command = match order.wish.as_ref().map(|wish| &wish.command) {
            Some(None) if order.is_confirmed => self.command_for_wish(number),
            _ if now < robot.repeat_at => return,
            _ if !order.is_confirmed => order.command.clone(),
            Some(Some(command)) if robot.report.as_ref().is_some_and(|report| report.command_id != command.id) => {
                command.clone()
            }
            _ => return,
        };
        self.robots[number].repeat_at = now + REPEAT_EVERY;
        self.output.commands.push(Command { boot_id, ..command });
    }

    /// A cancelled task's shelf goes back to where it was picked up.
    fn command_for_wish(&mut self, number: usize) -> Command {
        let (id, start) = (self.next_command_id(), self.now());
        let Order { command, wish, .. } = self.order_mut(number);
        let wish = wish.as_mut().expect("there is a wish");
        let (kind, dropoff, earliest) = match &wish.change {
            Change::Cancel => (CommandKind::Abort, command.pickup.clone(), None),
            Change::Update(version) => (CommandKind::Redirect, version.task.dropoff.clone(), version.earliest()),
        };
        wish.command.insert(Command { id, kind, dropoff, earliest, start, ..command.clone() }).clone()
    }
}
