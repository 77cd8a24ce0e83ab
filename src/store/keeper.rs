//! A dispatcher and its state file, kept in step.

use std::sync::Arc;

use super::Database;
use super::site_mark::SiteMark;
use crate::dispatch::{Config, Dispatcher, Output};
use crate::model::{Task, limits};
use crate::protocol::{Action, Request, TaskState, TaskStatus};
use crate::site::Warehouse;

/// Room that new tasks may not take: for the AGVs, and for what each open task's record will gain.
const RESERVE_BYTES: usize = 128 << 10;
const RESERVE_BYTES_FOR_TASK: usize = 200;

pub struct Keeper {
    pub dispatcher: Dispatcher,
    database: Database,
    /// Room in the file, and how much of it the requests since the last commit will take.
    room: usize,
    promised: usize,
    /// Why the file cannot grow, or cannot be written at all.
    full: Option<String>,
    broken: Option<String>,
    /// What could not be said, as it could not be stored.
    held: Vec<TaskStatus>,
}

impl Keeper {
    /// Resumes from the file. One that does not fit is refused before anything is written.
    pub fn open(mut database: Database, warehouse: Arc<Warehouse>, config: Config) -> Result<Self, String> {
        let site = SiteMark::of(&warehouse.site);
        let dispatcher = Dispatcher::restore(warehouse, config, database.load(&site)?)?;
        database.adopt(&site)?;
        Ok(Self {
            dispatcher,
            room: database.room()?,
            database,
            promised: 0,
            full: None,
            broken: None,
            held: Vec::new(),
        })
    }

    /// Claims the disk space that commits need, while there is some.
    pub fn prepare_for_a_full_disk(&mut self) {
        self.full = self.database.stretch_journal(0).err();
    }

    /// Why new tasks were last refused, or why nothing can be stored.
    pub fn fault(&self) -> Option<&str> {
        self.broken.as_deref().or(self.full.as_deref())
    }

    pub fn has_file(&self) -> bool {
        self.database.path().is_some()
    }

    pub fn is_broken(&self) -> bool {
        self.broken.is_some()
    }

    #[cfg(test)]
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// What is left after a crash.
    #[cfg(test)]
    pub fn into_database(self) -> Database {
        self.database
    }

    /// Makes room for the tasks first, so that none is taken that could not be stored.
    pub fn handle_request(&mut self, request: Request) {
        if request.action != Action::Cancel && request.tasks.len() <= limits::TASKS_PER_REQUEST {
            let bytes: usize = request.tasks.iter().map(stored_bytes).sum();
            let needed = self.promised + bytes + RESERVE_BYTES + RESERVE_BYTES_FOR_TASK * self.dispatcher.open_tasks();
            self.full = None;
            if self.room < needed {
                // Growing costs a commit, so grow by plenty if the disk allows.
                self.full = self.database.make_room(2 * needed).or_else(|_| self.database.make_room(needed)).err();
                self.room = self.database.room().unwrap_or(0);
            }
            self.promised += if self.full.is_none() { bytes } else { 0 };
        }
        self.dispatcher.set_no_room(self.fault().map(String::from));
        self.dispatcher.handle_request(request);
    }

    /// Stores all changes in one commit, and gives what may then be published.
    pub fn flush(&mut self) -> Output {
        let mut output = self.dispatcher.take_output();
        let Some(changes) = self.dispatcher.changes() else { return output };
        match self.database.commit(&changes) {
            Ok(()) => {
                self.dispatcher.mark_stored();
                (self.room, self.promised) = (self.database.room().unwrap_or(0), 0);
                output.notes.extend(self.broken.take().map(|_| "the state file can be written again".into()));
                output.statuses.splice(..0, self.held.drain(..));
            }
            Err(cause) => {
                output.warnings.push(format!("the state file cannot be written, so nothing new starts: {cause}"));
                self.broken = Some(cause);
                // Commands are repeated anyway.
                output.commands.clear();
                let room = limits::OPEN_TASKS.saturating_sub(self.held.len());
                let unsafe_to_say: Vec<_> =
                    output.statuses.extract_if(.., |status| status.state != TaskState::Rejected).collect();
                self.held.extend(unsafe_to_say.into_iter().take(room));
            }
        }
        output
    }
}

/// A generous estimate. Text beyond the limits is refused, and so takes no room.
fn stored_bytes(task: &Task) -> usize {
    let names =
        [&task.id, &task.id, &task.id, &task.pickup, &task.dropoff, &task.group, &task.shelf, &task.shelf, &task.agv];
    let listed = task.after.iter().chain(&task.needs).take(2 * limits::LIST_ENTRIES);
    700 + 2 * names.into_iter().chain(listed).map(|name| name.len().min(limits::ID_BYTES) + 3).sum::<usize>()
}
