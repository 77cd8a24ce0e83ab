//! Publishers that write on threads of their own, so that no subscriber can hold up the node.
//!
//! On Cyclone DDS, a reliable write blocks once too much of its topic is unacknowledged. If a subscriber has died,
//! that lasts until its lease has run out.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use r2r::{Node, Publisher, QosProfile, WrappedTypesupport};
use rustc_hash::FxHashMap;

/// The thread that writes a topic. Topics with different writers never wait for each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Writer {
    Assignments,
    Equipment,
    Log,
    Monitor,
    Schedule,
    SiteState,
    Statuses,
}

type Job = Box<dyn FnOnce() + Send>;

/// A node's writer threads. Each starts with its first topic.
pub struct Writers {
    threads: FxHashMap<Writer, mpsc::Sender<Job>>,
    failures: (mpsc::Sender<String>, mpsc::Receiver<String>),
}

impl Writers {
    pub fn new() -> Self {
        Self { threads: FxHashMap::default(), failures: mpsc::channel() }
    }

    pub fn open<T>(&mut self, node: &mut Node, topic: &str, qos: QosProfile, writer: Writer) -> r2r::Result<Outlet<T>>
    where
        T: WrappedTypesupport + 'static,
    {
        let thread = self.threads.entry(writer).or_insert_with(|| {
            let (jobs, to_do) = mpsc::channel::<Job>();
            std::thread::spawn(move || to_do.into_iter().for_each(|job| job()));
            jobs
        });
        Ok(Outlet {
            depth: qos.depth,
            publisher: node.create_publisher(topic, qos)?,
            queue: Arc::new(Mutex::new(Queue { messages: VecDeque::new(), is_being_written: false })),
            thread: thread.clone(),
            failures: self.failures.0.clone(),
        })
    }

    /// Why messages could not be written, since the last call.
    pub fn failures(&self) -> impl Iterator<Item = String> {
        self.failures.1.try_iter()
    }

    /// Waits until all that was sent is written, and tells whether it was in time.
    pub fn flush(&self, timeout: Duration) -> bool {
        let deadline = Instant::now() + timeout;
        self.threads.values().all(|thread| {
            let (done, is_done) = mpsc::channel();
            let _ = thread.send(Box::new(move || _ = done.send(())));
            is_done.recv_timeout(deadline.saturating_duration_since(Instant::now())).is_ok()
        })
    }
}

struct Queue<T> {
    messages: VecDeque<Box<dyn FnOnce() -> T + Send>>,
    is_being_written: bool,
}

/// While its writer is blocked, it keeps the newest messages, as many as the topic's history is deep.
pub struct Outlet<T: WrappedTypesupport> {
    publisher: Publisher<T>,
    depth: usize,
    queue: Arc<Mutex<Queue<T>>>,
    thread: mpsc::Sender<Job>,
    failures: mpsc::Sender<String>,
}

impl<T: WrappedTypesupport + Send + 'static> Outlet<T> {
    pub fn send(&self, message: T) {
        self.send_made_by(|| message);
    }

    /// For a message that takes long to make, which the writer then does too.
    pub fn send_made_by(&self, make: impl FnOnce() -> T + Send + 'static) {
        let mut queue = lock(&self.queue);
        if queue.messages.len() >= self.depth {
            queue.messages.pop_front();
        }
        queue.messages.push_back(Box::new(make));
        if !std::mem::replace(&mut queue.is_being_written, true) {
            let (queue, publisher, failures) = (self.queue.clone(), self.publisher.clone(), self.failures.clone());
            let _ = self.thread.send(Box::new(move || write_all(&queue, &publisher, &failures)));
        }
    }

    pub fn is_idle(&self) -> bool {
        !lock(&self.queue).is_being_written
    }

    pub fn subscribers(&self) -> usize {
        self.publisher.get_inter_process_subscription_count().unwrap_or(0)
    }

    /// Call this only when it is idle, as r2r waits for a write that is under way.
    pub fn close(self, node: &mut Node) {
        node.destroy_publisher(self.publisher);
    }
}

fn write_all<T>(queue: &Mutex<Queue<T>>, publisher: &Publisher<T>, failures: &mpsc::Sender<String>)
where
    T: WrappedTypesupport + 'static,
{
    let next = || {
        let mut queue = lock(queue);
        queue.is_being_written = !queue.messages.is_empty();
        queue.messages.pop_front()
    };
    while let Some(make) = next() {
        if let Err(cause) = publisher.publish(&make()) {
            let _ = failures.send(format!("a {} cannot be published: {cause}", std::any::type_name::<T>()));
        }
    }
}

fn lock<T>(queue: &Mutex<T>) -> MutexGuard<'_, T> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}
