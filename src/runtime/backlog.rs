//! Task statuses on their way out.
//!
//! A flood of statuses overruns a subscriber's buffers, and DDS then repeats the lost ones at only a few
//! hundred a second. So a large batch goes out at an even pace, and small batches overtake it, as do the
//! answers to small requests.

use std::collections::VecDeque;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::dispatch::SMALL_REQUEST;
use crate::model::{TaskId, limits};
use crate::protocol::TaskStatus;

/// After a quiet time, the statuses of this much time may go out at once.
const HEAD_START: Duration = Duration::from_millis(100);
/// With more than this many waiting, they go out regardless of the pace, so that memory has a bound.
const MOST_WAITING: usize = 2 * limits::OPEN_TASKS;

/// All times are the host's steady time.
#[derive(Default)]
pub struct Backlog {
    overtaking: VecDeque<TaskStatus>,
    paced: VecDeque<TaskStatus>,
    /// How many of `paced` belong to each task. No status may overtake an older one of the same task.
    counts: FxHashMap<TaskId, usize>,
    /// The time up to which the statuses that have gone out have used up the rate.
    paced_until: Duration,
}

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.overtaking.is_empty() && self.paced.is_empty()
    }

    pub fn add(&mut self, batch: Vec<TaskStatus>, awaited: &FxHashSet<TaskId>) {
        let is_small = batch.len() <= SMALL_REQUEST;
        for status in batch {
            let is_prompt = is_small || awaited.contains(&status.task_id);
            if is_prompt && !self.counts.contains_key(&status.task_id) {
                self.overtaking.push_back(status);
            } else {
                *self.counts.entry(status.task_id.clone()).or_default() += 1;
                self.paced.push_back(status);
            }
        }
    }

    /// The next status that may go out, at `rate` a second.
    pub fn next_due(&mut self, now: Duration, rate: f64) -> Option<TaskStatus> {
        if let Some(status) = self.overtaking.pop_front() {
            return Some(status);
        }
        if self.paced.len() <= MOST_WAITING && self.paced_until >= now + HEAD_START {
            return None;
        }
        let status = self.paced.pop_front()?;
        self.paced_until = self.paced_until.clamp(now, now + HEAD_START) + Duration::from_secs_f64(1.0 / rate);
        match self.counts.get_mut(&status.task_id) {
            Some(count) if *count > 1 => *count -= 1,
            _ => _ = self.counts.remove(&status.task_id),
        }
        Some(status)
    }

    pub fn into_statuses(self) -> impl Iterator<Item = TaskStatus> {
        self.overtaking.into_iter().chain(self.paced)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn batch(numbers: impl IntoIterator<Item = usize>) -> Vec<TaskStatus> {
        numbers
            .into_iter()
            .map(|number| TaskStatus { task_id: number.to_string().into(), ..TaskStatus::default() })
            .collect()
    }

    fn due(backlog: &mut Backlog, now: Duration) -> Vec<usize> {
        std::iter::from_fn(|| backlog.next_due(now, 1_000.0)).map(|status| status.task_id.parse().unwrap()).collect()
    }

    #[test]
    fn a_large_batch_keeps_its_pace_and_only_other_tasks_pass_it() {
        let start = Duration::from_secs(60);
        let mut backlog = Backlog::default();
        backlog.add(batch(0..160), &FxHashSet::default());
        assert_eq!(due(&mut backlog, start), Vec::from_iter(0..100));
        backlog.add(batch([150, 5, 900]), &FxHashSet::default());
        assert_eq!(due(&mut backlog, start), [5, 900]);
        assert_eq!(due(&mut backlog, start + Duration::from_millis(50)), Vec::from_iter(100..150));
        assert_eq!(due(&mut backlog, start + Duration::from_secs(1)), Vec::from_iter((150..160).chain([150])));
        assert!(backlog.is_empty() && backlog.counts.is_empty());
    }

    #[test]
    fn an_awaited_answer_passes_the_large_batch_that_it_comes_with() {
        let mut backlog = Backlog::default();
        backlog.add(batch(0..1_000), &FxHashSet::from_iter(["999".into()]));
        assert_eq!(due(&mut backlog, Duration::from_secs(60))[..2], [999, 0]);
    }

    #[test]
    fn the_backlog_has_a_bound() {
        let start = Duration::from_secs(60);
        let mut backlog = Backlog::default();
        backlog.add(batch(0..MOST_WAITING + 5_000), &FxHashSet::default());
        assert_eq!(due(&mut backlog, start).len(), 5_000);
    }
}
