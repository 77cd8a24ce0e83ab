//! The state, for those who only look at it: services, diagnostics and the page.

use std::sync::Arc;

use super::devices::DeviceView;
use super::fleet::{AgvKey, AgvState, Implausibility, Unavailability};
use super::planner::Planner;
use super::tasks::{OpenTask, TaskRecord};
use super::{Context, Facts};
use crate::model::{AgvId, GroupId, LocationId, Millis, Pace, Task, TaskId, VehicleType};
#[cfg(test)]
use crate::protocol::EvacuationPlaces;
use crate::protocol::{Activity, Assignment, FleetMode, Orders, Pose, TaskState, TaskStatus};
use crate::search::Figures;
use crate::site::{Closure, Warehouse};

/// A task status may wait about this long behind a large batch, and so be lost in a crash.
const NEWS_IN_DOUBT: Millis = Millis::from_whole_seconds(30);

#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    /// The score and the late groups are those of the open groups, by their real deadlines.
    pub figures: Figures,
    pub open_tasks: usize,
    /// How many tasks have no place in the plan.
    pub unplanned: usize,
    pub flagged_tasks: usize,
    pub busy_agvs: usize,
    pub available_agvs: usize,
    pub is_paused: bool,
}

/// What an AGV says of itself. None of it is ever stored, so it can be shown at any time.
#[derive(Clone, Copy)]
pub struct AgvLinkView<'a> {
    pub id: &'a AgvId,
    pub activity: Option<Activity>,
    pub is_silent: bool,
    pub battery: Option<f64>,
}

impl<'a> AgvLinkView<'a> {
    pub(super) fn of(agv: &'a AgvState, context: &Context) -> Self {
        let link = &agv.link;
        let battery = link.status().and_then(|status| status.battery);
        Self { id: agv.id(), activity: link.activity(), is_silent: link.is_silent(context), battery }
    }
}

pub struct AgvView<'a> {
    pub link: AgvLinkView<'a>,
    pub unavailability: Option<&'a Unavailability>,
    pub implausibility: Option<&'a Implausibility>,
    pub is_out_of_service: bool,
    /// It cannot be relied on to end its order.
    #[cfg(test)]
    pub is_in_trouble: bool,
    /// For its task.
    pub needs_operator: bool,
    /// Its own pose, or else that of its last location.
    pub pose: Option<Pose>,
    /// Of that pose, by its number in the site.
    pub level: u32,
    pub at: LocationId,
    pub pace: Pace,
    pub vehicle_type: VehicleType,
    pub has_order: bool,
    pub has_shelf: bool,
    pub task_id: Option<&'a TaskId>,
    /// The name of its charging or parking stop.
    pub stop_id: Option<&'a TaskId>,
    pub queued_tasks: usize,
    pub assignment: Orders,
}

impl<'a> AgvView<'a> {
    /// Whether somebody should go to the AGV itself.
    pub fn needs_a_look(&self) -> bool {
        !self.is_out_of_service && self.unavailability.is_some_and(Unavailability::needs_operator)
    }

    /// Why it cannot work, unless that is a part of normal work.
    pub fn unfitness(&self) -> Option<&'a Unavailability> {
        self.unavailability.filter(|cause| !matches!(cause, Unavailability::ChargingUnasked | Unavailability::Overdue))
    }

    fn of(key: AgvKey, facts: Facts<'a>, planner: &'a Planner) -> Self {
        let agv = &facts.fleet[key];
        let status = agv.link.status();
        let point_of_location = || facts.context.site().point(agv.at()).filter(|_| agv.has_location);
        Self {
            link: AgvLinkView::of(agv, facts.context),
            unavailability: agv.unavailability.as_ref(),
            implausibility: agv.doubt(),
            #[cfg(test)]
            is_in_trouble: agv.is_in_trouble(facts.context),
            is_out_of_service: agv.is_out_of_service(),
            needs_operator: facts.task_of(agv).is_some_and(OpenTask::is_flagged),
            pose: status
                .and_then(|status| status.pose)
                .or_else(|| Some(Pose { point: point_of_location()?, yaw: 0.0 })),
            level: agv.level(facts.context.site()),
            at: agv.at(),
            pace: agv.learnt_pace(),
            vehicle_type: agv.vehicle_type(),
            has_order: agv.order().is_some(),
            has_shelf: agv.has_shelf(),
            task_id: agv.task_id(),
            stop_id: agv.stop_id(),
            queued_tasks: planner.queued_tasks(key).len(),
            assignment: planner.assignment(key).cloned().unwrap_or_default(),
        }
    }
}

pub struct TaskView<'a> {
    pub id: &'a TaskId,
    pub group: Option<&'a GroupId>,
    pub pickup: Option<&'a str>,
    pub dropoff: &'a str,
    pub earliest: Option<Millis>,
    pub latest: Option<Millis>,
    /// When it is expected to end, or when it ended.
    pub finish: Option<Millis>,
    pub state: TaskState,
}

impl<'a> TaskView<'a> {
    fn of(record: &'a TaskRecord, pickup: Option<&'a str>, finish: Option<Millis>) -> Self {
        let task = record.task();
        Self {
            id: &task.id,
            group: task.group.as_ref(),
            pickup,
            dropoff: &task.dropoff,
            earliest: record.version.earliest(),
            latest: record.version.latest(),
            finish,
            state: record.state,
        }
    }
}

