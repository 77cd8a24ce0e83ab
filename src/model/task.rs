use serde::{Deserialize, Serialize};

use super::{AgvId, GroupId, Millis, ShelfId, TaskId, empty_as_none, limits};

/// A shelf transport as its sender wrote it.
///
/// The state file stores this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Task {
    pub id: TaskId,
    /// May be left out if the place of `shelf` is known.
    #[serde(with = "empty_as_none")]
    pub pickup: Option<String>,
    pub dropoff: String,
    /// The window in which unloading should end.
    pub earliest: Option<Millis>,
    pub latest: Option<Millis>,
    #[serde(with = "empty_as_none")]
    pub group: Option<GroupId>,
    #[serde(with = "empty_as_none")]
    pub shelf: Option<ShelfId>,
    /// The tasks that must be delivered before this one starts.
    pub after: Vec<TaskId>,
    pub priority: i32,
    /// The capabilities that its AGV must have.
    pub needs: Vec<String>,
    /// The only AGV that may do it.
    #[serde(with = "empty_as_none")]
    pub agv: Option<AgvId>,
    /// The bounds that are on the clock although their request is relative. Only HTTP can mix the two kinds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub absolute: Option<AbsoluteBounds>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AbsoluteBounds {
    Earliest,
    Latest,
    All,
}

impl Task {
    /// Checks all that does not depend on the site. `now` is the present on the clock that the window uses.
    pub fn check(&self, now: Millis) -> Result<(), String> {
        self.check_sizes()?;
        if self.id.is_empty() {
            return Err("the task has no id".into());
        }
        if self.pickup.is_none() && self.shelf.is_none() {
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

    /// Each name that the task gives, with its key.
    pub fn names(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let single = [
            ("id", Some(&*self.id)),
            ("pickup", self.pickup.as_deref()),
            ("dropoff", Some(self.dropoff.as_str())),
            ("group", self.group.as_deref()),
            ("shelf", self.shelf.as_deref()),
            ("agv", self.agv.as_deref()),
        ];
        let single = single.into_iter().filter_map(|(key, name)| Some((key, name?)));
        let after = self.after.iter().map(|id| ("after", &**id));
        let needs = self.needs.iter().map(|need| ("needs", need.as_str()));
        single.chain(after).chain(needs)
    }

    fn check_sizes(&self) -> Result<(), String> {
        for (key, length) in [("after", self.after.len()), ("needs", self.needs.len())] {
            if length > limits::LIST_ENTRIES {
                return Err(format!("{key} has more than the limit of {} entries", limits::LIST_ENTRIES));
            }
        }
        match self.names().find(|(_, name)| name.len() > limits::ID_BYTES) {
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

    /// The earliest and the latest, if the relative ones count from `origin`.
    pub fn window_from(&self, origin: Millis) -> [Option<Millis>; 2] {
        let (of_earliest, of_latest) = match self.absolute {
            None => (origin, origin),
            Some(AbsoluteBounds::Earliest) => (Millis::ZERO, origin),
            Some(AbsoluteBounds::Latest) => (origin, Millis::ZERO),
            Some(AbsoluteBounds::All) => (Millis::ZERO, Millis::ZERO),
        };
        [self.earliest.map(|time| time + of_earliest), self.latest.map(|time| time + of_latest)]
    }

    /// The same task, with the relative bounds of its window moved by `offset`.
    pub fn shifted(self, offset: Millis) -> Self {
        let [earliest, latest] = self.window_from(offset);
        Self { earliest, latest, absolute: None, ..self }
    }
}
