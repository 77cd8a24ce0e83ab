//! The services: questions about tasks, and an operator's word.

use rustc_hash::FxHashMap;

use super::records::Order;
use super::{Dispatcher, Output};
use crate::model::Task;
use crate::protocol::{Action, CommandKind, Request, TaskState, TaskStatus};

/// The reason of a task that an operator has ended.
pub const SETTLED: &str = "settled by an operator";

/// An operator's word on a started task.
#[derive(Clone, Copy, Debug)]
pub struct Settlement<'a> {
    pub verdict: Verdict,
    /// Empty for the pickup if the shelf was never loaded, or for the dropoff if it is delivered.
    pub shelf_location: &'a str,
    /// Also if its robot may be at work on it, or yet start.
    pub is_forced: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Retry,
    Delivered,
    Cancelled,
    Failed,
}

#[derive(Debug, Default)]
pub struct Quote {
    pub tasks: Vec<TaskStatus>,
    pub turning_late: Vec<String>,
}

impl Dispatcher {
    /// The task in force, with its times on the clock.
    pub fn task(&self, id: &str) -> Option<Task> {
        self.ledger.record(id).map(|record| record.version.on_the_clock())
    }

    pub fn set_paused(&mut self, is_paused: bool) {
        (self.header.is_paused, self.changes.header) = (is_paused, true);
        self.output.notes.push(if is_paused { "dispatch is paused" } else { "dispatch goes on" }.into());
        self.stir();
    }

    pub fn set_in_service(&mut self, agv: &str, in_service: bool) -> Result<(), String> {
        let number = *self.robot_numbers.get(agv).ok_or_else(|| format!("unknown AGV {agv:?}"))?;
        self.record_mut(number).is_out_of_service = !in_service;
        // This frees the charger of a robot that has vanished on its way there.
        if !in_service
            && self.robots[number].task_id().is_none()
            && self.robots[number].trouble(self.now(), &self.config).is_some()
        {
            self.take_order(number);
        }
        self.review(number);
        Ok(())
    }

    pub fn settle(&mut self, id: &str, settlement: Settlement) -> Result<(), String> {
        let Settlement { verdict, shelf_location, is_forced } = settlement;
        let record = self.ledger.record(id).ok_or("unknown task")?;
        let key = self.ledger.key(id).filter(|_| record.state == TaskState::Started);
        let key =
            key.ok_or_else(|| format!("only a started task can be settled, and this one is {}", record.state.name()))?;
        let number = self.robot_numbers[&record.agv];
        if !self.ledger[key].needs_operator && !is_forced {
            return Err(format!("AGV {:?} is at work on the task: stop it first, or set force", record.agv));
        }
        if self.robots[number].may_yet_start(self.now(), &self.config) && !is_forced {
            return Err(format!(
                "AGV {:?} has just been sent its command, and may yet start: switch it off first, or set force",
                record.agv
            ));
        }
        if verdict == Verdict::Delivered {
            self.agree_on_dropoff(number, shelf_location)?;
        }
        let entry = &self.ledger[key];
        let was_loaded = self.robots[number].record.order.as_ref().is_some_and(|order| order.was_loaded);
        let at = match verdict {
            Verdict::Delivered => entry.trip.dropoff,
            _ if shelf_location.is_empty() && was_loaded => {
                return Err("the shelf was loaded, so shelf_location must say where it stands".into());
            }
            _ if shelf_location.is_empty() => entry.trip.pickup,
            _ => self.warehouse.site.locations.find(shelf_location)?,
        };
        let state = match verdict {
            Verdict::Retry => {
                let (trip, shelf) = (self.trip(entry.task(), at)?, entry.task().shelf.clone());
                self.ledger.entry_mut(key).trip = trip;
                self.ledger.record_mut(key).moved_to = self.warehouse.site.name(at).into();
                self.ledger.put_shelf(&shelf, at);
                let (_, order) = self.take_order(number).expect("a started task is its robot's order");
                self.record_mut(number).taken_away =
                    Some(Order { wish: None, lost: None, is_disputed: false, ..order.clone() });
                self.plan_again(key, order, "an operator has sent it back".into());
                return Ok(());
            }
            Verdict::Delivered => TaskState::Delivered,
            Verdict::Cancelled => TaskState::Cancelled,
            Verdict::Failed => TaskState::Failed,
        };
        self.drop_wish(number, "an operator has settled the task");
        self.take_order(number);
        self.end_task(key, state, SETTLED.into(), Some(at));
        Ok(())
    }

