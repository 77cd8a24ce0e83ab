//! Runs the dispatcher's searches on other threads, which give way to all other work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use crate::dispatch::SearchJob;
use crate::plan::Stopwatch;
use crate::ros::background::yielding_pool;
use crate::ros::node::RosNode;
use crate::search::{self, Budget, Outcome, Solution};

/// The dispatcher asks for a number of candidates, which the node turns into a time limit. A search that
/// knows its time cools down within it. One that is cut off by `search_time` would end while still hot.
const SECONDS_PER_CANDIDATE: f64 = 1e-7;
const SHORTEST_ROUND: f64 = 0.002;

#[derive(Default)]
pub struct Searcher {
    pool: Option<ThreadPool>,
    /// Closes with no result if the search fails.
    running: Option<mpsc::Receiver<Outcome>>,
    cancel: Arc<AtomicBool>,
    /// How many candidate plans were tried since the node started.
    pub candidates: u64,
    /// Whether the last search ended with no result.
    pub has_failed: bool,
}

impl Searcher {
    pub fn is_running(&self) -> bool {
        self.running.is_some()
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
        let (sender, receiver) = mpsc::channel();
        self.running = Some(receiver);
        let Some(pool) = self.pool_of(settings.threads) else { return };
        let work = move || {
            let observer = Stopwatch { started: Instant::now(), cancel: &cancel, on_progress: &|_| {} };
            let _ = sender.send(search::search(&problem, Some(start), &settings, &observer));
        };
        pool.spawn(|| drop(catch_unwind(AssertUnwindSafe(work))));
    }

    fn pool_of(&mut self, threads: usize) -> Option<&ThreadPool> {
        if self.pool.as_ref().is_none_or(|pool| pool.current_num_threads() != threads) {
            self.pool = yielding_pool("search", threads);
        }
        self.pool.as_ref()
    }

    /// A search that has failed gives an empty solution, and dispatch goes on with the plan it has.
    pub fn take_result(&mut self, ros: &mut RosNode) -> Option<Solution> {
        let outcome = match self.running.as_ref()?.try_recv() {
            Err(mpsc::TryRecvError::Empty) => return None,
            result => result.ok(),
        };
        self.running = None;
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
