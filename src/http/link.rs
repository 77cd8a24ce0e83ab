//! The way from the handlers to the scheduler's loop, and back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};

use super::failure::Failure;
use super::limits;
use crate::dispatch::{LogLine, View};
use crate::runtime::{Event, Reply};

/// A connection has one request at a time, but its client may have left before the loop has read it.
const MOST_WAITING: usize = 2 * limits::CONNECTIONS;
/// After each turn, looks at the state get this long, so that they do not hold up the next start.
const SLICE: Duration = Duration::from_millis(1);

/// An event holds a reply that cannot leave its thread, so it is made on the loop's.
type MakeEvent = Box<dyn FnOnce() -> Event + Send>;
type Look = Box<dyn FnOnce(Option<View>) + Send>;
/// Ends the loop's sleep.
pub type Wake = Box<dyn Fn() + Send + Sync>;

/// The handlers' end.
pub struct SchedulerLink {
    events: mpsc::Sender<MakeEvent>,
    looks: mpsc::Sender<Look>,
    log: mpsc::Sender<LogLine>,
    is_asleep: Arc<AtomicBool>,
    wake: Wake,
}

/// The loop's end.
pub struct LinkInbox {
    events: mpsc::Receiver<MakeEvent>,
    looks: mpsc::Receiver<Look>,
    log: mpsc::Receiver<LogLine>,
    is_asleep: Arc<AtomicBool>,
}

pub fn link(wake: Wake) -> (SchedulerLink, LinkInbox) {
    let (events, looks, log) = (mpsc::channel(MOST_WAITING), mpsc::channel(MOST_WAITING), mpsc::channel(MOST_WAITING));
    let is_asleep = Arc::new(AtomicBool::new(false));
    (
        SchedulerLink { events: events.0, looks: looks.0, log: log.0, is_asleep: is_asleep.clone(), wake },
        LinkInbox { events: events.1, looks: looks.1, log: log.1, is_asleep },
    )
}

impl SchedulerLink {
    /// Hands the runtime an event, and waits for its reply.
    pub async fn ask<T: Send + 'static>(
        &self,
        event: impl FnOnce(Reply<T>) -> Event + Send + 'static,
    ) -> Result<T, Failure> {
        self.ask_and_log(event, |_| None).await
    }

    /// The loop itself makes the line for the log, so it is written also if the client has left by then.
    pub async fn ask_and_log<T: Send + 'static>(
        &self,
        event: impl FnOnce(Reply<T>) -> Event + Send + 'static,
        line_about: impl FnOnce(&T) -> Option<String> + Send + 'static,
    ) -> Result<T, Failure> {
        let (sender, answer) = oneshot::channel();
        let log = self.log.clone();
        let reply = move |value| {
            if let Some(line) = line_about(&value) {
                let _ = log.try_send(LogLine::Info(line));
            }
            let _ = sender.send(value);
        };
        self.events.try_send(Box::new(|| event(Box::new(reply)))).map_err(|_| Failure::Busy)?;
        self.wait_for(answer).await
    }

    /// Reads the stored state. The loop waits meanwhile, so `read` must be quick.
    pub async fn look<T: Send + 'static>(&self, read: impl FnOnce(View) -> T + Send + 'static) -> Result<T, Failure> {
        let (sender, answer) = oneshot::channel();
        let look = move |view: Option<View>| {
            if !sender.is_closed() {
                let _ = sender.send(view.map(read));
            }
        };
        self.looks.try_send(Box::new(look)).map_err(|_| Failure::Busy)?;
        self.wait_for(answer).await?.ok_or(Failure::NotStored)
    }

    pub fn warn(&self, line: String) {
        let _ = self.log.try_send(LogLine::Warning(line));
    }

    async fn wait_for<T>(&self, answer: oneshot::Receiver<T>) -> Result<T, Failure> {
        if self.is_asleep.swap(false, Ordering::SeqCst) {
            (self.wake)();
        }
        tokio::time::timeout(limits::ANSWER_TIME, answer).await.ok().and_then(Result::ok).ok_or(Failure::NoAnswer)
    }
}

impl LinkInbox {
    /// Call this just before a sleep. False if something waits for the loop. Whatever comes after this call wakes it.
    pub fn may_sleep(&self) -> bool {
        self.is_asleep.swap(true, Ordering::SeqCst);
        self.events.is_empty() && self.looks.is_empty()
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        self.is_asleep.store(false, Ordering::SeqCst);
        (0..self.events.len()).map_while(|_| self.events.try_recv().ok()).map(|make| make()).collect()
    }

    pub(super) fn take_log(&mut self) -> impl Iterator<Item = LogLine> {
        std::iter::from_fn(|| self.log.try_recv().ok())
    }

    /// `view` is `None` while the state is not stored.
    pub(super) fn serve_looks(&mut self, view: Option<View>) {
        let began = Instant::now();
        while let Ok(look) = self.looks.try_recv() {
            look(view);
            if began.elapsed() > SLICE {
                break;
            }
        }
    }
}
