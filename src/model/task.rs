use serde::{Deserialize, Serialize};

use super::{Millis, limits};

/// A shelf transport as its sender wrote it. An empty name means "not given".
///
/// The state file stores this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Task {
    pub id: String,
    pub pickup: String,
    pub dropoff: String,
    pub earliest: Option<Millis>,
    pub latest: Option<Millis>,
    pub group: String,
    pub shelf: String,
    pub after: Vec<String>,
    pub priority: i32,
    pub needs: Vec<String>,
    pub agv: String,
}

impl Task {
    /// Finds what is wrong with the task on any site. `now` is on the clock of its window.
    pub fn check(&self, now: Millis) -> Result<(), String> {
        self.check_sizes()?;
        if self.id.is_empty() {
            return Err("the task has no id".into());
        }
        if self.pickup.is_empty() && self.shelf.is_empty() {
            return Err("the task has neither a pickup nor a shelf".into());
        }
        if self.dropoff.is_empty() {
            return Err("the task has no dropoff".into());
        }
        if self.after.contains(&self.id) {
            return Err("after: the task waits for itself, which is a cycle".into());
        }
        if !(-limits::PRIORITY..=limits::PRIORITY).contains(&self.priority) {
            return Err(format!("priority {} is outside -{1} to {1}", self.priority, limits::PRIORITY));
        }
        self.check_window(now)
    }

    fn check_sizes(&self) -> Result<(), String> {
        let lists = [("after", &self.after), ("needs", &self.needs)];
        if let Some((key, _)) = lists.iter().find(|(_, list)| list.len() > limits::LIST_ENTRIES) {
            return Err(format!("{key} has more than the limit of {} entries", limits::LIST_ENTRIES));
        }
        let names = [
            ("id", &self.id),
            ("pickup", &self.pickup),
            ("dropoff", &self.dropoff),
            ("group", &self.group),
            ("shelf", &self.shelf),
            ("agv", &self.agv),
        ];
        let listed = lists.into_iter().flat_map(|(key, list)| list.iter().map(move |name| (key, name)));
        match names.into_iter().chain(listed).find(|(_, name)| name.len() > limits::ID_BYTES) {
            Some((key, _)) => Err(format!("{key} is longer than the limit of {} bytes", limits::ID_BYTES)),
            None => Ok(()),
        }
    }

    fn check_window(&self, now: Millis) -> Result<(), String> {
        if let (Some(earliest), Some(latest)) = (self.earliest, self.latest)
            && latest < earliest
        {
            return Err(format!("the window ends before it starts: latest is {latest}, earliest {earliest}"));
        }
        for (key, bound) in [("earliest", self.earliest), ("latest", self.latest)] {
            if let Some(bound) = bound.filter(|&bound| (bound - now).abs() > limits::HORIZON) {
                let side = if bound > now { "ahead" } else { "past" };
                return Err(format!("{key} ({bound}) is more than the limit of 366 days {side}"));
            }
        }
        Ok(())
    }

    /// The same task, with its window moved by `offset`.
    pub fn shifted(mut self, offset: Millis) -> Self {
        self.earliest = self.earliest.map(|time| time + offset);
        self.latest = self.latest.map(|time| time + offset);
        self
    }
}
