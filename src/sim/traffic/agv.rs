//! A simulated AGV that carries out its commands on a `Vehicle`.

use std::sync::Arc;

use super::record::{Track, Wait};
use super::vehicle::Vehicle;
use crate::model::{Agv, AgvId, LocationId, Millis, Pace, Point, VehicleType};
use crate::protocol::{AgvStatus, BootId, Command, Executor, Step};
use crate::sim::agv::{StepKind, TimedStep, same_place};
use crate::site::Warehouse;
use crate::traffic::{WayGrant, WayRequest};

/// As the real driver, it repeats a request this often.
const ASK_EVERY: Millis = Millis(200);

pub struct MovingAgv {
    executor: Executor,
    vehicle: Vehicle,
    warehouse: Arc<Warehouse>,
    /// The location where its last step ended.
    at: LocationId,
    level: f64,
    /// The end of a trip is not known, so that of a `TimedStep` is only when a trip with no traffic would end.
    present_step: Option<(Step, TimedStep)>,
    pace: Pace,
    vehicle_type: VehicleType,
    last_request: Option<(WayRequest, Millis)>,
    waits: Vec<Wait>,
}

impl MovingAgv {
    pub fn new(agv: &Agv, spawn: Point, warehouse: Arc<Warehouse>, slowdown: f64, boot_id: BootId) -> Self {
        let site = &warehouse.site;
        let mut executor = Executor::new(agv.id.clone(), boot_id);
        executor.set_location(site.name(agv.at));
        let pace = agv.pace.factor() * slowdown;
        Self {
            executor,
            vehicle: Vehicle::new(agv.id.clone(), spawn, site.speed / pace, site.motion),
            at: agv.at,
            level: agv.level,
            present_step: None,
            pace: Pace::new(pace),
            vehicle_type: agv.vehicle_type,
            last_request: None,
            waits: Vec::new(),
            warehouse,
        }
    }

    pub fn id(&self) -> &AgvId {
        &self.executor.status().agv_id
    }

    pub fn is_on_a_trip(&self) -> bool {
        matches!(self.present_step, Some((Step::Drive { .. }, _)))
    }

    /// When the present step should end.
    pub fn due(&self) -> Option<Millis> {
        self.present_step.as_ref().map(|(_, timed)| timed.ended)
    }

    /// Ticks are skipped while nothing drives, so a charging AGV goes by the time that is left.
    fn level(&self, now: Millis) -> f64 {
        match (&self.present_step, self.warehouse.battery) {
            (Some((Step::Charge { to_level }, timed)), Some(battery)) => {
                let missing = (timed.ended - now).seconds().max(0.0) / battery.charge_time.seconds();
                self.level.max(to_level - missing)
            }
            _ => self.level,
        }
    }

    pub fn next_status(&mut self, now: Millis) -> AgvStatus {
        let battery = self.warehouse.battery.map(|_| self.level(now).max(0.0));
        AgvStatus { battery, pose: Some(self.vehicle.pose()), ..self.executor.next_status() }
    }

    pub fn handle_command(&mut self, command: &Command, now: Millis) {
        let locations = &self.warehouse.site.locations;
        let refusal = self.executor.locations_needed(command).into_iter().find_map(|name| locations.find(name).err());
        self.executor.handle_command(command, refusal);
        self.level = self.level(now);
        let (step, task_id) = (self.executor.step(), &self.executor.status().task_id);
        self.present_step.take_if(|(present, timed)| *present != step || task_id.as_ref() != Some(&timed.task_id));
        self.begin_step(now);
    }

    /// A trip whose goal is gone is never ended, as a real AGV would find no way.
    pub fn change_site(&mut self, warehouse: &Arc<Warehouse>, now: Millis) {
        self.at = same_place(self.at, &self.warehouse.site, &warehouse.site);
        self.present_step.take_if(|(step, _)| matches!(step, Step::Drive { .. }));
        if let Some((_, step)) = &mut self.present_step {
            (step.from, step.to) = (self.at, self.at);
        }
        self.waits.clear();
        self.warehouse = warehouse.clone();
        self.begin_step(now);
    }

