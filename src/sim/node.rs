//! The scheduler node on a virtual clock: the real runtime, with a host in place of ROS.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::dispatch::Config;
use crate::model::Millis;
use crate::runtime::{Effect, Event, Host, Runtime};
use crate::search::{self, NoObserver};
use crate::site::Warehouse;
use crate::store::Database;

// What work takes on the virtual clock. These are of the order that the real node needs.
const TIME_PER_EVENT: Duration = Duration::from_micros(20);
const PLANNING_TIME_PER_TASK: Duration = Duration::from_micros(2);
const CANDIDATES_PER_MILLISECOND: u64 = 10_000;

/// Ways in which the node's machine can differ from a sound one.
#[derive(Clone, Copy, Default)]
pub struct Machine {
    /// How far its clock has been set away from the virtual time.
    pub clock_offset: Millis,
    /// How much longer than usual a search takes to come back.
    pub search_delay: Millis,
    /// The same for a step of planning on another thread.
    pub planning_delay: Millis,
    /// How much longer than usual each event and each step of planning take.
    pub sluggishness: Duration,
}

pub struct SimulatedNode {
    runtime: Runtime,
    host: VirtualHost,
    /// When the runtime has asked for its next turn.
    wake_at: Millis,
}

impl SimulatedNode {
    pub fn start(database: Database, warehouse: Arc<Warehouse>, config: Config, machine: Machine, now: Millis) -> Self {
        let runtime = Runtime::open(database, warehouse.clone(), config).expect("the state fits the site");
        let host = VirtualHost { now, machine, scenario_file: Some(warehouse), ..VirtualHost::default() };
        Self { runtime, host, wake_at: now }
    }

    pub fn runtime(&self) -> &Runtime {
        &self.runtime
    }

    /// The node handles the event in its next turn.
    pub fn deliver(&mut self, event: Event) {
        self.host.inbox.push_back(event);
    }

    pub fn has_unread_events(&self) -> bool {
        !self.host.inbox.is_empty()
    }

    /// The virtual time of the node's next turn, which cannot begin while the last one's work goes on.
    pub fn next_turn(&self) -> Millis {
        let result_due = self.host.results.iter().map(|&(due, _)| due).min().unwrap_or(Millis::NEVER);
        let wanted = if self.has_unread_events() { self.host.now } else { self.wake_at.min(result_due) };
        wanted.max(Millis(self.host.busy_until.as_millis() as i64))
    }

    /// Takes a turn if one is due, and gives its effects.
    pub fn run(&mut self, now: Millis) -> Vec<Effect> {
        if now < self.next_turn() {
            return Vec::new();
        }
        self.host.now = now;
        self.host.inbox.extend(self.host.results.extract_if(.., |&mut (due, _)| due <= now).map(|(_, event)| event));
        self.runtime.turn(&mut self.host);
        let next = self.runtime.next_turn(&self.host);
        let by_steady_time = next.after_steady_time.map(|wait| (self.host.steady_time() + wait).as_micros());
        let by_steady_time = by_steady_time.map_or(Millis::NEVER, |micros| Millis(micros.div_ceil(1_000) as i64));
        self.wake_at = by_steady_time.min(next.at_fleet_time - self.host.machine.clock_offset);
        std::mem::take(&mut self.host.effects)
    }
}

#[cfg(test)]
impl SimulatedNode {
    pub fn machine(&self) -> Machine {
        self.host.machine
    }

    /// Takes a turn soon, as the real node does at least five times a second.
    pub fn set_machine(&mut self, machine: Machine, now: Millis) {
        self.host.machine = machine;
        self.wake_at = self.wake_at.min(now);
    }

    pub fn set_scenario_file(&mut self, warehouse: Arc<Warehouse>) {
        self.host.scenario_file = Some(warehouse);
    }

    /// The requests that the node has taken from its inbox since the last call.
    pub fn take_requests_read(&mut self) -> Vec<crate::protocol::Request> {
        std::mem::take(&mut self.host.requests_read)
    }

    /// Kills the node, and starts another from its state file and its scenario file.
    pub fn restarted(self, config: Config, now: Millis) -> Self {
        Self::start(self.runtime.into_database(), self.host.scenario_file.unwrap(), config, self.host.machine, now)
    }
}

#[derive(Default)]
struct VirtualHost {
    now: Millis,
    machine: Machine,
    /// The steady time at which the work so far is done.
    busy_until: Duration,
    inbox: VecDeque<Event>,
    #[cfg(test)]
    requests_read: Vec<crate::protocol::Request>,
    effects: Vec<Effect>,
    /// What reading the scenario again would give.
    scenario_file: Option<Arc<Warehouse>>,
    /// What other threads are working out, each with the time at which it is due.
    results: Vec<(Millis, Event)>,
}

impl VirtualHost {
    fn spend(&mut self, time: Duration) {
        self.busy_until = self.steady_time() + time + self.machine.sluggishness;
    }
}

impl Host for VirtualHost {
    fn fleet_time(&self) -> Option<Millis> {
        Some(self.now + self.machine.clock_offset)
    }

    fn steady_time(&self) -> Duration {
        Duration::from_millis(self.now.0 as u64).max(self.busy_until)
    }

    fn receive(&mut self) -> Vec<Event> {
        let Some(event) = self.inbox.pop_front() else { return Vec::new() };
        #[cfg(test)]
        if let Event::Request(request) = &event {
            self.requests_read.push(request.clone());
        }
        self.spend(TIME_PER_EVENT);
        vec![event]
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::Search(job) => {
                let outcome = search::search(&job.problem, Some(job.start), &job.settings, &NoObserver);
                let duration = Millis(1 + (outcome.iterations / CANDIDATES_PER_MILLISECOND) as i64);
                self.results
                    .push((self.now + duration + self.machine.search_delay, Event::SearchResult(outcome.solution)));
            }
            Effect::Plan(mut step) => {
                step.run();
                let duration = Millis(1 + (PLANNING_TIME_PER_TASK * step.tasks() as u32).as_millis() as i64);
                self.results.push((self.now + duration + self.machine.planning_delay, Event::Planned(Some(step))));
            }
            Effect::Quote(trial) => self.inbox.push_back(Event::Quoted(Some(trial.run()))),
            Effect::SiteUpdate(site_update) => {
                let result = site_update.run(|| self.scenario_file.clone().ok_or("there is no scenario file".into()));
                self.inbox.push_back(Event::SiteUpdated(result));
            }
            _ => self.effects.push(effect),
        }
    }

    fn status_subscribers(&self) -> usize {
        1
    }

    fn note_planning(&mut self, tasks: usize) {
        self.spend(PLANNING_TIME_PER_TASK * tasks as u32);
    }
}
