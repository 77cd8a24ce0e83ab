//! The scheduler node: one thread takes messages to the dispatcher, stores, and publishes.

mod diagnostics;
mod markers;
mod monitor;
mod outbox;
mod searcher;
mod services;
mod settings;
mod web;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use monitor::Monitor;
use outbox::Outbox;
use r2r::agv_scheduler::msg::{AgvStatus, TaskRequest};
use searcher::Searcher;
use services::Services;

use super::shell::{Failure, Inbox, Shell};
use super::{convert, qos};
use crate::dispatch::Output;
use crate::input::TaskSource;
use crate::model::Millis;
use crate::protocol::Recap;
use crate::store::Keeper;

/// A flood of messages is taken in batches of this length, with a commit and the due starts between.
const LONGEST_BATCH: Duration = Duration::from_millis(4);
const LONGEST_SLEEP: Duration = Duration::from_millis(200);
const SLEEP_WHILE_SEARCHING: Duration = Duration::from_millis(5);
/// Planning rests this many times as long as it took, which leaves the thread time for messages.
const REST_FACTOR: u32 = 3;
const REST_FACTOR_WITH_NEW_TASKS: u32 = 1;
/// Planning gives way to a start that is this near, unless it has already waited this long.
const RIGHT_OF_WAY: Duration = Duration::from_millis(10);
/// The system clock has been set if it differs from the steady one by more than this.
const CLOCK_STEP: Millis = Millis(500);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    Shell::run("agv_scheduler", &settings::PARAMETERS, |shell| Scheduler::new(shell)?.run(shell))
}

struct Scheduler {
    keeper: Keeper,
    requests: Inbox<TaskRequest>,
    reports: Inbox<AgvStatus>,
    services: Services,
    outbox: Outbox,
    searcher: Searcher,
    monitor: Monitor,
    /// When the last step of planning ended, and how long it took.
    last_step: (Instant, Duration),
    giving_way_since: Option<Instant>,
    /// So that a steady stream of changes does not keep the search from starting.
    has_just_replanned: bool,
    last_reading: Option<(Millis, Instant)>,
    recap: Option<Recap>,
}

impl Scheduler {
    fn new(shell: &mut Shell) -> Result<Self, Failure> {
        shell.log_parameters();
        let warehouse = shell.load_scenario(TaskSource::Ignored)?.warehouse;
        let keeper = settings::open_state(shell, &warehouse)?;
        // Whoever sees the subscriptions may send at once, so the answers' topics come first.
        let (outbox, monitor) = (Outbox::new(&mut shell.node, &warehouse)?, Monitor::new(shell, &warehouse)?);
        let node = &mut shell.node;
        let (requests, reports) =
            (Inbox::topic(node, "task_request", qos::DEEP)?, Inbox::topic(node, "agv_status", qos::STATUS_IN)?);
        let services = Services::new(node)?;
        shell.log.info(&format!("ready, with {} open tasks", keeper.dispatcher.open_tasks()));
        let old_news = keeper.dispatcher.lately_in_the_news();
        let has_resumed = keeper.dispatcher.open_tasks() > 0 || !old_news.is_empty();
        Ok(Self {
            recap: has_resumed.then(|| Recap::new(Instant::now(), old_news)),
            keeper,
            requests,
            reports,
            services,
            outbox,
            searcher: Searcher::default(),
            monitor,
            last_step: (Instant::now(), Duration::ZERO),
            giving_way_since: None,
            has_just_replanned: false,
            last_reading: None,
        })
    }

    fn run(mut self, shell: &mut Shell) -> Result<ExitCode, Failure> {
        while shell.is_running() {
            self.receive(shell);
            if std::mem::take(&mut shell.parameters.have_changed) {
                self.keeper.dispatcher.reconfigure(settings::config(shell));
                shell.log_parameters();
            }
            self.plan(shell);
            self.keeper.dispatcher.tick();
            let output = self.keeper.flush();
            self.services.reply(self.keeper.is_broken());
            self.monitor.count(&output);
            self.recap(&output);
            self.outbox.publish(shell, output);
            self.monitor.publish(shell, &self.keeper, &self.searcher);
        }
        self.searcher.cancel();
        self.outbox.finish(shell);
        shell.log.info(&format!("stopped, with {} open tasks", self.keeper.dispatcher.open_tasks()));
        Ok(ExitCode::SUCCESS)
    }

