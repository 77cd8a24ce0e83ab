//! Runs the dispatcher's searches on other threads, which give way to all other work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::dispatch::SearchJob;
use crate::plan::Stopwatch;
use crate::ros::background::Worker;
use crate::ros::node::RosNode;
use crate::search::{self, Budget, Outcome, Solution};

/// The dispatcher asks for a number of candidates, which the node turns into a time limit. A search that
/// knows its time cools down within it. One that is cut off by `search_time` would end while still hot.
const SECONDS_PER_CANDIDATE: f64 = 1e-7;
const SHORTEST_ROUND: f64 = 0.002;

pub struct Searcher {
    worker: Worker<Outcome>,
    cancel: Arc<AtomicBool>,
    /// How many candidate plans were tried since the node started.
    pub candidates: u64,
    /// Whether the last search ended with no result.
    pub has_failed: bool,
}

impl Default for Searcher {
    fn default() -> Self {
        Self { worker: Worker::new("search"), cancel: Arc::default(), candidates: 0, has_failed: false }
    }
}

impl Searcher {
    pub fn is_running(&self) -> bool {
        self.worker.is_running()
    }

    pub fn start(&mut self, SearchJob { problem, start, mut settings }: SearchJob, ros: &RosNode) {
        let seconds = settings.budget.iterations.unwrap_or(0) as f64 * SECONDS_PER_CANDIDATE;
        let time = Duration::from_secs_f64(seconds.clamp(SHORTEST_ROUND, ros.parameters.number("search_time")));
        settings.budget = Budget { time: Some(time), ..Budget::default() };
        settings.threads = match ros.parameters.whole("search_threads") {
            0 => std::thread::available_parallelism().map_or(1, usize::from).max(2) - 1,
            threads => threads as usize,
        };
        let cancel = self.cancel.clone();
        self.worker.start_on(settings.threads, move || {
            let observer = Stopwatch { started: Instant::now(), cancel: &cancel, on_progress: &|_| {} };
            search::search(&problem, Some(start), &settings, &observer)
        });
    }

    /// A search that has failed gives an empty solution, and dispatch goes on with the plan it has.
    pub fn take_result(&mut self, ros: &mut RosNode) -> Option<Solution> {
        let outcome = self.worker.poll()?;
        if outcome.is_none() && !self.has_failed {
            ros.log.error("a search has crashed, or its threads could not start. Dispatch goes on without it");
        }
        self.has_failed = outcome.is_none();
        self.candidates += outcome.as_ref().map_or(0, |outcome| outcome.iterations);
        Some(outcome.map(|outcome| outcome.solution).unwrap_or_default())
    }

    pub fn cancel(&self) {
        self.cancel.store(true, Ordering::Relaxed);
    }
}
