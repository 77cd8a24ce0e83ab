//! The state, for those who only look.

use super::Dispatcher;
use super::records::TaskRecord;
use super::robot::Robot;
use crate::model::{LocationId, Millis, Pace};
use crate::protocol::{Activity, Assignment, Load, Planned, Pose, TaskState};
use crate::search::Figures;

#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    /// The score and the late groups are those of the open groups, by their real deadlines.
    pub figures: Figures,
    pub unplanned: usize,
    pub is_paused: bool,
}

pub struct AgvView<'a> {
    pub id: &'a str,
    pub activity: Option<Activity>,
    /// Why it gets no work.
    pub absence: Option<&'a str>,
    pub is_silent: bool,
    pub is_out_of_service: bool,
    pub is_busy: bool,
    pub has_shelf: bool,
    pub needs_operator: bool,
    pub task_id: &'a str,
    pub queued: usize,
    /// Its own, or else that of its last location.
    pub pose: Option<Pose>,
    pub battery: Option<f64>,
    pub at: LocationId,
    pub pace: Pace,
    pub steps: &'a [Planned],
}

pub struct TaskView<'a> {
    pub id: &'a str,
    pub group: &'a str,
    pub pickup: &'a str,
    pub dropoff: &'a str,
    pub window: [Option<Millis>; 2],
    pub finish: Option<Millis>,
    pub state: TaskState,
}

impl<'a> TaskView<'a> {
    fn of(record: &'a TaskRecord, pickup: &'a str, finish: Option<Millis>) -> Self {
        let (task, window) = (&record.version.task, [record.version.earliest(), record.version.latest()]);
        Self { id: &task.id, group: &task.group, pickup, dropoff: &task.dropoff, window, finish, state: record.state }
    }
}

impl Dispatcher {
    pub fn summary(&self) -> Summary {
        Summary { is_paused: self.header.is_paused, ..self.summary }
    }

    pub fn time(&self) -> Option<Millis> {
        self.has_clock.then_some(self.now())
    }

    pub fn agvs(&self) -> Vec<AgvView<'_>> {
        let view = |number: usize| {
            let (robot, report) = (&self.robots[number], self.robots[number].report.as_ref());
            let standing =
                || Some(Pose { point: self.warehouse.site.point(robot.agv.at).filter(|_| robot.is_placed)?, yaw: 0.0 });
            let is_carrying = matches!(robot.activity(), Some(Activity::ToDropoff | Activity::Unloading))
                && robot.task_id().is_some();
            AgvView {
                id: &robot.agv.id,
                activity: robot.activity(),
                absence: robot.absence.as_deref(),
                is_silent: robot.is_silent(self.now(), &self.config),
                is_out_of_service: robot.record.is_out_of_service,
                is_busy: robot.record.order.is_some(),
                has_shelf: is_carrying || report.is_some_and(|report| report.load == Load::Shelf),
                needs_operator: self.task_of(number).is_some_and(|key| self.ledger[key].needs_operator),
                task_id: robot.task_id().unwrap_or_default(),
                queued: robot.queue.len(),
                pose: report.and_then(|report| report.pose).or_else(standing),
                battery: report.and_then(|report| report.battery),
                at: robot.agv.at,
                pace: robot.pace(),
                steps: robot.published.as_deref().unwrap_or_default(),
            }
        };
        (0..self.robots.len()).map(view).collect()
    }

    pub fn assignments(&self) -> Vec<Assignment> {
        let assignment = |robot: &Robot| Assignment {
            agv_id: robot.agv.id.clone(),
            tasks: robot.published.clone().unwrap_or_default(),
            stamp: self.now(),
        };
        self.robots.iter().map(assignment).collect()
    }

    /// The ids of the waiting tasks that have no place in the plan.
    pub fn unplanned(&self) -> Vec<String> {
        let entries = if self.summary.unplanned > 0 { self.ledger.entries() } else { Vec::new() };
        let unplanned = entries
            .into_iter()
            .filter(|(_, entry)| entry.finish.is_none() && entry.record.state == TaskState::Accepted);
        unplanned.map(|(_, entry)| entry.task().id.clone()).collect()
    }

    /// The open tasks, and the last `ended` of the others.
    pub fn tasks(&self, ended: usize) -> Vec<TaskView<'_>> {
        let open =
            self.ledger.entries().into_iter().map(|(_, entry)| {
                TaskView::of(&entry.record, self.warehouse.site.name(entry.trip.pickup), entry.finish)
            });
        let ended = self
            .ledger
            .last_ended()
            .take(ended)
            .map(|record| TaskView::of(record, &record.version.task.pickup, Some(record.ended_at)));
        open.chain(ended).collect()
    }
}
