//! A simulated AGV. It drives the site's paths, and never meets another.

use std::sync::Arc;

use crate::model::{Agv, LocationId, Millis, Pace, Point};
use crate::protocol::{Agent, Command, Load, Pose, Report, Step};
use crate::site::Warehouse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeedKind {
    EmptyTrip,
    Loading,
    LoadedTrip,
    Unloading,
    Charging,
}

/// One step that an AGV takes.
#[derive(Clone, Debug)]
pub struct Deed {
    pub kind: DeedKind,
    pub task_id: String,
    pub from: LocationId,
    pub to: LocationId,
    pub began: Millis,
    pub ended: Millis,
    /// Whether it ended its task with the shelf at the dropoff.
    pub delivers: bool,
}

pub struct Body {
    pub agent: Agent,
    warehouse: Arc<Warehouse>,
    pace: Pace,
    at: LocationId,
    /// Before the present step.
    level: f64,
    doing: Option<(Step, Deed)>,
    /// Of the present trip, once someone has asked.
    path: Option<Vec<Point>>,
}

impl Body {
    /// It takes `slowdown` times as long to drive as the scenario says.
    pub fn new(agv: &Agv, warehouse: Arc<Warehouse>, slowdown: f64, boot_id: u64) -> Self {
        let agent = Agent::new(&agv.id, warehouse.site.name(agv.at), boot_id);
        Self {
            agent,
            warehouse,
            pace: Pace::new(agv.pace.factor() * slowdown),
            at: agv.at,
            level: agv.level,
            doing: None,
            path: None,
        }
    }

    pub fn next_event(&self) -> Millis {
        self.doing.as_ref().map_or(Millis::NEVER, |(_, deed)| deed.ended)
    }

    pub fn obey(&mut self, command: &Command, now: Millis) {
        let unknown = [&command.pickup, &command.dropoff]
            .into_iter()
            .find_map(|name| self.warehouse.site.locations.find(name).err());
        self.agent.obey(command, unknown);
        self.begin(now);
    }

    /// Ends the present step if its time has come, and begins the next.
    pub fn advance(&mut self, now: Millis) -> Option<Deed> {
        let level = self.level(now);
        let (step, mut deed) = self.doing.take_if(|(_, deed)| deed.ended <= now)?;
        (self.at, self.level) = (deed.to, level);
        self.agent.set_location(self.warehouse.site.name(self.at));
        // A trip is driven to its end even if a command has changed the goal.
        if step == self.agent.step() {
            self.agent.advance();
        }
        deed.delivers = deed.kind == DeedKind::Unloading && self.agent.status().finished_task_id == deed.task_id;
        self.begin(deed.ended);
        Some(deed)
    }

    fn begin(&mut self, now: Millis) {
        if self.doing.is_some() {
            return;
        }
        let (warehouse, step) = (&self.warehouse, self.agent.step());
        let (kind, to, duration) = match &step {
            Step::Rest => return,
            Step::Drive { to } => {
                let to = warehouse.site.locations.get(to).unwrap_or(self.at);
                let kind =
                    if self.agent.status().load == Load::Shelf { DeedKind::LoadedTrip } else { DeedKind::EmptyTrip };
                (kind, to, self.pace.of(warehouse.site.time(self.at, to)))
            }
            Step::Load => (DeedKind::Loading, self.at, warehouse.load_time),
            Step::Unload { not_before } => {
                (DeedKind::Unloading, self.at, warehouse.unload_time.max(not_before.unwrap_or(now) - now))
            }
            Step::Charge { to_level } => {
                let time = warehouse
                    .battery
                    .map(|battery| battery.charge_time.scaled((to_level - self.level).max(0.0)) + Millis(1));
                (DeedKind::Charging, self.at, time.unwrap_or_default())
            }
        };
        let task_id = self.agent.status().task_id.clone();
        self.doing =
            Some((step, Deed { kind, task_id, from: self.at, to, began: now, ended: now + duration, delivers: false }));
        self.path = None;
    }

    pub fn level(&self, now: Millis) -> f64 {
        let (Some(battery), Some((_, deed))) = (self.warehouse.battery, &self.doing) else { return self.level };
        let time = now.min(deed.ended) - deed.began;
        match deed.kind {
            DeedKind::Charging => (self.level + time.seconds() / battery.charge_time.seconds()).min(1.0),
            DeedKind::Unloading => self.level - battery.drain(time.min(self.warehouse.unload_time)),
            _ => self.level - battery.drain(time),
        }
    }

    pub fn report(&mut self, now: Millis) -> Report {
        Report { battery: self.warehouse.battery.map(|_| self.level(now)), ..self.agent.report() }
    }

    /// `None` on a site that is only a matrix.
    pub fn pose(&mut self, now: Millis) -> Option<Pose> {
        let site = &self.warehouse.site;
        let standing = Pose { point: site.point(self.at)?, yaw: 0.0 };
        let Some((_, trip)) = self.doing.as_ref().filter(|(_, deed)| deed.from != deed.to) else {
            return Some(standing);
        };
        let path = self.path.get_or_insert_with(|| site.path(trip.from, trip.to));
        let share = (now - trip.began).seconds() / (trip.ended - trip.began).seconds().max(1e-3);
        Some(Pose::along(path, share).unwrap_or(standing))
    }
}

#[cfg(test)]
impl Body {
    pub fn at(&self) -> LocationId {
        self.at
    }

    pub fn deed(&self) -> Option<&Deed> {
        self.doing.as_ref().map(|(_, deed)| deed)
    }

    /// Stands still for a while.
    pub fn stall(&mut self, time: Millis) {
        if let Some((_, deed)) = &mut self.doing {
            (deed.began, deed.ended) = (deed.began + time, deed.ended + time);
        }
    }

    /// Breaks off the present step where it is.
    pub fn halt(&mut self, now: Millis) {
        (self.level, self.doing) = (self.level(now).max(0.0), None);
    }
}
