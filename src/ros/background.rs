//! Long work on other threads, which give way to the node's own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Arc, mpsc};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::node::RosNode;
use crate::input::{Scenario, TaskSource};
use crate::runtime::Survey;
use crate::site::Warehouse;

/// At this low priority, the node's own thread gets a core as soon as a message comes.
const NICENESS: i32 = 10;

/// With no `threads`, it has one for each core.
pub fn yielding_pool(name: &'static str, threads: usize) -> Option<ThreadPool> {
    // On Linux, each thread has a niceness of its own.
    let builder = ThreadPoolBuilder::new().start_handler(|_| _ = rustix::process::nice(NICENESS));
    builder.num_threads(threads).thread_name(move |number| format!("{name}-{number}")).build().ok()
}

/// Runs one piece of work at a time, on a thread of its own.
pub struct Worker<T> {
    name: &'static str,
    pool: Option<ThreadPool>,
    /// It closes with no result if the work fails.
    running: Option<mpsc::Receiver<T>>,
}

impl<T: Send + 'static> Worker<T> {
    pub fn new(name: &'static str) -> Self {
        Self { name, pool: None, running: None }
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub fn start(&mut self, work: impl FnOnce() -> T + Send + 'static) {
        let (sender, receiver) = mpsc::channel();
        self.running = Some(receiver);
        self.pool = self.pool.take().or_else(|| yielding_pool(self.name, 1));
        if let Some(pool) = &self.pool {
            pool.spawn(move || drop(catch_unwind(AssertUnwindSafe(|| drop(sender.send(work()))))));
        }
    }

    /// `None` until the work has ended. Then its result, or `None` within if it has failed.
    pub fn take_result(&mut self, ros: &mut RosNode) -> Option<Option<T>> {
        let result = match self.running.as_ref()?.try_recv() {
            Err(mpsc::TryRecvError::Empty) => return None,
            received => received.ok(),
        };
        self.running = None;
        if result.is_none() {
            ros.log.error(&format!("the {} thread has crashed, or could not start", self.name));
        }
        Some(result)
    }
}

type Surveyed = Result<Arc<Warehouse>, String>;

/// Runs one survey at a time.
#[derive(Default)]
pub struct Surveyor {
    /// Gives the result, and the warnings about the scenario. It closes without them if the survey crashes.
    running: Option<mpsc::Receiver<(Surveyed, Vec<String>)>>,
}

impl Surveyor {
    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub fn start(&mut self, survey: Survey, ros: &RosNode) {
        let path = ros.parameters.text("scenario");
        let (sender, receiver) = mpsc::channel();
        self.running = Some(receiver);
        let work = move || {
            let mut warnings = Vec::new();
            let result = survey.run(|| {
                let scenario =
                    Scenario::load_from(Path::new(&path), TaskSource::Ignored).map_err(|error| error.to_string())?;
                warnings = scenario.warnings().into();
                Ok(scenario.warehouse)
            });
            let _ = sender.send((result, warnings));
        };
        if let Some(pool) = yielding_pool("survey", 0) {
            pool.spawn(|| drop(catch_unwind(AssertUnwindSafe(work))));
        }
    }

    /// Gives the result, and the warnings about the scenario.
    pub fn take_result(&mut self, ros: &mut RosNode) -> Option<(Surveyed, Vec<String>)> {
        let (result, warnings) = match self.running.as_ref()?.try_recv() {
            Err(mpsc::TryRecvError::Empty) => return None,
            received => received.unwrap_or((Err("its thread has crashed, or could not start".into()), Vec::new())),
        };
        self.running = None;
        Some((result.inspect_err(|cause| ros.log.error(&format!("the site stays as it was: {cause}"))), warnings))
    }
}