    /// A robot may have taken an update without being heard. Where the shelf stands shows whether it has.
    fn agree_on_dropoff(&mut self, number: usize, shelf_location: &str) -> Result<(), String> {
        let order = self.robots[number].record.order.as_ref().expect("a started task is its robot's order");
        let (old, sent) = (&order.command.dropoff, order.wish.as_ref().and_then(|wish| wish.command.as_ref()));
        match sent.filter(|sent| sent.kind == CommandKind::Redirect && sent.dropoff != *old).map(|sent| &sent.dropoff) {
            _ if shelf_location == old => {}
            Some(new) if shelf_location == new => self.redirect(number),
            Some(new) => {
                return Err(format!("an update was under way, so shelf_location must be {old:?} or {new:?}"));
            }
            None if shelf_location.is_empty() => {}
            None => return Err(format!("a delivered shelf stands at {old:?}, not at {shelf_location:?}")),
        }
        Ok(())
    }

    /// Tries the tasks on a copy of the state. `&mut` only spares copying the ended tasks.
    pub fn quote(&mut self, tasks: Vec<Task>, relative: bool) -> Quote {
        let ledger = self.ledger.without_history(Clone::clone);
        let real_ledger = std::mem::take(&mut self.ledger);
        let mut trial = Self { ledger, output: Output::default(), no_room: None, ..self.clone() };
        self.ledger = real_ledger;
        let named = tasks.iter().flat_map(|task| task.after.iter().chain([&task.id]));
        trial.ledger.ended.extend(named.filter_map(|id| Some((id.clone(), self.ledger.ended.get(id)?.clone()))));

        // Both sides of the comparison are searched, or the quote would get the blame for a quick placement.
        trial.rounds.searched_up_to = u64::MAX;
        trial.replan_with(usize::MAX);
        let on_time: Vec<_> =
            trial.ledger.entries().into_iter().filter(|(_, entry)| !entry.is_late).map(|(key, _)| key).collect();
        trial.take_output();
        let places: FxHashMap<String, usize> = tasks.iter().map(|task| task.id.clone()).zip(0..).collect();
        trial.handle_request(Request { action: Action::Submit, tasks, relative, id: String::new() });
        let mut answers = trial.take_output().statuses;
        trial.rounds.searched_up_to = u64::MAX;
        trial.replan_with(usize::MAX);

        let queues = trial.robots.iter().flat_map(|robot| robot.queue.iter().map(|queued| (queued.key, &robot.agv.id)));
        let agvs: FxHashMap<_, _> = queues.collect();
        for answer in answers.iter_mut().filter(|answer| answer.state == TaskState::Accepted) {
            let Some(key) = trial.ledger.key(&answer.task_id) else { continue };
            (answer.late, answer.finish) = (trial.ledger[key].is_late, trial.ledger[key].finish);
            match agvs.get(&key) {
                Some(&agv) => answer.agv_id.clone_from(agv),
                None => {
                    answer.reason =
                        "no AGV that can do it is available now, or it waits for a task that is held up".into()
                }
            }
        }
        answers.sort_by_key(|answer| places.get(&answer.task_id).copied());
        let turning = on_time.into_iter().filter_map(|key| trial.ledger.get(key)).filter(|entry| entry.is_late);
        Quote { tasks: answers, turning_late: turning.map(|entry| entry.task().id.clone()).collect() }
    }
}