/// What is amiss with the site.
pub struct SiteView<'a> {
    /// A sentence about the shelves whose location is gone.
    pub stray_shelves: Option<String>,
    /// The chargers that have lately given no charge.
    pub dead_chargers: Vec<&'a str>,
    pub closures: &'a [Closure],
}

impl SiteView<'_> {
    pub fn is_in_order(&self) -> bool {
        self.stray_shelves.is_none() && self.dead_chargers.is_empty() && self.closures.is_empty()
    }
}

/// A look at a dispatcher whose whole state is stored. There is no other way to read its tasks or its plan.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(super) facts: Facts<'a>,
    pub(super) planner: &'a Planner,
    pub(super) is_paused: bool,
    #[cfg(test)]
    pub(super) evacuation: &'a EvacuationPlaces,
    pub(super) has_clock: bool,
}

impl<'a> View<'a> {
    pub fn time(&self) -> Option<Millis> {
        self.has_clock.then_some(self.facts.context.now)
    }

    pub fn open_tasks(&self) -> usize {
        self.facts.tasks.open().count()
    }

    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    pub fn mode(&self) -> FleetMode {
        self.facts.mode
    }

    #[cfg(test)]
    pub fn evacuation(&self) -> &'a EvacuationPlaces {
        self.evacuation
    }

    /// The doors, lifts and stations that must be asked.
    pub fn devices(&self) -> Vec<DeviceView> {
        self.facts.devices.views(self.facts.context.now)
    }

    pub fn warehouse(&self) -> &'a Arc<Warehouse> {
        &self.facts.context.warehouse
    }

    /// The operator's.
    pub fn closures(&self) -> &'a [Closure] {
        self.facts.places.closures.all()
    }

    /// With one for each door and lift that is out of order.
    pub fn closures_in_force(&self) -> &'a [Closure] {
        self.facts.places.closures.in_force()
    }

    pub fn site(&self) -> SiteView<'a> {
        let Facts { context, places, .. } = self.facts;
        let dead = context.warehouse.chargers.iter().filter(|&&charger| places.charger_faults.seems_dead(charger));
        SiteView {
            stray_shelves: self.facts.stray_shelves(),
            dead_chargers: dead.map(|&charger| context.site().name(charger)).collect(),
            closures: self.closures(),
        }
    }

    pub fn summary(&self) -> Summary {
        let agvs = || self.facts.fleet.agvs();
        Summary {
            figures: self.planner.figures,
            open_tasks: self.open_tasks(),
            unplanned: self.planner.unplanned,
            flagged_tasks: self.facts.tasks.open().iter().filter(|task| task.is_flagged()).count(),
            busy_agvs: agvs().filter(|agv| agv.order().is_some()).count(),
            available_agvs: agvs().filter(|agv| agv.is_available()).count(),
            is_paused: self.is_paused,
        }
    }

    pub fn task_status(&self, id: &TaskId) -> Option<TaskStatus> {
        self.facts.task_status(id)
    }

    /// The version in force, with its window on the clock.
    pub fn task(&self, id: &TaskId) -> Option<Task> {
        Some(self.facts.tasks.record(id)?.version.with_absolute_window())
    }

    /// The open tasks, and the last `most_ended` of the ended ones.
    pub fn tasks(&self, most_ended: usize) -> Vec<TaskView<'a>> {
        let Facts { tasks, context, .. } = self.facts;
        let open = tasks.open().oldest_first().into_iter();
        let open =
            open.map(|task| TaskView::of(&task.record, Some(context.site().name(task.trip.pickup)), task.finish));
        let ended = tasks.ended().newest_first().take(most_ended);
        let ended = ended.map(|record| TaskView::of(record, record.task().pickup.as_deref(), Some(record.ended_at)));
        open.chain(ended).collect()
    }

    pub fn agvs(&self) -> Vec<AgvView<'a>> {
        self.facts.fleet.iter().map(|(key, _)| AgvView::of(key, self.facts, self.planner)).collect()
    }

    pub fn agv(&self, id: &AgvId) -> Option<AgvView<'a>> {
        Some(AgvView::of(self.facts.fleet.key(id)?, self.facts, self.planner))
    }

    pub fn assignments(&self) -> Vec<Assignment> {
        let assignment = |(key, agv): (AgvKey, &AgvState)| Assignment {
            agv_id: agv.id().clone(),
            orders: self.planner.assignment(key).cloned().unwrap_or_default(),
            stamp: self.facts.context.now,
        };
        self.facts.fleet.iter().map(assignment).collect()
    }

    /// The waiting tasks that have no place in the plan.
    pub fn unplanned(&self) -> Vec<TaskId> {
        if self.planner.unplanned == 0 {
            return Vec::new();
        }
        let open = self.facts.tasks.open().oldest_first().into_iter();
        open.filter(|task| task.is_waiting() && task.finish.is_none()).map(|task| task.id().clone()).collect()
    }

    /// After a restart: the tasks whose last news may have been stored, but never published.
    pub fn tasks_with_recent_news(&self) -> Vec<TaskId> {
        let Facts { tasks, fleet, context, .. } = self.facts;
        let started = fleet.agvs().filter_map(|agv| agv.task_id());
        let ended = tasks.ended().newest_first().take_while(|record| context.now - record.ended_at <= NEWS_IN_DOUBT);
        started.chain(ended.map(|record| &record.task().id)).cloned().collect()
    }
}
