//! The state file: SQLite, with one JSON record in each row.
//!
//! It uses a rollback journal that is kept, and not a write-ahead log. A commit then needs no new
//! disk space while the file has free pages, so running work can be recorded on a full disk.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OptionalExtension, Transaction};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::StoreError;
use crate::dispatch::{Changes, Saved};

/// Format 2 only adds rows and fields, each with a default, so a file of format 1 is migrated by raising its number.
/// An older node must not open it, as it would drive into closures and misread the times.
pub const FORMAT_VERSION: i64 = 2;
/// "AGVS", which tells the file from other SQLite files.
const APPLICATION_ID: i64 = 0x4147_5653;
const TABLES: [&str; 4] = ["meta", "tasks", "agvs", "shelves"];
const JOURNAL_MARGIN_BYTES: u64 = 128 << 10;

pub struct Database {
    connection: Connection,
}

impl Database {
    /// Locks the file for this process. It writes nothing, so a file that is refused stays untouched.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        Ok(Self { connection: open_exclusively(path, APPLICATION_ID, FORMAT_VERSION)? })
    }

    pub fn in_memory() -> Self {
        Self { connection: Connection::open_in_memory().expect("there is memory for an empty database") }
    }

    /// `None` in memory.
    pub(super) fn path(&self) -> Option<&str> {
        self.connection.path().filter(|path| !path.is_empty())
    }

    fn number(&self, query: &str) -> Result<i64, StoreError> {
        Ok(self.connection.query_row(query, [], |row| row.get(0))?)
    }

    fn is_new(&self) -> Result<bool, StoreError> {
        Ok(self.number("SELECT count(*) FROM sqlite_schema")? == 0)
    }

    pub(super) fn load(&self) -> Result<Saved, StoreError> {
        if self.is_new()? {
            return Ok(Saved::default());
        }
        Ok(Saved {
            header: self.row("meta", "header")?.unwrap_or_default(),
            tasks: read_rows::<String, _>(&self.connection, "tasks")?.into_iter().map(|(_, record)| record).collect(),
            agvs: read_rows(&self.connection, "agvs")?,
            shelves: read_rows(&self.connection, "shelves")?,
            closures: self.row("meta", "closures")?.unwrap_or_default(),
            locations: self.row("meta", "site")?.unwrap_or_default(),
            listing: self.row("meta", "listing")?,
        })
    }

    pub fn row<T: DeserializeOwned>(&self, table: &'static str, id: &str) -> Result<Option<T>, StoreError> {
        let mut query = self.connection.prepare_cached(&format!("SELECT record FROM {table} WHERE id = ?"))?;
        let record: Option<String> = query.query_row([id], |row| row.get(0)).optional()?;
        record.map(|record| parse(table, id, &record)).transpose()
    }

    /// Makes the tables if they are missing, and migrates an older format.
    pub(super) fn prepare_for_writing(&mut self) -> Result<(), StoreError> {
        self.connection
            .execute_batch("PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;")?;
        if !self.is_new()? && self.number("PRAGMA user_version")? == FORMAT_VERSION {
            return Ok(());
        }
        let tables = TABLES
            .map(|table| format!("CREATE TABLE IF NOT EXISTS {table} (id TEXT PRIMARY KEY, record TEXT NOT NULL);"));
        let version = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};");
        self.in_transaction(|transaction| {
            transaction
                .execute_batch(&(tables.concat() + &version + "CREATE TABLE IF NOT EXISTS ballast (bytes BLOB);"))
        })
    }

    fn in_transaction(&mut self, work: impl FnOnce(&Transaction) -> rusqlite::Result<()>) -> Result<(), StoreError> {
        let transaction = self.connection.transaction()?;
        work(&transaction)?;
        Ok(transaction.commit()?)
    }

    /// All of it or nothing, and on the disk when this returns.
    pub(super) fn commit(&mut self, changes: &Changes) -> Result<(), StoreError> {
        self.in_transaction(|transaction| {
            write(transaction, "meta", &[(&"header", Some(&changes.header))])?;
            if let Some(closures) = changes.closures {
                write(transaction, "meta", &[(&"closures", Some(closures))])?;
            }
            if let Some((locations, listing)) = &changes.scenario {
                write(transaction, "meta", &[(&"site", Some(locations))])?;
                write(transaction, "meta", &[(&"listing", Some(listing))])?;
            }
            write(transaction, "tasks", &changes.tasks)?;
            write(transaction, "agvs", &changes.agvs)?;
            write(transaction, "shelves", &changes.shelves)
        })
    }

    /// The bytes of a file that holds the last commit. Nobody else can read the file itself, as it is locked.
    pub(super) fn copy(&mut self) -> Result<Vec<u8>, StoreError> {
        Ok(self.connection.serialize(rusqlite::MAIN_DB)?.to_vec())
    }

    /// Bytes that the file owns and does not use.
    pub(super) fn room(&self) -> Result<usize, StoreError> {
        Ok((self.number("PRAGMA freelist_count")? * self.number("PRAGMA page_size")?) as usize)
    }

    /// Grows the file until it has `bytes` of room, and the journal to match. SQLite keeps the pages of
    /// deleted rows, so this fills the table `ballast` and empties it again.
    pub(super) fn make_room(&mut self, bytes: usize) -> Result<(), StoreError> {
        self.grow_journal(bytes.saturating_sub(self.room()?))?;
        const PIECE: usize = 1 << 16;
        self.in_transaction(|transaction| {
            (0..bytes.div_ceil(PIECE)).try_for_each(|_| {
                transaction.execute("INSERT INTO ballast VALUES (zeroblob(?))", [PIECE as i64]).map(drop)
            })
        })?;
        Ok(self.connection.execute_batch("DELETE FROM ballast")?)
    }

    /// Makes the journal long enough for a commit that changes every page, even after the file has grown
    /// by `growth` bytes. Padding it is safe, as SQLite ignores what lies behind a journal's content.
    pub(super) fn grow_journal(&self, growth: usize) -> Result<(), StoreError> {
        let Some(path) = self.path() else { return Ok(()) };
        let file_bytes = (self.number("PRAGMA page_count")? * self.number("PRAGMA page_size")?) as u64 + growth as u64;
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
        self.number(&format!("PRAGMA max_page_count = {}", if is_full { 1 } else { u32::MAX - 1 }))
            .expect("the pragma is valid");
    }

    /// Makes every commit fail, as on a broken disk, or work again.
    #[cfg(test)]
    pub fn simulate_broken_disk(&self, is_broken: bool) {
        self.connection.pragma_update(None, "query_only", is_broken).expect("the pragma is valid");
    }
}

