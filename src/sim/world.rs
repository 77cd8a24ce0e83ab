//! The real dispatcher, search and store on a virtual clock, at one end of a network.

use super::network::{Message, Network};
use crate::dispatch::Output;
use crate::model::Millis;
use crate::protocol::Command;
use crate::search::{self, Solution, Unwatched};
use crate::store::Keeper;

/// What a candidate plan, and timing the plan anew for each open task, take on the virtual clock.
const CANDIDATES_PER_MILLISECOND: u64 = 10_000;
const TASKS_REPLANNED_PER_MILLISECOND: usize = 10;

pub struct World {
    pub now: Millis,
    /// How far the clock that the scheduler reads has been set away from `now`.
    pub clock_offset: Millis,
    pub keeper: Keeper,
    pub network: Network,
    /// How much longer than usual a search takes to come back.
    pub search_delay: Millis,
    /// The result of the running search, and when it is due.
    found: Option<(Millis, Solution)>,
    may_replan_at: Millis,
}

impl World {
    pub fn new(keeper: Keeper, network: Network, now: Millis) -> Self {
        let (clock_offset, search_delay) = (Millis::ZERO, Millis::ZERO);
        Self { now, clock_offset, keeper, network, search_delay, found: None, may_replan_at: now }
    }

    pub fn clock(&self) -> Millis {
        self.now + self.clock_offset
    }

    pub fn next_event(&self) -> Millis {
        let dispatcher = &self.keeper.dispatcher;
        let replan = if dispatcher.needs_replan() { self.may_replan_at } else { Millis::NEVER };
        let search = self.found.as_ref().map_or(Millis::NEVER, |&(due, _)| due);
        (dispatcher.next_wake() - self.clock_offset)
            .min(replan)
            .min(search)
            .min(self.network.next_event())
            .max(self.now)
    }

    /// Lets the scheduler take what has arrived and do what is due. Gives the commands that
    /// have reached the robots.
    pub fn run_scheduler(&mut self) -> Vec<Command> {
        let (now, mut commands) = (self.now, Vec::new());
        self.keeper.dispatcher.set_time(self.clock());
        while let Some(message) = self.network.receive(now) {
            match message {
                Message::Request(request) => self.keeper.handle_request(request),
                Message::Report(report) => self.keeper.dispatcher.handle_report(report),
                Message::Command(command) => commands.push(command),
            }
        }
        let dispatcher = &mut self.keeper.dispatcher;
        if let Some((_, found)) = self.found.take_if(|&mut (due, _)| due <= now) {
            dispatcher.handle_search(&found);
        }
        if dispatcher.needs_replan() && now >= self.may_replan_at {
            dispatcher.replan();
            self.may_replan_at = now + Millis((dispatcher.open_tasks() / TASKS_REPLANNED_PER_MILLISECOND) as i64);
        }
        dispatcher.tick();
        if let Some(job) = dispatcher.poll_search() {
            let outcome = search::search(&job.problem, Some(job.start), &job.settings, &Unwatched);
            let duration = Millis(1 + (outcome.iterations / CANDIDATES_PER_MILLISECOND) as i64);
            self.found = Some((now + duration + self.search_delay, outcome.solution));
        }
        commands
    }

    pub fn publish(&mut self, output: &Output) {
        output.commands.iter().for_each(|command| self.network.send(Message::Command(command.clone()), self.now));
    }
}
