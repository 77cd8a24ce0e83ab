//! A warehouse system that submits, updates and cancels at random, and repeats what has no answer.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};

use super::site::TASK_LOCATIONS;
use crate::model::{AgvId, Millis, Task, TaskId, limits};
use crate::protocol::{Action, Request, TaskState, TaskStatus};
use crate::sim::harness::Random;
use crate::site::Warehouse;

/// Ordinary tasks have priorities below this, and urgent ones from this on.
pub const URGENT: i32 = 3;
/// The ids of the moves that follow a misspelt one begin so.
pub const AFTER_TYPO: &str = "after-typo";

#[derive(Default)]
pub struct Client {
    /// The last version of each ordinary task that it has sent, and how many updates that took.
    tasks: Vec<(Task, usize)>,
    /// The urgent tasks that it has not heard the end of.
    open_urgent: Vec<TaskId>,
    /// The reason in the last status of each open task.
    reasons: BTreeMap<TaskId, String>,
    last_started: Option<TaskId>,
    sent: Vec<Request>,
    unanswered: Vec<Request>,
}

impl Client {
    pub fn is_waiting(&self) -> bool {
        !self.unanswered.is_empty()
    }

    pub fn hear(&mut self, status: &TaskStatus) {
        self.unanswered.retain(|request| request.id != status.request_id);
        self.open_urgent.retain(|id| *id != status.task_id || !status.state.has_ended());
        if status.state == TaskState::Started {
            self.last_started = Some(status.task_id.clone());
        }
        if status.state.has_ended() {
            self.reasons.remove(&status.task_id);
        } else if status.state != TaskState::Rejected {
            self.reasons.insert(status.task_id.clone(), status.reason.clone());
        }
    }

    /// Cancels a task that says that it gets no slot. One that waited in silence would never end.
    pub fn give_up_a_held_task(&mut self) -> Option<Request> {
        let is_lasting = |reason: &str| {
            ["has no free slot", "must swap places", "can_wait"].iter().any(|words| reason.contains(words))
        };
        let (id, _) = self.reasons.iter().find(|(_, reason)| is_lasting(reason)).filter(|_| !self.is_waiting())?;
        let task = Task { id: id.clone(), ..Task::default() };
        self.reasons.remove(&task.id);
        Some(self.send(Request { action: Action::Cancel, tasks: vec![task], ..Request::default() }))
    }

    /// Whether some task says that this AGV keeps it from a location.
    pub fn is_held_up_by(&self, agv: &AgvId) -> bool {
        self.reasons.values().any(|reason| reason.starts_with(&format!("AGV {agv:?} is in trouble and blocks")))
    }

    pub fn repeats(&self) -> Vec<Request> {
        self.unanswered.clone()
    }

    pub fn random_request(&mut self, now: Millis, random: &mut Random) -> Request {
        let recent = (!self.tasks.is_empty()).then(|| recent(self.tasks.len(), random));
        let (action, tasks) = match (random.random_range(0..10), recent) {
            (0, Some(_)) => return self.sent.choose(random).cloned().expect("a task was sent"),
            (1 | 2, Some(index)) => (Action::Cancel, vec![self.tasks[index].0.clone()]),
            (3..6, Some(index)) if self.tasks[index].1 < limits::UPDATES_REMEMBERED => {
                (Action::Update, vec![self.changed(index, now, random)])
            }
            _ => (Action::Submit, (0..random.random_range(1..4)).map(|_| self.new_task(now, random)).collect()),
        };
        let relative = random.random_bool(0.3);
        let tasks = if relative { tasks.into_iter().map(|task| task.shifted(-now)).collect() } else { tasks };
        self.send(Request { action, tasks, relative, ..Request::default() })
    }

    /// Sends a named shelf that is under way elsewhere, which is rare among the random requests.
    pub fn redirect_a_shelf(&mut self, random: &mut Random) -> Option<Request> {
        let started = self.last_started.take()?;
        let is_it = |(task, updates): &&mut (Task, usize)| {
            task.id == started && task.shelf.is_some() && *updates < limits::UPDATES_REMEMBERED
        };
        let (task, updates) = self.tasks.iter_mut().find(is_it)?;
        *updates += 1;
        task.dropoff = location(random);
        let tasks = vec![task.clone()];
        Some(self.send(Request { action: Action::Update, tasks, ..Request::default() }))
    }

