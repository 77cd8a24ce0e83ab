//! A simulated AGV. Without a body it drives the site's paths in their times, and never meets another. With one it
//! takes up room, and drives what traffic control grants.

use std::sync::Arc;

use super::step::{StepKind, TimedStep};
use super::traffic::{Body, Track};
use crate::model::{Agv, AgvId, Journey, Lifts, LocationId, Millis, Pace, Point, Vehicle, VehicleType};
use crate::protocol::{
    AgvStatus, BootId, Command, DeviceClient, EquipmentState, Executor, FleetMode, Load, Pose, Step,
};
use crate::site::Warehouse;
use crate::traffic::{WayGrant, WayRequest};

pub struct SimulatedAgv {
    executor: Executor,
    warehouse: Arc<Warehouse>,
    pace: Pace,
    vehicle_type: VehicleType,
    /// Its location and its battery level before the present step. A body uses up charge as it drives.
    at: LocationId,
    level: f64,
    /// A body ends a trip when it has arrived, whenever that is due.
    present_step: Option<(Step, TimedStep)>,
    body: Option<Body>,
    /// The path of a trip without a body. It is only worked out if somebody asks for a pose.
    path: Option<Vec<Point>>,
    /// Of a trip without a body, once its lifts are booked.
    rides: Option<Rides>,
    /// It only listens for stations, as traffic control claims the doors and lifts.
    devices: DeviceClient,
    /// Since when the fleet is on hold.
    held_since: Option<Millis>,
}

#[derive(Clone, Copy)]
struct Rides {
    waited: Millis,
    /// From the start of the trip until it is on its last level.
    end_after: Millis,
}

impl SimulatedAgv {
    /// It takes `slowdown` times as long to drive as the scenario says.
    pub fn new(agv: &Agv, warehouse: Arc<Warehouse>, slowdown: f64, boot_id: BootId) -> Self {
        let mut executor = Executor::new(agv.id.clone(), boot_id);
        executor.set_location(warehouse.site.name(agv.at));
        let pace = Pace::new(agv.pace.factor() * slowdown);
        Self {
            executor,
            warehouse,
            pace,
            vehicle_type: agv.vehicle_type,
            at: agv.at,
            level: agv.level,
            present_step: None,
            body: None,
            path: None,
            rides: None,
            devices: DeviceClient::new(0),
            held_since: None,
        }
    }

    pub fn id(&self) -> &AgvId {
        &self.executor.status().agv_id
    }

    /// When the present step is due to end.
    pub fn next_event(&self) -> Millis {
        match &self.present_step {
            Some((step, timed)) if self.held_since.is_none() || !matches!(step, Step::Drive { .. }) => timed.ended,
            _ => Millis::NEVER,
        }
    }

    pub fn take_equipment_state(&mut self, state: &EquipmentState, now: Millis) {
        if self.warehouse.handshakes.is_empty() {
            return;
        }
        self.devices.take_state(state.clone(), now);
        if self.is_waiting_for_station() && self.may_transfer(now) {
            self.present_step.iter_mut().for_each(|(_, wait)| wait.ended = now);
        }
    }

    fn may_transfer(&self, now: Millis) -> bool {
        self.executor.may_transfer(&self.devices, &self.warehouse, now)
    }

    /// Without a body, that is a trip of no length and with no end.
    fn is_waiting_for_station(&self) -> bool {
        self.present_step.as_ref().is_some_and(|(_, timed)| timed.ended >= Millis::NEVER)
    }

    /// `place` is its own in an evacuation.
    pub fn set_mode(&mut self, mode: FleetMode, place: Option<&str>, now: Millis) {
        if mode == FleetMode::Hold {
            self.held_since.get_or_insert(now);
        } else if let Some((since, (Step::Drive { .. }, trip))) = self.held_since.take().zip(self.present_step.as_mut())
            && self.body.is_none()
        {
            let stood = now - since.max(trip.began);
            (trip.began, trip.ended) = (trip.began + stood, trip.ended + stood);
        }
        let before = self.executor.step();
        if mode == FleetMode::Evacuate {
            self.executor.evacuate(place, now)
        } else {
            self.executor.end_evacuation()
        }
        if self.executor.step() != before {
            self.follow_executor(now);
        }
    }