/// Refuses a file of another kind, or of a format above `supported`.
pub(super) fn open_exclusively(path: &Path, application_id: i64, supported: i64) -> Result<Connection, StoreError> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)
            .map_err(|cause| StoreError::Io(format!("its folder cannot be made: {cause}")))?;
    }
    let database = Database { connection: Connection::open(path)? };
    database.connection.busy_timeout(Duration::ZERO)?;
    database.connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK;")?;
    let found = database.number("PRAGMA user_version")?;
    if !database.is_new()? && database.number("PRAGMA application_id")? != application_id {
        Err(StoreError::ForeignDatabase)
    } else if found > supported {
        Err(StoreError::NewerFormat { found, supported })
    } else {
        Ok(database.connection)
    }
}

pub(super) fn read_rows<Id: From<String>, T: DeserializeOwned>(
    connection: &Connection,
    table: &'static str,
) -> Result<Vec<(Id, T)>, StoreError> {
    let mut query = connection.prepare(&format!("SELECT id, record FROM {table}"))?;
    let mut rows = Vec::new();
    for row in query.query_map([], |row| Ok((row.get::<_, String>(0)?, row.get::<_, String>(1)?)))? {
        let (id, record) = row?;
        let record = parse(table, &id, &record)?;
        rows.push((id.into(), record));
    }
    Ok(rows)
}

fn parse<T: DeserializeOwned>(table: &'static str, id: &str, record: &str) -> Result<T, StoreError> {
    serde_json::from_str(record).map_err(|cause| StoreError::Damaged { table, id: id.into(), cause: cause.to_string() })
}

pub(super) fn write<Id: Deref<Target = str>, T: Serialize + ?Sized>(
    transaction: &Transaction,
    table: &str,
    rows: &[(&Id, Option<&T>)],
) -> rusqlite::Result<()> {
    let mut put = transaction
        .prepare_cached(&format!("INSERT INTO {table} VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2"))?;
    let mut delete = transaction.prepare_cached(&format!("DELETE FROM {table} WHERE id = ?"))?;
    for &(id, record) in rows {
        let id: &str = id;
        match record {
            Some(record) => put.execute((id, serde_json::to_string(record).expect("a record is plain data")))?,
            None => delete.execute([id])?,
        };
    }
    Ok(())
}
