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