    /// The time up to which a trip without a body has got on.
    fn driven_until(&self, now: Millis) -> Millis {
        self.held_since.unwrap_or(now).min(now)
    }

    pub fn handle_command(&mut self, command: &Command, now: Millis) {
        let locations = &self.warehouse.site.locations;
        let refusal = self.executor.locations_needed(command).into_iter().find_map(|name| locations.find(name).err());
        self.executor.handle_command(command, refusal);
        self.follow_executor(now);
    }

    fn follow_executor(&mut self, now: Millis) {
        let (next, task_id) = (self.executor.step(), self.executor.status().task_id.as_ref());
        let stops_at_once = self.body.is_some() || self.is_waiting_for_station();
        match (&mut self.present_step, next) {
            (Some((step, timed)), next) if *step == next && task_id == Some(&timed.task_id) => {}
            (Some(_), _) if stops_at_once => self.halt(now),
            (Some((Step::Charge { .. } | Step::Unload { .. }, _)), Step::Rest | Step::Drive { .. }) => self.halt(now),
            (Some((step @ Step::Unload { .. }, timed)), Step::Unload { not_before }) => {
                *step = Step::Unload { not_before };
                timed.ended = (timed.began + self.warehouse.unload_time).max(not_before.unwrap_or(now)).max(now);
            }
            _ => {}
        }
        self.begin_step(now);
    }

    /// A location that is gone is taken for the nearest. Without a body, a trip under way is driven to its end as it
    /// was timed. A body begins it anew, and never ends it if its goal is gone, as a real AGV would find no way.
    pub fn change_site(&mut self, warehouse: &Arc<Warehouse>, now: Millis) {
        let (old, new) = (&self.warehouse.site, &warehouse.site);
        let new_id = |at| new.locations.get(old.name(at)).or_else(|| new.nearest(old.point(at)?)).unwrap_or_default();
        self.at = new_id(self.at);
        if let Some(body) = &mut self.body {
            body.track.waits.clear();
            self.present_step.take_if(|(step, _)| matches!(step, Step::Drive { .. }));
        }
        if let Some((_, step)) = &mut self.present_step {
            (step.from, step.to) = (new_id(step.from), new_id(step.to));
        }
        let listed = warehouse.agvs.iter().find(|agv| agv.id == *self.id());
        self.vehicle_type = listed.map(|agv| agv.vehicle_type).unwrap_or_default();
        self.warehouse = warehouse.clone();
        self.begin_step(now);
    }

    fn halt(&mut self, now: Millis) {
        self.level = self.level(now).max(0.0);
        self.present_step = None;
    }

    /// If the present step is done, this gives it and begins the next.
    pub fn advance(&mut self, now: Millis) -> Option<TimedStep> {
        let is_done = match (&self.present_step.as_ref()?.0, &self.body) {
            (Step::Drive { to }, Some(body)) => {
                body.has_arrived(to) && self.held_since.is_none() && self.may_transfer(now)
            }
            _ => self.next_event() <= now,
        };
        if !is_done {
            return None;
        }
        let level = self.level(now);
        let (step, mut timed) = self.present_step.take()?;
        (self.at, self.level) = (timed.to, level);
        if self.body.is_some() {
            timed.ended = now;
            match step {
                Step::Load => self.drain(self.warehouse.load_time),
                Step::Unload { .. } => self.drain(self.warehouse.unload_time),
                _ => {}
            }
        } else {
            self.executor.set_location(self.warehouse.site.name(self.at));
        }
        // Without a body, a trip is driven to its end even if a command has changed the goal. The next starts there.
        if step == self.executor.step() && self.may_transfer(now) {
            self.executor.advance();
        }
        let has_finished = self.executor.status().finished_task_id.as_ref() == Some(&timed.task_id);
        timed.delivers = timed.kind == StepKind::Unloading && has_finished;
        self.begin_step(timed.ended);
        Some(timed)
    }

    fn begin_step(&mut self, now: Millis) {
        if self.present_step.is_none() {
            self.present_step = self.time_step(now).map(|timed| (self.executor.step(), timed));
            (self.path, self.rides) = (None, None);
        }
    }

