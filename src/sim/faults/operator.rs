//! An operator who goes to each flagged task, looks where its shelf is, and settles it.

use rand::RngExt;

use super::agv::FaultyAgv;
use super::checker::Checker;
use super::site::Random;
use crate::dispatch::{Settlement, Verdict, View};
use crate::model::{Millis, TaskId};
use crate::site::Site;

/// The walk takes longer than any message does.
const WALK: Millis = Millis::from_whole_seconds(15);

#[derive(Default)]
pub struct Operator {
    /// The tasks that the operator is on the way to, with the time of arrival.
    visits: Vec<(Millis, TaskId)>,
}

impl Operator {
    /// Reads the live page, and gives the task that the operator has reached now, if any.
    pub fn next_visit(&mut self, view: View, now: Millis) -> Option<TaskId> {
        let agvs = view.agvs();
        let flagged: Vec<&TaskId> =
            agvs.iter().filter(|agv| agv.needs_operator && agv.is_in_trouble).filter_map(|agv| agv.task_id).collect();
        self.visits.retain(|(_, id)| flagged.contains(&id));
        for &id in &flagged {
            if self.visits.iter().all(|(_, other)| other != id) {
                self.visits.push((now + WALK, id.clone()));
            }
        }
        let index = self.visits.iter().position(|&(arrival, _)| arrival <= now)?;
        Some(self.visits.remove(index).1)
    }
}

/// `None` if the AGV is at work on the task, or is only stopped and may go on.
pub fn settlement(
    id: TaskId,
    agv: &FaultyAgv,
    checker: &Checker,
    site: &Site,
    random: &mut Random,
) -> Option<Settlement> {
    let is_at_work = agv.simulated.task_id() == Some(&id) && agv.blacked_out_with.is_none();
    if is_at_work || agv.stopped.is_some() {
        return None;
    }
    let truth = checker.truth(&id);
    let verdict = match random.random_range(0..6) {
        _ if truth.is_delivered => Verdict::Delivered,
        0 => Verdict::Cancelled,
        1 => Verdict::Failed,
        _ => Verdict::Retry,
    };
    let shelf_location = truth.put_down_at.map(|at| site.name(at).into());
    Some(Settlement { task_id: id, verdict, shelf_location, is_forced: agv.blacked_out_with.is_some() })
}
