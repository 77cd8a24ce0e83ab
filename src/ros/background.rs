//! Long work on other threads, which give way to the node's own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Arc, mpsc};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::node::RosNode;
use crate::input::{Scenario, TaskSource};
use crate::runtime::SiteUpdate;
use crate::site::Warehouse;

/// At this low priority, the node's own thread gets a core as soon as a message comes.
const NICENESS: i32 = 10;

fn yielding_pool(name: &'static str, threads: usize) -> Option<ThreadPool> {
    // On Linux, each thread has a niceness of its own.
    let builder = ThreadPoolBuilder::new().start_handler(|_| _ = rustix::process::nice(NICENESS));
    builder.num_threads(threads).thread_name(move |number| format!("{name}-{number}")).build().ok()
}

/// Runs one piece of work at a time, on threads of its own.
pub struct Worker<T> {
    name: &'static str,
    /// With the number of threads that was asked for.
    pool: Option<(usize, ThreadPool)>,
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
        self.start_on(1, work);
    }

    /// With no `threads`, the work has one for each core.
    pub fn start_on(&mut self, threads: usize, work: impl FnOnce() -> T + Send + 'static) {
        let (sender, receiver) = mpsc::channel();
        self.running = Some(receiver);
        let fitting = self.pool.take().filter(|(size, _)| *size == threads);
        self.pool = fitting.or_else(|| Some((threads, yielding_pool(self.name, threads)?)));
        if let Some((_, pool)) = &self.pool {
            pool.spawn(move || drop(catch_unwind(AssertUnwindSafe(|| drop(sender.send(work()))))));
        }
    }

    /// `None` until the work has ended. Then its result, or `None` within if it has failed.
    pub fn poll(&mut self) -> Option<Option<T>> {
        let result = match self.running.as_ref()?.try_recv() {
            Err(mpsc::TryRecvError::Empty) => return None,
            received => received.ok(),
        };
        self.running = None;
        Some(result)
    }

    /// Does as `poll`, and logs a failure.
    pub fn take_result(&mut self, ros: &mut RosNode) -> Option<Option<T>> {
        let result = self.poll()?;
        if result.is_none() {
            ros.log.error(&format!("the {} thread has crashed, or could not start", self.name));
        }
        Some(result)
    }
}

type SiteUpdated = Result<Arc<Warehouse>, String>;

/// Runs one site update at a time.
pub type SiteUpdater = Worker<(SiteUpdated, Vec<String>)>;

impl SiteUpdater {
    pub fn start_update(&mut self, site_update: SiteUpdate, ros: &RosNode) {
        let path = ros.parameters.text("scenario");
        self.start_on(0, move || {
            let mut warnings = Vec::new();
            let result = site_update.run(|| {
                let scenario =
                    Scenario::load_from(Path::new(&path), TaskSource::Ignored).map_err(|error| error.to_string())?;
                warnings = scenario.warnings().into();
                Ok(scenario.warehouse)
            });
            (result, warnings)
        });
    }

    /// Gives the result, and the warnings about the scenario.
    pub fn take_update(&mut self, ros: &mut RosNode) -> Option<(SiteUpdated, Vec<String>)> {
        let crashed = || (Err("its thread has crashed, or could not start".into()), Vec::new());
        let (result, warnings) = self.poll()?.unwrap_or_else(crashed);
        Some((result.inspect_err(|cause| ros.log.error(&format!("the site stays as it was: {cause}"))), warnings))
    }
}
