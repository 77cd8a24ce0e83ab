//! Taking a robot's status: who it is, where it is, and whether it can be given work.

use super::Dispatcher;
use super::robot::{Robot, UNHEARD};
use crate::model::{Agv, LocationId, check_agv_id, limits, topic_name};
use crate::protocol::{Activity, Report};

impl Dispatcher {
    pub fn handle_report(&mut self, report: Report) {
        let report = sanitised(report);
        let number =
            match self.robot_numbers.get(&report.agv_id).copied().map_or_else(|| self.admit(&report.agv_id), Ok) {
                Ok(number) => number,
                Err(reason) => return self.output.warnings.push(reason),
            };
        if self.is_stale_report(number, &report) {
            return;
        }
        self.note_report(number, &report);
        if self.has_clock {
            self.take_back_if_still_at_it(number, &report);
            self.follow_order(number, &report);
            self.review(number);
        }
    }

    fn admit(&mut self, id: &str) -> Result<usize, String> {
        let refused = |cause: String| {
            format!("AGV {:?} is refused: {cause}", id.chars().take(limits::AGV_ID_BYTES).collect::<String>())
        };
        check_agv_id(id).map_err(refused)?;
        if self.robots.len() >= limits::AGVS {
            return Err(refused(format!("the limit of {} AGVs is reached", limits::AGVS)));
        }
        let topic = topic_name(id);
        let alike = self.robots.iter().map(|robot| &robot.agv.id).filter(|other| other.len() <= topic.len());
        if let Some(other) = alike.into_iter().find(|other| topic_name(other) == topic) {
            return Err(refused(format!("its topic name {topic:?} is that of {other:?}")));
        }
        Ok(self.add_unlisted(id))
    }

    pub(super) fn add_unlisted(&mut self, id: &str) -> usize {
        let agv = Agv {
            id: id.into(),
            at: LocationId::default(),
            pace: self.warehouse.default_pace,
            capabilities: Vec::new(),
            level: 1.0,
        };
        self.robot_numbers.insert(id.into(), self.robots.len());
        self.robots.push(Robot::new(agv, false, self.now()));
        self.robots.len() - 1
    }

    /// After a silence anything is believed, or a robot whose count began again would never be heard.
    fn is_stale_report(&self, number: usize, report: &Report) -> bool {
        let robot = &self.robots[number];
        let Some(last) = robot.report.as_ref().filter(|_| !robot.is_silent(self.now(), &self.config)) else {
            return false;
        };
        if report.boot_id == last.boot_id {
            report.sequence != 0 && report.sequence <= last.sequence
        } else {
            robot.earlier_boots.contains(&report.boot_id)
        }
    }

    fn note_report(&mut self, number: usize, report: &Report) {
        let (now, site, robot) = (self.header.now, &self.warehouse.site, &mut self.robots[number]);
        let last = robot.report.replace(report.clone());
        if let Some(last) = last.as_ref().filter(|last| last.boot_id != report.boot_id) {
            robot.earlier_boots.retain(|&boot| boot != report.boot_id);
            robot.earlier_boots.insert(0, last.boot_id);
            robot.earlier_boots.truncate(4);
        }
        if last.as_ref().is_none_or(|last| last.activity != report.activity) {
            robot.activity_since = now;
            self.is_stale = true;
        }
        let named = site.locations.get(&report.location);
        if named.is_none()
            && !report.location.is_empty()
            && last.as_ref().is_none_or(|last| last.location != report.location)
        {
            self.output
                .warnings
                .push(format!("AGV {:?} names the unknown location {:?}", report.agv_id, report.location));
        }
        let has_moved = last.as_ref().is_none_or(|last| last.pose != report.pose);
        let by_pose = || site.nearest(report.pose.filter(|_| has_moved && report.activity == Activity::Idle)?.point);
        if let Some(at) = named.or_else(by_pose) {
            self.is_stale |= at != robot.agv.at && robot.record.order.is_none();
            (robot.agv.at, robot.is_placed) = (at, true);
        }
        let step = |report: &Report| report.battery.map(|level| (level * 50.0) as i32);
        self.is_stale |= robot.record.order.is_none() && last.as_ref().and_then(step) != step(report);
        robot.heard_at = now;
        if report.command_id != 0 && !robot.record.echoes_commands {
            robot.record.echoes_commands = true;
            self.changes.robots.insert(report.agv_id.clone());
        }
        // Robots ignore ids below their last, which a new state file knows nothing of.
        if report.command_id < u64::MAX / 2 {
            self.header.last_command_id = self.header.last_command_id.max(report.command_id);
        }
    }

    /// Notices what the passing of time or the last status means for a robot.
    pub(super) fn review(&mut self, number: usize) {
        let (now, robot) = (self.now(), &self.robots[number]);
        let is_held = robot.record.order.as_ref().is_some_and(|order| order.lost.is_none());
        if is_held && robot.odd_since.is_some_and(|since| robot.heard_at - since > self.config.agv_timeout) {
            self.lose(number, "no longer names it".into());
        }
        let robot = &self.robots[number];
        let absence = robot.reason_for_absence(now, &self.config, &self.warehouse);
        if absence != robot.absence.as_deref() {
            let (id, absence) = (&robot.agv.id, absence.map(str::to_owned));
            match (&absence, robot.absence.as_deref()) {
                (Some(reason), _) => self.output.warnings.push(format!("AGV {id:?} {reason}, and gets no work")),
                (None, Some(UNHEARD)) => self.output.notes.push(format!("AGV {id:?} has reported")),
                (None, _) => self.output.notes.push(format!("AGV {id:?} is back")),
            }
            self.robots[number].absence = absence;
            self.stir();
        }
        self.flag_for_operator(number);
    }

    fn flag_for_operator(&mut self, number: usize) {
        let robot = &self.robots[number];
        let is_troubled = robot.trouble(self.now(), &self.config).is_some();
        let Some(key) = self.task_of(number).filter(|&key| self.ledger[key].needs_operator != is_troubled) else {
            return;
        };
        self.ledger.entry_mut(key).needs_operator = is_troubled;
        self.robots[number].lesson = None;
        self.announce(key);
        self.stir();
    }
}

/// Drops numbers that are none, and cuts texts that no limit has room for.
fn sanitised(mut report: Report) -> Report {
    report.pose =
        report.pose.filter(|pose| [pose.point.x, pose.point.y, pose.yaw].iter().all(|value| value.is_finite()));
    report.battery = report.battery.filter(|level| level.is_finite()).map(|level| level.clamp(0.0, 1.0));
    for text in [&mut report.location, &mut report.task_id, &mut report.finished_task_id, &mut report.reason] {
        if text.len() > 2 * limits::ID_BYTES {
            *text = text.chars().take(2 * limits::ID_BYTES).collect();
        }
    }
    report
}
