//! Replies that the adapter looks for after each spin, in place of waiting for them.

use std::task::Poll;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::LocalBoxFuture;

pub type Pending<T> = LocalBoxFuture<'static, r2r::Result<T>>;

/// Once this has given the reply, it must not be called again.
pub fn poll<T>(pending: &mut Pending<T>) -> Poll<r2r::Result<T>> {
    pending.now_or_never().map_or(Poll::Pending, Poll::Ready)
}

/// An optional server that is not found within this time is taken not to exist.
pub const LONGEST_DISCOVERY: Duration = Duration::from_secs(5);

/// Whether a server is there. r2r only tells when it is, so the question is put again and again.
#[derive(Default)]
pub struct Presence {
    question: Option<Pending<()>>,
    seen_at: Option<Instant>,
}

impl Presence {
    /// Call this after each spin.
    pub fn check<F: Future<Output = r2r::Result<()>> + 'static>(&mut self, ask: impl FnOnce() -> r2r::Result<F>) {
        if self.question.take_if(|question| poll(question).is_ready()).is_some() {
            self.seen_at = Some(Instant::now());
        }
        if self.question.is_none() {
            self.question = ask().ok().map(FutureExt::boxed_local);
        }
    }

    pub fn is_there(&self) -> bool {
        const MISSED_FOR: Duration = Duration::from_secs(1);
        self.seen_at.is_some_and(|at| at.elapsed() < MISSED_FOR)
    }
}
