//! What to tell again after a restart.
//!
//! The crash may have cut off the last news. And a client that was there all along hears nothing
//! until it and the node have found each other, which takes from milliseconds to many seconds.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::TaskStatus;

/// A subscriber that is found later than this after the restart counts as a new one.
const DISCOVERY: Duration = Duration::from_secs(30);
/// Subscribers are found in quick succession, and one recap serves them all.
const PAUSE: Duration = Duration::from_secs(1);

pub struct Recap {
    restarted_at: Instant,
    task_ids: BTreeSet<String>,
    subscribers: usize,
    due: Option<Instant>,
}

impl Recap {
    pub fn new(now: Instant, task_ids: Vec<String>) -> Self {
        Self { restarted_at: now, task_ids: task_ids.into_iter().collect(), subscribers: 0, due: None }
    }

    /// Answers are left out, as a client that gets none repeats its request.
    pub fn note(&mut self, statuses: &[TaskStatus]) {
        let news = statuses.iter().filter(|status| status.request_id.is_empty());
        self.task_ids.extend(news.map(|status| status.task_id.clone()));
    }

    /// The tasks to tell of now, given how many subscribers there are.
    pub fn take_due(&mut self, now: Instant, subscribers: usize) -> Vec<String> {
        if subscribers > std::mem::replace(&mut self.subscribers, subscribers) && self.is_discovering(now) {
            self.due = Some(now + PAUSE);
        }
        self.due.take_if(|due| *due <= now).map_or_else(Vec::new, |_| self.task_ids.iter().cloned().collect())
    }

    pub fn is_over(&self, now: Instant) -> bool {
        self.due.is_none() && !self.is_discovering(now)
    }

    fn is_discovering(&self, now: Instant) -> bool {
        now <= self.restarted_at + DISCOVERY
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(task_id: &str, request_id: &str) -> TaskStatus {
        TaskStatus { task_id: task_id.into(), request_id: request_id.into(), ..TaskStatus::default() }
    }

    #[test]
    fn each_subscriber_that_is_found_hears_the_news_from_before_and_since_the_restart() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut recap = Recap::new(start, vec!["before".into()]);
        assert!(recap.take_due(at(4), 0).is_empty() && recap.take_due(at(5), 1).is_empty());
        assert_eq!(recap.take_due(at(6), 1), ["before"]);
        recap.note(&[status("since", ""), status("answered", "request1")]);
        assert!(recap.take_due(at(20), 1).is_empty() && recap.take_due(at(30), 2).is_empty());
        assert!(!recap.is_over(at(31)));
        assert_eq!(recap.take_due(at(31), 2), ["before", "since"]);
        assert!(recap.take_due(at(32), 3).is_empty() && recap.is_over(at(32)));
    }
}