    fn recap(&mut self, output: &Output) {
        let Some(recap) = &mut self.recap else { return };
        let now = Instant::now();
        recap.note(&output.statuses);
        self.keeper.dispatcher.tell_again(&recap.take_due(now, self.outbox.status_subscribers()));
        self.recap.take_if(|recap| recap.is_over(now));
    }

    fn receive(&mut self, shell: &mut Shell) {
        shell.spin(self.time_to_sleep(shell));
        let began = Instant::now();
        while self.take_messages(shell) && began.elapsed() < LONGEST_BATCH {
            shell.spin(Duration::ZERO);
        }
        // What is left unread may be the very status that a robot seems to lack.
        self.keeper.dispatcher.set_behind(began.elapsed() >= LONGEST_BATCH);
    }

    /// Tells whether there were any.
    fn take_messages(&mut self, shell: &Shell) -> bool {
        self.read_clock(shell);
        let requests =
            self.requests.by_ref().map(|request| self.keeper.handle_request(convert::read_request(request))).count();
        let reports = self
            .reports
            .by_ref()
            .map(|status| self.keeper.dispatcher.handle_report(convert::read_report(status)))
            .count();
        self.monitor.agv_statuses += reports as u64;
        self.services.serve(&mut self.keeper.dispatcher);
        requests + reports > 0
    }

    fn read_clock(&mut self, shell: &Shell) {
        let Some(now) = shell.now() else { return };
        if let Some((last, at)) = self.last_reading.replace((now, Instant::now())).filter(|_| !shell.is_simulated()) {
            let step = now - last - Millis(at.elapsed().as_millis() as i64);
            if step.abs() > CLOCK_STEP {
                self.keeper.dispatcher.clock_jumped(step);
            }
        }
        self.keeper.dispatcher.set_time(now);
    }

    /// One costly step at a time, so that a start is never kept waiting for two.
    fn plan(&mut self, shell: &mut Shell) {
        let began = Instant::now();
        if began < self.may_plan_at() || self.gives_way_to_a_start(shell) {
            return;
        }
        let dispatcher = &mut self.keeper.dispatcher;
        if let Some(found) = self.searcher.take_result(shell) {
            dispatcher.handle_search(&found);
        } else if dispatcher.needs_replan() && !(self.has_just_replanned && dispatcher.wants_search()) {
            dispatcher.replan();
            self.has_just_replanned = true;
        } else if let Some(job) = dispatcher.poll_search() {
            self.searcher.start(job, shell);
            self.has_just_replanned = false;
        }
        self.last_step = (Instant::now(), began.elapsed());
    }

    fn may_plan_at(&self) -> Instant {
        let (ended, took) = self.last_step;
        ended + took * if self.keeper.dispatcher.has_new_tasks() { REST_FACTOR_WITH_NEW_TASKS } else { REST_FACTOR }
    }

    fn gives_way_to_a_start(&mut self, shell: &Shell) -> bool {
        let until_start = shell.now().map_or(Millis::NEVER, |now| self.keeper.dispatcher.next_start() - now);
        let since = self.giving_way_since.unwrap_or_else(Instant::now);
        let gives_way = until_start.0 <= RIGHT_OF_WAY.as_millis() as i64 && since.elapsed() <= RIGHT_OF_WAY;
        self.giving_way_since = gives_way.then_some(since);
        gives_way
    }

    fn time_to_sleep(&self, shell: &Shell) -> Duration {
        let dispatcher = &self.keeper.dispatcher;
        let mut sleep = if self.searcher.is_running() { SLEEP_WHILE_SEARCHING } else { LONGEST_SLEEP };
        if dispatcher.needs_replan() || dispatcher.wants_search() {
            let turn = self.giving_way_since.map_or(self.may_plan_at(), |since| since + RIGHT_OF_WAY);
            sleep = sleep.min(turn.saturating_duration_since(Instant::now()));
        }
        // On simulated time, each message on /clock ends the sleep.
        if let Some(now) = shell.now().filter(|_| !shell.is_simulated()) {
            sleep = sleep.min(Duration::from_millis((dispatcher.next_wake() - now).0.max(1) as u64));
        }
        sleep.min(self.outbox.time_to_spare())
    }
}
