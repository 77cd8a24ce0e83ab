//! A simulated AGV. It drives the site's paths, and never meets another.

use std::sync::Arc;

use crate::model::{Agv, LocationId, Millis, Pace, Point, TaskId, VehicleType};
use crate::protocol::{AgvStatus, BootId, Command, Executor, Load, Pose, Step};
use crate::site::{Site, Warehouse};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepKind {
    EmptyTrip,
    Loading,
    LoadedTrip,
    Unloading,
    Charging,
}

/// One step that an AGV has taken, or is taking.
#[derive(Clone, Debug)]
pub struct TimedStep {
    pub kind: StepKind,
    /// For a charging stop, the name that its command gave it.
    pub task_id: TaskId,
    pub from: LocationId,
    pub to: LocationId,
    pub began: Millis,
    pub ended: Millis,
    /// Whether it ended its task with the shelf at the dropoff. The unloading after an `ABORT` does not.
    pub delivers: bool,
}

impl TimedStep {
    pub fn is_stay(&self) -> bool {
        matches!(self.kind, StepKind::Loading | StepKind::Unloading)
    }

    /// The executor's present step, as it would go on a free floor. `None` if it rests, or has no way to its goal.
    pub fn begin(
        executor: &Executor,
        at: LocationId,
        level: f64,
        (pace, vehicle_type): (Pace, VehicleType),
        warehouse: &Warehouse,
        now: Millis,
    ) -> Option<Self> {
        let status = executor.status();
        let site = warehouse.site.of_type(vehicle_type).with_load(status.load == Load::Shelf);
        let (kind, to, duration) = match executor.step() {
            Step::Rest => return None,
            Step::Drive { to } => {
                let to = site.locations.get(&to).filter(|&to| site.travel.reaches(at, to))?;
                let kind = if status.load == Load::Shelf { StepKind::LoadedTrip } else { StepKind::EmptyTrip };
                (kind, to, pace.of(site.time(at, to)))
            }
            Step::Load => (StepKind::Loading, at, warehouse.load_time),
            Step::Unload { not_before } => {
                (StepKind::Unloading, at, warehouse.unload_time.max(not_before.unwrap_or(now) - now))
            }
            Step::Charge { to_level } => {
                let missing = (to_level - level).max(0.0);
                let time = warehouse.battery.map(|battery| battery.charge_time.scaled(missing) + Millis(1));
                (StepKind::Charging, at, time.unwrap_or_default())
            }
        };
        Some(Self {
            kind,
            task_id: status.task_id.clone()?,
            from: at,
            to,
            began: now,
            ended: now + duration,
            delivers: false,
        })
    }
}

/// The id that a location has on a new site. One that is gone is taken for the nearest.
pub(super) fn same_place(at: LocationId, old: &Site, new: &Site) -> LocationId {
    new.locations.get(old.name(at)).or_else(|| new.nearest(old.point(at)?)).unwrap_or_default()
}

pub struct SimulatedAgv {
    executor: Executor,
    warehouse: Arc<Warehouse>,
    pace: Pace,
    vehicle_type: VehicleType,
    /// Its location and its battery level before the present step.
    at: LocationId,
    level: f64,
    present_step: Option<(Step, TimedStep)>,
    /// The path of the present trip. It is only worked out if somebody asks for a pose.
    path: Option<Vec<Point>>,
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
            path: None,
        }
    }

    /// When the present step ends.
    pub fn next_event(&self) -> Millis {
        self.present_step.as_ref().map_or(Millis::NEVER, |(_, timed)| timed.ended)
    }

    pub fn handle_command(&mut self, command: &Command, now: Millis) {
        let locations = &self.warehouse.site.locations;
        let refusal = self.executor.locations_needed(command).into_iter().find_map(|name| locations.find(name).err());
        self.executor.handle_command(command, refusal);
        if let (Some((step @ Step::Unload { .. }, timed)), Step::Unload { not_before }) =
            (&mut self.present_step, self.executor.step())
            && *step != (Step::Unload { not_before })
        {
            *step = Step::Unload { not_before };
            timed.ended = (timed.began + self.warehouse.unload_time).max(not_before.unwrap_or(now)).max(now);
        }
        if matches!((&self.present_step, self.executor.step()), (Some((Step::Charge { .. }, _)), Step::Rest)) {
            self.halt(now);
        }
        self.begin_step(now);
    }

    /// A trip under way is driven to its end as it was timed.
    pub fn change_site(&mut self, warehouse: &Arc<Warehouse>, now: Millis) {
        let new_id = |at| same_place(at, &self.warehouse.site, &warehouse.site);
        self.at = new_id(self.at);
        if let Some((_, step)) = &mut self.present_step {
            (step.from, step.to) = (new_id(step.from), new_id(step.to));
        }
        let listed = warehouse.agvs.iter().find(|agv| agv.id == self.executor.status().agv_id);
        self.vehicle_type = listed.map(|agv| agv.vehicle_type).unwrap_or_default();
        self.warehouse = warehouse.clone();
        self.begin_step(now);
    }

    fn halt(&mut self, now: Millis) {
        self.level = self.level(now).max(0.0);
        self.present_step = None;
    }

    /// If the present step's time has come, this gives that step and begins the next.
    pub fn advance(&mut self, now: Millis) -> Option<TimedStep> {
        let level = self.level(now);
        let (step, mut timed) = self.present_step.take_if(|(_, timed)| timed.ended <= now)?;
        self.at = timed.to;
        self.level = level;
        self.executor.set_location(self.warehouse.site.name(self.at));
        // A trip is driven to its end even if a command has changed the goal. The next trip then starts there.
        if step == self.executor.step() {
            self.executor.advance();
        }
        let has_finished = self.executor.status().finished_task_id.as_ref() == Some(&timed.task_id);
        timed.delivers = timed.kind == StepKind::Unloading && has_finished;
        self.begin_step(timed.ended);
        Some(timed)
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
            self.path = None;
        }
    }

    fn level(&self, now: Millis) -> f64 {
        let (Some(battery), Some((_, step))) = (self.warehouse.battery, &self.present_step) else { return self.level };
        let time = (now.min(step.ended) - step.began).max(Millis::ZERO);
        match step.kind {
            StepKind::Charging => (self.level + time.seconds() / battery.charge_time.seconds()).min(1.0),
            // Waiting for the window costs nothing.
            StepKind::Unloading => self.level - battery.drain(time.min(self.warehouse.unload_time)),
            _ => self.level - battery.drain(time),
        }
    }

    pub fn next_status(&mut self, now: Millis) -> AgvStatus {
        AgvStatus { battery: self.warehouse.battery.map(|_| self.level(now).max(0.0)), ..self.executor.next_status() }
    }

    /// `None` on a site that is only a matrix.
    pub fn pose(&mut self, now: Millis) -> Option<Pose> {
        let site = &self.warehouse.site;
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

/// For the fault simulation.
#[cfg(test)]
impl SimulatedAgv {
    pub fn at(&self) -> LocationId {
        self.at
    }

    pub fn present_step(&self) -> Option<&TimedStep> {
        self.present_step.as_ref().map(|(_, step)| step)
    }

    pub fn task_id(&self) -> Option<&TaskId> {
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
        self.executor = Executor::new(self.executor.status().agv_id.clone(), boot_id);
        self.executor.set_location(self.warehouse.site.name(self.at));
    }
}