    /// Priorities show only when tasks compete. These are all overdue, and only one AGV may do them.
    /// `None` while the last such tasks are open.
    pub fn urgent_request(&mut self, warehouse: &Warehouse, now: Millis, random: &mut Random) -> Option<Request> {
        if !self.open_urgent.is_empty() {
            return None;
        }
        let agv = &warehouse.agvs.choose(random)?.id;
        let count = random.random_range(2..=4);
        let mut priorities = (URGENT..=limits::PRIORITY).sample(random, count);
        priorities.shuffle(random);
        let task = |priority| Task {
            id: format!("urgent{}-{priority}", self.sent.len()).into(),
            pickup: Some(location(random)),
            dropoff: location(random),
            latest: Some(now - Millis(random.random_range(0..100_000))),
            priority,
            agv: Some(agv.clone()),
            ..Task::default()
        };
        let tasks: Vec<Task> = priorities.into_iter().map(task).collect();
        self.open_urgent = tasks.iter().map(|task| task.id.clone()).collect();
        Some(self.send(Request { tasks, ..Request::default() }))
    }

    /// Two moves of a shelf. The first has a dropoff that does not exist, so the second must be rejected too.
    pub fn request_with_a_typo(&mut self, random: &mut Random) -> Request {
        let shelf_move = |name: &str, pickup, dropoff| {
            let id = format!("{name}{}", self.sent.len()).into();
            Task { id, shelf: Some("s0".into()), pickup, dropoff, ..Task::default() }
        };
        let second = shelf_move(AFTER_TYPO, Some(location(random)), location(random));
        let tasks = vec![shelf_move("typo", None, "I1".into()), second];
        self.send(Request { tasks, ..Request::default() })
    }

    fn send(&mut self, mut request: Request) -> Request {
        request.id = Some(format!("r{}", self.sent.len()).into());
        self.sent.push(request.clone());
        self.unanswered.push(request.clone());
        request
    }

    fn new_task(&mut self, now: Millis, random: &mut Random) -> Task {
        let index = self.tasks.len();
        let mut task = Task { id: task_id(index), dropoff: location(random), ..Task::default() };
        set_window(&mut task, now, random);
        if random.random_bool(0.3) {
            task.shelf = Some(format!("s{}", random.random_range(0..2)).into());
        } else {
            task.pickup = Some(location(random));
        }
        if index > 0 && random.random_bool(0.25) {
            task.after = vec![task_id(recent(index, random))];
        }
        match random.random_range(0..10) {
            0 => task.needs = vec!["lift".into()],
            1 => task.agv = Some("a0".into()),
            2 => task.priority = random.random_range(1 - URGENT..URGENT),
            3..7 => task.group = Some(format!("g{}", index / 4).into()),
            _ => {}
        }
        self.tasks.push((task.clone(), 0));
        task
    }

    fn changed(&mut self, index: usize, now: Millis, random: &mut Random) -> Task {
        let other = task_id(recent(self.tasks.len(), random));
        let (task, updates) = &mut self.tasks[index];
        *updates += 1;
        match random.random_range(0..8) {
            0 | 1 => set_window(task, now, random),
            2 => task.group = Some(format!("g{}", random.random_range(0..5)).into()),
            3 => task.after = vec![other],
            _ => task.dropoff = location(random),
        }
        task.clone()
    }

    pub fn recent_task(&self, random: &mut Random) -> Option<TaskId> {
        (!self.tasks.is_empty()).then(|| task_id(recent(self.tasks.len(), random)))
    }
}

fn task_id(index: usize) -> TaskId {
    format!("t{index}").into()
}

fn recent(count: usize, random: &mut Random) -> usize {
    random.random_range(count.saturating_sub(6)..count)
}

fn location(random: &mut Random) -> String {
    format!("l{}", random.random_range(0..TASK_LOCATIONS))
}

fn set_window(task: &mut Task, now: Millis, random: &mut Random) {
    let opens = now + Millis(random.random_range(0..90_000));
    task.earliest = random.random_bool(0.5).then_some(opens);
    task.latest = random.random_bool(0.7).then_some(opens + Millis(random.random_range(0..200_000)));
}