    /// Books the rides of a trip without a body that has just begun, which then takes as much longer as it must wait.
    pub fn queue_at(&mut self, lifts: &mut Lifts) {
        let Some((Step::Drive { .. }, trip)) = self.present_step.as_mut().filter(|_| self.rides.is_none()) else {
            return;
        };
        let vehicle =
            Vehicle { vehicle_type: self.vehicle_type, ..Vehicle::new(trip.from, trip.began, self.pace, None) };
        let journey =
            lifts.begin(Journey::of(&vehicle, trip.to, trip.kind == StepKind::LoadedTrip, trip.ended - trip.began));
        let last_ride_ends = lifts.rides_of(journey).last().map_or(journey.arrival, |ride| ride.leaves);
        self.rides = Some(Rides { waited: journey.arrival - trip.ended, end_after: last_ride_ends - trip.began });
        trip.ended = journey.arrival;
    }

    /// The executor's step, as it would go on a free floor. `None` if it rests, or has no way to its goal.
    fn time_step(&self, now: Millis) -> Option<TimedStep> {
        let (status, warehouse, from) = (self.executor.status(), &self.warehouse, self.at);
        let site = warehouse.site.of_type(self.vehicle_type).with_load(status.load == Load::Shelf);
        let (kind, to, duration) = match self.executor.step() {
            Step::Rest => return None,
            Step::Drive { to } => {
                let to = site.locations.get(&to).filter(|&to| site.travel.reaches(from, to))?;
                let kind = if status.load == Load::Shelf { StepKind::LoadedTrip } else { StepKind::EmptyTrip };
                let must_wait = to == from && self.body.is_none() && !self.may_transfer(now);
                (kind, to, if must_wait { Millis::NEVER - now } else { self.pace.of(site.time(from, to)) })
            }
            Step::Load => (StepKind::Loading, from, warehouse.load_time),
            Step::Unload { not_before } => {
                (StepKind::Unloading, from, warehouse.unload_time.max(not_before.unwrap_or(now) - now))
            }
            Step::Charge { to_level } => {
                let missing = (to_level - self.level).max(0.0);
                let time = warehouse.battery.map(|battery| battery.charge_time.scaled(missing) + Millis(1));
                (StepKind::Charging, from, time.unwrap_or_default())
            }
        };
        let task_id = status.task_id.clone().unwrap_or_default();
        Some(TimedStep { kind, task_id, from, to, began: now, ended: now + duration, delivers: false })
    }

    fn level(&self, now: Millis) -> f64 {
        let (Some(battery), Some((step, timed))) = (self.warehouse.battery, &self.present_step) else {
            return self.level;
        };
        let now = if matches!(step, Step::Drive { .. }) { self.driven_until(now) } else { now };
        let time = (now.min(timed.ended) - timed.began).max(Millis::ZERO);
        let charge_in = |time: Millis| time.seconds() / battery.charge_time.seconds();
        match (step, &self.body) {
            // Ticks are skipped while nothing drives, so this goes by the time that is left.
            (Step::Charge { to_level }, Some(_)) => self.level.max(to_level - charge_in(timed.ended - now).max(0.0)),
            (_, Some(_)) => self.level,
            (Step::Charge { .. }, None) => (self.level + charge_in(time)).min(1.0),
            // Waiting for a station, a lift or the window costs nothing.
            (Step::Drive { .. }, None) if timed.from == timed.to => self.level,
            (Step::Drive { .. }, None) => {
                let waited = self.rides.map_or(Millis::ZERO, |rides| rides.waited);
                self.level - battery.drain((time - waited).max(Millis::ZERO))
            }
            (Step::Unload { .. }, None) => self.level - battery.drain(time.min(self.warehouse.unload_time)),
            (_, None) => self.level - battery.drain(time),
        }
    }

    fn drain(&mut self, work: Millis) {
        self.level -= self.warehouse.battery.map_or(0.0, |battery| battery.drain(work));
    }

    pub fn next_status(&mut self, now: Millis) -> AgvStatus {
        let battery = self.warehouse.battery.map(|_| self.level(now).max(0.0));
        let has_ridden = |trip: &&TimedStep| self.rides.is_some_and(|rides| now >= trip.began + rides.end_after);
        let near = self.present_step.as_ref().map(|(_, trip)| trip).filter(has_ridden).map_or(self.at, |trip| trip.to);
        let level = self.body.as_ref().map_or(self.warehouse.site.level(near), |body| body.position().level);
        let level = self.warehouse.site.level_label(level);
        AgvStatus { battery, level, pose: self.body.as_ref().map(Body::pose), ..self.executor.next_status() }
    }

