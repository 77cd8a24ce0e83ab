//! The live fleet as a state machine. Events and the time go in; what to store, what to publish
//! and what to search comes out. It has no I/O, no clock and no thread of its own.

mod announce;
mod clock;
mod config;
mod first_come;
mod ledger;
mod operator;
mod orders;
mod outcomes;
mod planning;
mod records;
mod reports;
mod requests;
mod restore;
mod robot;
mod rounds;
mod snapshot;
mod starts;
#[cfg(test)]
mod tests;
mod updates;
mod views;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use config::{Config, Policy};
use ledger::Ledger;
pub use operator::{SETTLED, Settlement, Verdict};
pub use records::{Changes, Header, Saved};
use robot::Robot;
use rounds::Rounds;
pub use rounds::SearchJob;

pub use views::{AgvView, Summary};

use crate::model::{Millis, limits};
use crate::protocol::{Assignment, Command, TaskStatus};
use crate::site::Warehouse;

/// What to publish, once the changes that came with it are stored.
#[derive(Clone, Debug, Default)]
pub struct Output {
    pub statuses: Vec<TaskStatus>,
    pub commands: Vec<Command>,
    pub assignments: Vec<Assignment>,
    pub deliveries: u64,
    /// For the log.
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    /// AGVs that were silent for so long that they are forgotten.
    pub departed: Vec<String>,
}

#[derive(Clone)]
pub struct Dispatcher {
    pub config: Config,
    warehouse: Arc<Warehouse>,
    header: Header,
    /// False until the first time is given. `header.now` is then the time at which the state was saved.
    has_clock: bool,
    ledger: Ledger,
    robots: Vec<Robot>,
    robot_numbers: FxHashMap<String, usize>,
    /// Why new tasks could not be stored, if they could not.
    no_room: Option<String>,
    /// Whether the plan no longer fits the facts, and when it last did.
    is_stale: bool,
    planned_at: Millis,
    /// Tasks up to this number were there when it did.
    planned_up_to: u64,
    /// The caller has statuses that it has not got to, so silence proves nothing.
    is_behind: bool,
    summary: Summary,
    rounds: Rounds,
    output: Output,
    changes: records::Dirty,
}

impl Dispatcher {
    fn now(&self) -> Millis {
        self.header.now
    }

    /// Does what is due: notices silence, starts tasks, repeats commands and forgets what is old.
    pub fn tick(&mut self) {
        if !self.has_clock {
            return;
        }
        for robot in 0..self.robots.len() {
            if !self.is_behind {
                self.review(robot);
            }
            self.start_next(robot);
            self.send_command(robot);
        }
        self.forget_the_old();
    }

    /// The next moment at which `tick` or `replan` has something to do, if nothing else happens.
    pub fn next_wake(&self) -> Millis {
        let robots = self.robots.iter().map(|robot| robot.next_wake(self.now(), &self.config));
        let replan = if self.ledger.is_idle() { Millis::NEVER } else { self.planned_at + planning::REPLAN_EVERY };
        robots.fold(replan, Millis::min)
    }

    /// The next start that only waits for its time.
    pub fn next_start(&self) -> Millis {
        self.robots.iter().map(|robot| robot.start_at).fold(Millis::NEVER, Millis::min)
    }

    pub fn take_output(&mut self) -> Output {
        std::mem::take(&mut self.output)
    }

    /// Has new tasks refused for this reason, or with `None` accepted again.
    pub fn set_no_room(&mut self, reason: Option<String>) {
        self.no_room = reason;
    }

    pub fn set_behind(&mut self, is_behind: bool) {
        self.is_behind = is_behind;
    }

    pub fn reconfigure(&mut self, config: Config) {
        self.config = config;
        self.stir();
    }

    pub fn open_tasks(&self) -> usize {
        self.ledger.open_count()
    }

    /// Something has changed that a search might turn to account.
    fn stir(&mut self) {
        self.is_stale = true;
        self.rounds.stir(&self.config);
    }

    fn forget_the_old(&mut self) {
        let before = self.now() - self.config.keep_finished;
        self.ledger.forget_ended(before);
        if self.ledger.shelves.len() > self.warehouse.shelves.len() + limits::SHELVES {
            self.ledger.forget_idle_shelves(|name| self.warehouse.shelves.contains_key(name));
        }
        let has_left = |robot: &Robot| robot.has_left(before.min(self.header.now - self.config.agv_timeout));
        while let Some(number) = self.robots.iter().position(has_left) {
            let id = self.robots.remove(number).agv.id;
            self.robot_numbers =
                self.robots.iter().enumerate().map(|(number, robot)| (robot.agv.id.clone(), number)).collect();
            self.changes.robots.insert(id.clone());
            self.output.departed.push(id);
        }
    }
}
