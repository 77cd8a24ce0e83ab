//! An AGV that misbehaves.

use std::sync::Arc;

use rand::RngExt;

use super::fault::Nonsense;
use crate::model::{Agv, AgvId, LocationId, Millis, TaskId};
use crate::protocol::{Activity, AgvStatus, BootId, Command, CommandKind, FleetMode, Load};
use crate::sim::StepKind;
use crate::sim::agv::SimulatedAgv;
use crate::sim::harness::Random;
use crate::site::Warehouse;

pub struct FaultyAgv {
    pub described: Agv,
    pub simulated: SimulatedAgv,
    /// It fills in only the five fields of the status that every AGV must.
    pub is_simple: bool,
    /// It refuses each `PARK`.
    never_parks: bool,
    /// Once its link is cut, it is gone for good.
    pub leaves: bool,
    pub cut_off_until: Millis,
    /// It stands still until then, and reports this activity.
    pub stopped: Option<(Activity, Millis)>,
    pub is_frozen: bool,
    /// The task that it had when it blacked out. It stands still until it is clear whose task that is.
    pub blacked_out_with: Option<TaskId>,
    /// What it gets wrong, from when and until when.
    pub nonsense: Option<(Nonsense, Millis, Millis)>,
    pub refuses_until: Millis,
    pub reports_at: Millis,
    pub reported_level: Option<f64>,
    pub loaded_at: Option<LocationId>,
    /// As it has last heard it. One that cannot wait ignores the mode too.
    pub mode: FleetMode,
}

impl FaultyAgv {
    pub fn new(described: Agv, warehouse: &Arc<Warehouse>, is_faultless: bool, random: &mut Random) -> Self {
        let slowdown = if is_faultless { 1.0 } else { random.random_range(0.8..1.3) };
        let is_simple = random.random_bool(0.3);
        Self {
            simulated: SimulatedAgv::new(&described, warehouse.clone(), slowdown, BootId(random.random())),
            described,
            is_simple,
            never_parks: !is_faultless && !is_simple && random.random_bool(0.2),
            leaves: false,
            cut_off_until: -Millis::NEVER,
            stopped: None,
            is_frozen: false,
            blacked_out_with: None,
            nonsense: None,
            refuses_until: -Millis::NEVER,
            reports_at: -Millis::NEVER,
            reported_level: None,
            loaded_at: None,
            mode: FleetMode::Run,
        }
    }

    /// Its link has worked for long enough that its statuses have been sent.
    pub fn is_heard(&self, now: Millis) -> bool {
        self.cut_off_until + Millis::SECOND < now
    }

    /// One that vanishes would wait at its station for ever.
    pub fn can_wait(&self) -> bool {
        !self.is_simple && !self.leaves
    }

    /// The station at which it stands and waits.
    pub fn waits_at(&self) -> Option<LocationId> {
        self.simulated.present_step().filter(|step| step.ended >= Millis::NEVER).map(|step| step.to)
    }

    /// With no pose, the node cannot tell that from its having just left.
    pub fn is_back_at_its_pickup(&self) -> bool {
        let is_loaded = self.simulated.present_step().is_some_and(|step| step.kind == StepKind::LoadedTrip);
        is_loaded && self.loaded_at == self.waits_at()
    }

    /// Whether it hears the node, and could act on that.
    pub fn is_listening(&self, now: Millis) -> bool {
        let is_still = self.stopped.is_some() || self.is_frozen || self.blacked_out_with.is_some();
        self.can_wait() && !is_still && now >= self.cut_off_until
    }

    pub fn cut_off(&mut self, until: Millis) {
        self.cut_off_until = self.cut_off_until.max(until);
    }

    pub fn handle_command(&mut self, command: &Command, now: Millis) {
        self.reports_at = now;
        if now < self.cut_off_until {
            return;
        }
        // A simple AGV has no way to refuse. It ignores the command, which is then repeated.
        let is_unwilling = now < self.refuses_until || self.never_parks && command.kind == CommandKind::Park;
        if self.stopped.is_none() && !is_unwilling {
            self.simulated.handle_command(command, now);
        } else if !self.is_simple {
            self.simulated.refuse(command);
        }
    }

    /// `None` while its link is cut.
    pub fn next_status(&mut self, now: Millis) -> Option<AgvStatus> {
        self.reports_at = now + Millis::SECOND;
        let mut status = self.simulated.next_status(now);
        status.activity = self.stopped.map_or(status.activity, |(activity, _)| activity);
        status.can_wait = self.can_wait();
        let true_level = status.battery;
        match self.nonsense {
            Some((Nonsense::BatteryLevel, ..)) => status.battery = Some(8.0),
            Some((Nonsense::ShelfWithoutTask, ..)) if status.task_id.is_none() => status.load = Load::Shelf,
            Some((Nonsense::UnknownLocation, ..)) => status.location = Some("nowhere".into()),
            _ => {}
        }
        if self.is_simple {
            let AgvStatus { agv_id, activity, location, task_id, finished_task_id, .. } = status;
            status = AgvStatus { agv_id, activity, location, task_id, finished_task_id, ..AgvStatus::default() };
        }
        self.reported_level = true_level.filter(|_| !self.is_simple);
        (now >= self.cut_off_until).then_some(status)
    }

    pub fn status_of_twin(&self) -> Option<AgvStatus> {
        let status =
            AgvStatus { agv_id: self.described.id.clone(), location: Some("p1".into()), ..AgvStatus::default() };
        let finished_task_id = Some("of the twin".into());
        matches!(self.nonsense, Some((Nonsense::Twin, ..))).then_some(AgvStatus { finished_task_id, ..status })
    }

    /// Call this once a second.
    pub fn stand_still_if_stuck(&mut self, dead_chargers: &[LocationId], now: Millis) {
        let task = self.simulated.task_id();
        self.is_frozen &= task.is_some();
        self.blacked_out_with.take_if(|own| task != Some(own));
        let step = self.simulated.present_step();
        let gets_no_charge =
            step.is_some_and(|step| step.kind == StepKind::Charging && dead_chargers.contains(&step.to));
        if self.is_frozen || self.blacked_out_with.is_some() || gets_no_charge {
            self.simulated.stall(Millis::SECOND, now);
        }
    }

    /// The task whose shelf it is on its way to.
    pub fn is_fetching(&self) -> Option<&TaskId> {
        let step = self.simulated.present_step().filter(|step| step.kind == StepKind::EmptyTrip)?;
        self.simulated.task_id().filter(|&task| *task == step.task_id && !is_stop(task))
    }
}

/// Whether it is the name of a charging or parking stop.
pub fn is_stop(name: &TaskId) -> bool {
    ["charge-", "park-"].iter().any(|kind| name.starts_with(kind))
}

pub fn index_of(id: &AgvId, agvs: &[FaultyAgv]) -> usize {
    agvs.iter().position(|agv| agv.described.id == *id).unwrap()
}
