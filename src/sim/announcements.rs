//! The finishes that the assignments have announced, and how well they held.

use std::collections::VecDeque;
use std::fmt;

use rustc_hash::FxHashMap;

use crate::model::{AgvId, Millis, TaskId};
use crate::protocol::{Assignment, Orders};

/// A group's finish is judged as it was announced this long before it came.
const LEAD: Millis = Millis::from_whole_seconds(300);
const TOLERANCE: Millis = Millis::from_whole_seconds(30);

#[derive(Default)]
pub struct Announcements {
    /// For each task, when a finish was announced, and which.
    finishes: FxHashMap<TaskId, VecDeque<(Millis, Millis)>>,
    last_orders: FxHashMap<AgvId, Orders>,
}

impl Announcements {
    pub fn record(&mut self, assignment: &Assignment, now: Millis) {
        let orders = &assignment.orders;
        let last = self.last_orders.insert(assignment.agv_id.clone(), orders.clone());
        let new_to_come = if last.is_some_and(|last| last.shares_plan_with(orders)) { &[] } else { orders.to_come() };
        let news = orders.under_way().into_iter().chain(new_to_come);
        for (task_id, finish) in news.filter_map(|order| Some((order.kind.task_id()?, order.finish))) {
            let history = self.finishes.entry(task_id.clone()).or_default();
            if history.back().is_none_or(|&(_, last)| last != finish) {
                history.push_back((now, finish));
            }
            // The task's group ends after now, so nobody will ask about an earlier time.
            while history.get(1).is_some_and(|&(at, _)| at <= now - LEAD) {
                history.pop_front();
            }
        }
    }

    /// The announced finish of a group less its real one. `None` if none of its tasks had been announced.
    pub fn error<'a>(&self, tasks: impl Iterator<Item = &'a TaskId>, finish: Millis) -> Option<Millis> {
        let announced = |task: &TaskId| Some(self.finishes.get(task)?.iter().rfind(|&&(at, _)| at <= finish - LEAD)?.1);
        tasks.filter_map(announced).max().map(|announced| announced - finish)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    pub groups: usize,
    pub within_tolerance: usize,
    /// It is negative if groups end later than announced.
    pub median_error: Millis,
}

impl Accuracy {
    pub fn of(mut errors: Vec<Millis>) -> Option<Self> {
        errors.sort_unstable();
        Some(Self {
            median_error: *errors.get(errors.len() / 2)?,
            groups: errors.len(),
            within_tolerance: errors.iter().filter(|error| error.abs() <= TOLERANCE).count(),
        })
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { groups, within_tolerance, median_error } = *self;
        let share = (1e3 * within_tolerance as f64 / groups as f64).floor() / 10.0;
        write!(
            formatter,
            "{within_tolerance} of {groups} groups ({share}%) end within {TOLERANCE} of what was said {} minutes before, \
             median error {:+} s",
            LEAD.seconds() / 60.0,
            median_error.seconds().round() + 0.0
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{OrderKind, PlannedOrder};

    #[test]
    fn a_group_is_judged_by_the_latest_finish_that_stood_five_minutes_before_its_end() {
        let seconds = Millis::from_whole_seconds;
        let mut announcements = Announcements::default();
        for (at, task, finish) in [(0, "a", 500), (0, "b", 900), (390, "b", 660), (410, "b", 699), (690, "b", 700)] {
            let (pickup, dropoff, start, started) = Default::default();
            let kind = OrderKind::Transport(task.into());
            let order = PlannedOrder { kind, pickup, dropoff, start, finish: seconds(finish), started };
            announcements.record(&Assignment { orders: [order].into(), ..Assignment::default() }, seconds(at));
        }
        let group = ["a", "b"].map(TaskId::from);
        assert_eq!(announcements.error(group.iter(), seconds(700)), Some(seconds(-40)));
        assert_eq!(announcements.error(group[..1].iter(), seconds(299)), None);
        let accuracy = Accuracy::of([-40, 30, 5].map(seconds).into());
        assert_eq!(accuracy, Some(Accuracy { groups: 3, within_tolerance: 2, median_error: seconds(5) }));
    }
}
