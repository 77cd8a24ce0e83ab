//! The quotes that have been asked for. Another thread works them out, one at a time.

use std::collections::VecDeque;

use super::host::{Effect, Host, Reply};
use crate::dispatch::{Dispatcher, Quote};
use crate::model::{Millis, Task};
use crate::protocol::{Request, TaskState, TaskStatus};

/// With more quotes waiting than this, a new one is told to try again.
const MOST_WAITING: usize = 1_000;

pub struct Question {
    pub request: Request,
    pub reply: Reply<Quote>,
}

impl Question {
    fn refuse(self, reason: &str, now: Millis) {
        let rejected = |task: Task| TaskStatus {
            task_id: task.id,
            state: TaskState::Rejected,
            reason: reason.into(),
            try_again: true,
            stamp: now,
            ..TaskStatus::default()
        };
        (self.reply)(Quote { tasks: self.request.tasks.into_iter().map(rejected).collect(), turning_late: Vec::new() });
    }
}

#[derive(Default)]
pub struct Quotes {
    waiting: VecDeque<Question>,
    running: Option<Question>,
}

impl Quotes {
    pub fn ask(&mut self, question: Question, now: Millis) {
        if self.waiting.len() >= MOST_WAITING {
            question.refuse("too many quotes are waiting", now);
        } else {
            self.waiting.push_back(question);
        }
    }

    pub fn can_begin(&self) -> bool {
        self.running.is_none() && !self.waiting.is_empty()
    }

    /// Call this after a commit.
    pub fn begin_next(&mut self, dispatcher: &Dispatcher, host: &mut impl Host, now: Millis) {
        let Some(question) = self.can_begin().then(|| self.waiting.pop_front()).flatten() else { return };
        match dispatcher.begin_quote(&question.request) {
            Some(trial) => {
                self.running = Some(question);
                host.perform(Effect::Quote(Box::new(trial)));
            }
            None => question.refuse("there is no quote while the state file cannot be written", now),
        }
    }

    pub fn finish(&mut self, quote: Option<Quote>, now: Millis) {
        let Some(question) = self.running.take() else { return };
        match quote {
            Some(quote) => (question.reply)(quote),
            None => question.refuse("the quote's thread has crashed, or could not start", now),
        }
    }
}