    /// `None` on a site that is only a matrix.
    pub fn pose(&mut self, now: Millis) -> Option<Pose> {
        if let Some(body) = &self.body {
            return Some(body.pose());
        }
        let (site, now) = (&self.warehouse.site, self.driven_until(now));
        let standing = Pose { point: site.point(self.at)?, yaw: 0.0 };
        let Some((_, trip)) = self.present_step.as_ref().filter(|(_, step)| step.from != step.to) else {
            return Some(standing);
        };
        let site = site.of_type(self.vehicle_type).with_load(trip.kind == StepKind::LoadedTrip);
        let path = self.path.get_or_insert_with(|| site.path(trip.from, trip.to));
        let share = (now - trip.began).seconds() / (trip.ended - trip.began).seconds().max(1e-3);
        Some(Pose::along(path, share).unwrap_or(standing))
    }
}

/// For an AGV with a body.
impl SimulatedAgv {
    pub fn with_body(self, body: Body) -> Self {
        Self { body: Some(body), ..self }
    }

    /// The location that it is driving to.
    pub fn bound_for(&self) -> Option<LocationId> {
        self.present_step.as_ref().filter(|(step, _)| matches!(step, Step::Drive { .. })).map(|(_, trip)| trip.to)
    }

    pub fn take_grant(&mut self, grant: WayGrant) {
        let Some(body) = &mut self.body else { return };
        body.take_grant(grant);
    }

    pub fn next_request(&mut self, now: Millis) -> Option<&WayRequest> {
        let goal = self.present_step.as_ref().map(|(step, timed)| match step {
            Step::Drive { to } => to,
            _ => self.executor.status().location.as_deref().unwrap_or(self.warehouse.site.name(timed.to)),
        });
        self.body.as_mut()?.next_request(goal, now)
    }

    /// Lets `time` pass up to `now`. A stall holds up driving and handling alike.
    pub fn work(&mut self, now: Millis, time: Millis, is_stalled: bool) {
        let Some(body) = &mut self.body else { return };
        match &mut self.present_step {
            None | Some((Step::Drive { .. }, _)) => {
                let is_stalled =
                    is_stalled || self.held_since.is_some() && !self.warehouse.is_in_doorway(body.position());
                let blocked = Millis::from_seconds(body.drive(now, time, is_stalled));
                if let Some((Step::Drive { to }, trip)) = &self.present_step {
                    body.note_wait((to, trip.to), (now - blocked).max(trip.began), now);
                }
                self.drain(if is_stalled { Millis::ZERO } else { time - blocked });
            }
            Some((_, timed)) if is_stalled && timed.is_dwell() => timed.ended += time,
            Some(_) => {}
        }
    }

    pub fn into_track(self) -> Option<Track> {
        let unreached = self.bound_for();
        self.body.map(|body| Track { unreached, ..body.track })
    }
}

/// For the fault simulation.
#[cfg(test)]
impl SimulatedAgv {
    pub fn at(&self) -> LocationId {
        self.at
    }

    pub fn present_step(&self) -> Option<&TimedStep> {
        self.present_step.as_ref().map(|(_, step)| step)
    }

    pub fn task_id(&self) -> Option<&crate::model::TaskId> {
        self.executor.status().task_id.as_ref()
    }

    pub fn has_heard(&self, command: &Command) -> bool {
        self.executor.status().command_id >= Some(command.id)
    }

    pub fn refuse(&mut self, command: &Command) {
        self.executor.handle_command(command, Some("not now".into()));
    }

    /// Stands still for a while.
    pub fn stall(&mut self, time: Millis, now: Millis) {
        self.level = self.level(now);
        if let Some((_, step)) = &mut self.present_step {
            step.began = step.began.max(now) + time;
            step.ended += time;
        }
    }

    /// Gives up its command where it is.
    pub fn fail(&mut self, now: Millis) {
        self.halt(now);
        self.executor.fail("a wheel is stuck");
    }

    /// Its software starts anew, and remembers nothing.
    pub fn reboot(&mut self, boot_id: BootId, now: Millis) {
        self.halt(now);
        self.executor = Executor::new(self.id().clone(), boot_id);
        self.executor.set_location(self.warehouse.site.name(self.at));
    }
}
