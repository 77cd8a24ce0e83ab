//! The state file's tables, and the room that it keeps for them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

use super::StoreError;
use super::tables::{Format, Tables};
use crate::dispatch::{Changes, Saved};

/// An older node must not open a newer format. That of format 1 would drive into closures and misread the times, and
/// that of format 2 would not keep the checksum.
const FORMAT: Format = Format {
    // "AGVS"
    application_id: 0x4147_5653,
    version: 3,
    checked_since: 3,
    tables: &["meta", "tasks", "agvs", "shelves"],
    more_schema: "CREATE TABLE IF NOT EXISTS ballast (bytes BLOB);",
};
const JOURNAL_MARGIN_BYTES: u64 = 128 << 10;

pub struct Database {
    pub(super) tables: Tables,
}

impl Database {
    /// Locks the file for this process. A file that is refused stays untouched.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        Ok(Self { tables: Tables::open(path, &FORMAT)? })
    }

    pub fn in_memory() -> Self {
        Self { tables: Tables::in_memory(&FORMAT) }
    }

    /// `None` in memory.
    pub(super) fn path(&self) -> Option<&str> {
        self.tables.connection.path().filter(|path| !path.is_empty())
    }

    pub(super) fn load(&self) -> Result<Saved, StoreError> {
        Ok(Saved {
            header: self.row("meta", "header")?.unwrap_or_default(),
            tasks: self.tables.rows::<String, _>("tasks")?.into_iter().map(|(_, record)| record).collect(),
            agvs: self.tables.rows("agvs")?,
            shelves: self.tables.rows("shelves")?,
            closures: self.row("meta", "closures")?.unwrap_or_default(),
            locations: self.row("meta", "site")?.unwrap_or_default(),
            listing: self.row("meta", "listing")?,
        })
    }

    pub fn row<T: DeserializeOwned>(&self, table: &'static str, id: &str) -> Result<Option<T>, StoreError> {
        self.tables.row(table, id)
    }

    /// All of it or nothing, and on the disk when this returns.
    pub(super) fn commit(&mut self, changes: &Changes) -> Result<(), StoreError> {
        self.tables.commit(|commit| {
            commit.write("meta", &[(&"header", Some(&changes.header))])?;
            if let Some(closures) = changes.closures {
                commit.write("meta", &[(&"closures", Some(closures))])?;
            }
            if let Some((locations, listing)) = &changes.scenario {
                commit.write("meta", &[(&"site", Some(locations))])?;
                commit.write("meta", &[(&"listing", Some(listing))])?;
            }
            commit.write("tasks", &changes.tasks)?;
            commit.write("agvs", &changes.agvs)?;
            commit.write("shelves", &changes.shelves)
        })
    }

    /// Bytes that the file owns and does not use.
    pub(super) fn room(&self) -> Result<usize, StoreError> {
        Ok((self.tables.number("PRAGMA freelist_count")? * self.tables.number("PRAGMA page_size")?) as usize)
    }

    /// Grows the file until it has `bytes` of room, and the journal to match. SQLite keeps the pages of
    /// deleted rows, so this fills the table `ballast` and empties it again.
    pub(super) fn make_room(&mut self, bytes: usize) -> Result<(), StoreError> {
        self.grow_journal(bytes.saturating_sub(self.room()?))?;
        const PIECE: usize = 1 << 16;
        let transaction = self.tables.connection.transaction()?;
        for _ in 0..bytes.div_ceil(PIECE) {
            transaction.execute("INSERT INTO ballast VALUES (zeroblob(?))", [PIECE as i64])?;
        }
        transaction.commit()?;
        Ok(self.tables.connection.execute_batch("DELETE FROM ballast")?)
    }

    /// Makes the journal long enough for a commit that changes every page, even after the file has grown
    /// by `growth` bytes. Padding it is safe, as SQLite ignores what lies behind a journal's content.
    pub(super) fn grow_journal(&self, growth: usize) -> Result<(), StoreError> {
        let Some(path) = self.path() else { return Ok(()) };
        let file_bytes =
            (self.tables.number("PRAGMA page_count")? * self.tables.number("PRAGMA page_size")?) as u64 + growth as u64;
        let wanted = file_bytes + file_bytes / 64 + JOURNAL_MARGIN_BYTES;
        let grow = || {
            let mut journal = File::options().append(true).create(true).open(format!("{path}-journal"))?;
            let length = journal.metadata()?.len();
            let mut zeros = io::repeat(0).take(wanted.saturating_sub(length));
            io::copy(&mut zeros, &mut journal).or_else(|error| journal.set_len(length).and(Err(error)))
        };
        grow().map(drop).map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull => StoreError::DiskFull,
            _ => StoreError::Io(format!("its journal cannot grow: {error}")),
        })
    }

    /// Lets the file grow no further, as on a full disk, or again without bound.
    #[cfg(test)]
    pub fn simulate_full_disk(&self, is_full: bool) {
        self.tables
            .number(&format!("PRAGMA max_page_count = {}", if is_full { 1 } else { u32::MAX - 1 }))
            .expect("the pragma is valid");
    }

    /// Makes every commit fail, as on a broken disk, or work again.
    #[cfg(test)]
    pub fn simulate_broken_disk(&self, is_broken: bool) {
        self.tables.connection.pragma_update(None, "query_only", is_broken).expect("the pragma is valid");
    }
}