    pub fn take_grant(&mut self, grant: WayGrant) {
        self.vehicle.take_grant(grant);
    }

    /// Its request, if that has changed or is due to be repeated.
    pub fn next_request(&mut self, now: Millis) -> Option<&WayRequest> {
        let goal = self.present_step.as_ref().map(|(step, timed)| match step {
            Step::Drive { to } => to,
            _ => self.executor.status().location.as_deref().unwrap_or(self.warehouse.site.name(timed.to)),
        });
        let request = self.vehicle.request(goal);
        if self.last_request.as_ref().is_some_and(|(last, at)| *last == request && now - *at < ASK_EVERY) {
            return None;
        }
        Some(&self.last_request.insert((request, now)).0)
    }

    /// Lets `time` pass up to `now`. A stall holds up driving and handling alike.
    pub fn work(&mut self, now: Millis, time: Millis, is_stalled: bool) {
        let mut worked = Millis::ZERO;
        match &mut self.present_step {
            None | Some((Step::Drive { .. }, _)) => {
                let blocked = Millis::from_seconds(self.vehicle.drive(now, time, is_stalled));
                worked = if is_stalled { Millis::ZERO } else { time - blocked };
                self.note_wait(now, blocked);
            }
            Some((Step::Charge { .. }, _)) => {}
            Some((_, timed)) if is_stalled => timed.ended += time,
            Some(_) => {}
        }
        self.level -= self.warehouse.battery.map_or(0.0, |battery| battery.drain(worked));
    }

    /// If the present step is done, this gives it and begins the next.
    pub fn advance(&mut self, now: Millis) -> Option<TimedStep> {
        let (step, mut timed) = self.present_step.take_if(|(step, timed)| match step {
            Step::Drive { to } => self.vehicle.has_arrived(to),
            _ => timed.ended <= now,
        })?;
        if let Some(battery) = self.warehouse.battery {
            match step {
                Step::Load => self.level -= battery.drain(self.warehouse.load_time),
                Step::Unload { .. } => self.level -= battery.drain(self.warehouse.unload_time),
                Step::Charge { to_level } => self.level = self.level.max(to_level),
                Step::Rest | Step::Drive { .. } => {}
            }
        }
        self.at = timed.to;
        self.executor.advance();
        let has_finished = self.executor.status().finished_task_id.as_ref() == Some(&timed.task_id);
        timed.delivers = timed.kind == StepKind::Unloading && has_finished;
        timed.ended = now;
        self.begin_step(now);
        Some(timed)
    }

    pub fn into_track(self) -> Track {
        let unreached = self.present_step.as_ref().filter(|_| self.is_on_a_trip()).map(|(_, timed)| timed.to);
        Track { id: self.id().clone(), path: self.vehicle.into_path(), waits: self.waits, unreached }
    }

    fn note_wait(&mut self, now: Millis, blocked: Millis) {
        let Some((Step::Drive { to }, trip)) = &self.present_step else { return };
        let began = (now - blocked).max(trip.began);
        // It asks for its way at the first tick after its trip began, and is not blocked before it has asked.
        let has_asked = self.last_request.as_ref().is_some_and(|(request, _)| request.goal.as_ref() == Some(to));
        if began >= now || !has_asked || self.vehicle.has_arrived(to) {
            return;
        }
        match self.waits.last_mut().filter(|wait| wait.ended == began && wait.goal == trip.to) {
            Some(wait) => wait.ended = now,
            None => self.waits.push(Wait { began, ended: now, goal: trip.to }),
        }
    }

    fn begin_step(&mut self, now: Millis) {
        if self.present_step.is_none() {
            let timed = TimedStep::begin(
                &self.executor,
                self.at,
                self.level,
                (self.pace, self.vehicle_type),
                &self.warehouse,
                now,
            );
            self.present_step = timed.map(|timed| (self.executor.step(), timed));
        }
    }
}
