//! A warehouse system that submits, updates and cancels at random, and repeats what has no answer.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Random;
use crate::model::{Millis, Task};
use crate::protocol::{Action, Request, TaskStatus};
use crate::site::Warehouse;

#[derive(Default)]
pub struct Client {
    /// The last version of each task that it has sent.
    tasks: Vec<Task>,
    sent: Vec<Request>,
    unanswered: Vec<Request>,
}

impl Client {
    pub fn is_waiting(&self) -> bool {
        !self.unanswered.is_empty()
    }

    pub fn hear(&mut self, status: &TaskStatus) {
        self.unanswered.retain(|request| request.id != status.request_id);
    }

    pub fn repeats(&self) -> Vec<Request> {
        self.unanswered.clone()
    }

    pub fn invent(&mut self, warehouse: &Warehouse, now: Millis, random: &mut Random) -> Request {
        let known = self.tasks.len();
        let (action, tasks) = match random.random_range(0..10) {
            0 if known > 0 => return self.sent.choose(random).cloned().expect("a task was sent"),
            1 | 2 if known > 0 => (Action::Cancel, vec![self.tasks[recent(known, random)].clone()]),
            3..6 if known > 0 => (Action::Update, vec![self.changed(recent(known, random), warehouse, now, random)]),
            _ => (
                Action::Submit,
                (0..random.random_range(1..4)).map(|_| self.new_task(warehouse, now, random)).collect(),
            ),
        };
        let relative = random.random_bool(0.3);
        let from_now = |task: Task| {
            let [earliest, latest] = [task.earliest, task.latest].map(|moment| moment.map(|moment| moment - now));
            Task { earliest, latest, ..task }
        };
        let tasks = if relative { tasks.into_iter().map(from_now).collect() } else { tasks };
        let request = Request { action, tasks, relative, id: format!("r{}", self.sent.len()) };
        self.sent.push(request.clone());
        self.unanswered.push(request.clone());
        request
    }

    /// Two tasks for one AGV that are both overdue, and differ only in priority.
    pub fn rivals(&mut self, now: Millis, random: &mut Random) -> Request {
        let rival = |(id, priority): (&str, i32)| Task {
            id: id.into(),
            priority,
            pickup: "l1".into(),
            dropoff: "l4".into(),
            agv: "a0".into(),
            latest: Some(now),
            ..Task::default()
        };
        let mut tasks = Vec::from([("humble", 0), ("important", 1)].map(rival));
        tasks.shuffle(random);
        let request = Request { tasks, id: "rivals".into(), ..Request::default() };
        self.unanswered.push(request.clone());
        request
    }

    fn new_task(&mut self, warehouse: &Warehouse, now: Millis, random: &mut Random) -> Task {
        let number = self.tasks.len();
        let mut task = Task { id: format!("t{number}"), dropoff: location(warehouse, random), ..Task::default() };
        set_window(&mut task, now, random);
        match random.random_bool(0.3) {
            true => task.shelf = format!("s{}", random.random_range(0..2)),
            false => task.pickup = location(warehouse, random),
        }
        if number > 0 && random.random_bool(0.25) {
            task.after = vec![format!("t{}", recent(number, random))];
        }
        match random.random_range(0..10) {
            0 => task.needs = vec!["lift".into()],
            1 => task.agv = "a0".into(),
            2 => task.priority = random.random_range(-2..3),
            3..7 => task.group = format!("g{}", number / 4),
            _ => {}
        }
        self.tasks.push(task.clone());
        task
    }

    fn changed(&mut self, number: usize, warehouse: &Warehouse, now: Millis, random: &mut Random) -> Task {
        let other = format!("t{}", recent(self.tasks.len(), random));
        let task = &mut self.tasks[number];
        match random.random_range(0..8) {
            0 | 1 => set_window(task, now, random),
            2 => task.group = format!("g{}", random.random_range(0..5)),
            3 => task.after = vec![other],
            _ => task.dropoff = location(warehouse, random),
        }
        task.clone()
    }
}

fn recent(count: usize, random: &mut Random) -> usize {
    random.random_range(count.saturating_sub(6)..count)
}

fn location(warehouse: &Warehouse, random: &mut Random) -> String {
    format!("l{}", random.random_range(0..warehouse.site.locations.all().len()))
}

fn set_window(task: &mut Task, now: Millis, random: &mut Random) {
    let opens = now + Millis(random.random_range(0..90_000));
    task.earliest = random.random_bool(0.5).then_some(opens);
    task.latest = random.random_bool(0.7).then_some(opens + Millis(random.random_range(0..200_000)));
}
