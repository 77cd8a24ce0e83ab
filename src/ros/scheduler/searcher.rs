//! Runs the dispatcher's searches on other threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures::FutureExt;
use tokio::task::JoinHandle;

use crate::dispatch::SearchJob;
use crate::plan::Stopwatch;
use crate::ros::shell::Shell;
use crate::search::{self, Budget, Outcome, Solution};

/// The dispatcher asks for a number of candidates. They are turned into a time, as a search that
/// knows its time cools down within it, and one that is cut off does not.
const SECONDS_PER_CANDIDATE: f64 = 1e-7;
const SHORTEST_ROUND: f64 = 0.002;

#[derive(Default)]
pub struct Searcher {
    running: Option<JoinHandle<Outcome>>,
    cancel: Arc<AtomicBool>,
    /// Since the node started.
    pub candidates: u64,
    pub failures: u64,
}

impl Searcher {
    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub fn start(&mut self, SearchJob { problem, start, mut settings }: SearchJob, shell: &Shell) {
        let seconds = settings.budget.iterations.unwrap_or(0) as f64 * SECONDS_PER_CANDIDATE;
        let time = Duration::from_secs_f64(seconds.clamp(SHORTEST_ROUND, shell.parameters.number("search_time")));
        settings.budget = Budget { time: Some(time), ..Budget::default() };
        settings.threads = match shell.parameters.whole("search_threads") {
            0 => std::thread::available_parallelism().map_or(1, usize::from) - 1,
            threads => threads as usize,
        };
        let cancel = self.cancel.clone();
        self.running = Some(shell.runtime.spawn_blocking(move || {
            search::search(
                &problem,
                Some(start),
                &settings,
                &Stopwatch { started: Instant::now(), cancel: &cancel, on_progress: &|_| {} },
            )
        }));
    }

    /// A search that has panicked gives an empty solution, and dispatch goes on with the plan it has.
    pub fn take_result(&mut self) -> Option<Solution> {
        let result = self.running.take_if(|running| running.is_finished())?.now_or_never();
        let outcome = result.and_then(Result::ok);
        self.failures += u64::from(outcome.is_none());
        self.candidates += outcome.as_ref().map_or(0, |outcome| outcome.iterations);
        Some(outcome.map(|outcome| outcome.solution).unwrap_or_default())
    }

    pub fn cancel(&self) {
        self.cancel.store(true, Ordering::Relaxed);
    }
}
