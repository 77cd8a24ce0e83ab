//! The state file of a running dispatcher. It keeps room in reserve, so that accepted work goes on when
//! the disk is full.

use std::sync::Arc;

use super::{Backup, Database, StoreError};
use crate::dispatch::{Changes, Config, Dispatcher, Header, TaskRecord};
use crate::model::{Task, TaskId, limits};
use crate::protocol::{Action, Request};
use crate::site::Warehouse;

/// Room that new tasks may not take: for the AGVs, and for what each open task's record will gain.
const RESERVE_BYTES: usize = 128 << 10;
const RESERVE_BYTES_FOR_TASK: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StoreHealth<'a> {
    Working,
    /// There is no file, so a restart loses everything.
    InMemory,
    /// The file cannot grow. New tasks are rejected, and accepted ones go on.
    Full(&'a StoreError),
    /// The last commit has failed. Nothing starts until one succeeds.
    Broken(&'a StoreError),
}

impl<'a> StoreHealth<'a> {
    /// Why new tasks cannot be stored, if so.
    pub fn fault(self) -> Option<&'a StoreError> {
        match self {
            Self::Working | Self::InMemory => None,
            Self::Full(cause) | Self::Broken(cause) => Some(cause),
        }
    }
}

pub struct Store {
    database: Database,
    /// The bytes that the file owns and does not use.
    room: usize,
    /// How much of that room the requests since the last commit will take.
    reserved: usize,
    growth_error: Option<StoreError>,
    commit_error: Option<StoreError>,
}

impl Store {
    /// Resumes from the file. A file that does not fit is refused before anything is written to it.
    pub fn open(
        mut database: Database,
        warehouse: Arc<Warehouse>,
        config: Config,
    ) -> Result<(Self, Dispatcher), StoreError> {
        let mut dispatcher = Dispatcher::restore(warehouse, config, database.load()?)?;
        database.tables.prepare_for_writing()?;
        dispatcher.store(|changes| database.commit(changes))?;
        let room = database.room()?;
        // The journal claims the disk space that commits need now, while there is some.
        let growth_error = database.grow_journal(0).err();
        Ok((Self { database, room, reserved: 0, growth_error, commit_error: None }, dispatcher))
    }

    pub fn health(&self) -> StoreHealth<'_> {
        match (&self.commit_error, &self.growth_error) {
            (Some(error), _) => StoreHealth::Broken(error),
            (None, Some(error)) => StoreHealth::Full(error),
            (None, None) if self.database.path().is_none() => StoreHealth::InMemory,
            (None, None) => StoreHealth::Working,
        }
    }

    /// Makes room for a request, before any of its tasks is accepted. Gives the cause if none could be stored.
    pub fn reserve_for(&mut self, request: &Request, open_tasks: usize) -> Option<&StoreError> {
        let only_names_tasks = matches!(request.action, Action::Cancel | Action::Query);
        let may_add_bytes = !only_names_tasks && request.tasks.len() <= limits::TASKS_PER_REQUEST;
        if may_add_bytes {
            let bytes: usize = request.tasks.iter().map(stored_bytes).sum();
            let needed = self.reserved + bytes + RESERVE_BYTES + RESERVE_BYTES_FOR_TASK * open_tasks;
            self.growth_error = self.ensure_room(needed).err();
            if self.growth_error.is_none() {
                self.reserved += bytes;
            }
        }
        self.commit_error.as_ref().or(self.growth_error.as_ref())
    }

    fn ensure_room(&mut self, bytes: usize) -> Result<(), StoreError> {
        if self.room >= bytes {
            return Ok(());
        }
        // Growing costs a commit of its own, so the file grows by plenty if the disk allows.
        let result = self.database.make_room(2 * bytes).or_else(|_| self.database.make_room(bytes));
        self.room = self.database.room().unwrap_or(0);
        result
    }

    /// Writes all of the changes or none. They are on the disk when this returns.
    pub fn commit(&mut self, changes: &Changes) -> Result<(), StoreError> {
        let result = self.database.commit(changes);
        self.commit_error = result.clone().err();
        if result.is_ok() {
            self.room = self.database.room().unwrap_or(0);
            self.reserved = 0;
        }
        result
    }

    /// The state as the last commit that succeeded has left it.
    pub fn back_up(&mut self) -> Result<Backup, StoreError> {
        let state_file = self.database.path().ok_or(StoreError::NoFile)?.into();
        Ok(Backup { state_file, bytes: self.database.tables.copy()? })
    }

    /// A task as the last commit that succeeded has left it.
    pub fn read_task(&self, id: &TaskId) -> Result<Option<TaskRecord>, StoreError> {
        let header: Header = self.database.row("meta", "header")?.unwrap_or_default();
        let mut record: Option<TaskRecord> = self.database.row("tasks", id)?;
        record.iter_mut().for_each(|record| record.follow_clock(header.clock_steps));
        Ok(record)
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
}

/// A generous estimate of a task's row. Text beyond the limits is rejected, and so takes no room.
fn stored_bytes(task: &Task) -> usize {
    const FIXED_BYTES: usize = 750;
    // The id is also the key of the row and of its index, and the shelf has a row of its own.
    let again = [&*task.id, &task.id].into_iter().chain(task.shelf.as_deref());
    let names = task.names().map(|(_, name)| name).take(2 * limits::LIST_ENTRIES + 6).chain(again);
    FIXED_BYTES + 2 * names.map(|name| name.len().min(limits::ID_BYTES) + 3).sum::<usize>()
}
