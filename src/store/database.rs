//! The state file: SQLite, with one JSON record in each row.
//!
//! It uses a rollback journal that is kept, and not a write-ahead log. A commit then needs no new
//! disk space while the file has free pages, so running work can be recorded on a full disk.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OptionalExtension, Transaction};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::site_mark::SiteMark;
use crate::dispatch::{Changes, Saved};

pub const FORMAT_VERSION: i64 = 1;
/// "AGVS", which tells the file from other SQLite files.
const APPLICATION_ID: i64 = 0x4147_5653;
const TABLES: [&str; 4] = ["meta", "tasks", "agvs", "shelves"];
const JOURNAL_MARGIN_BYTES: u64 = 128 << 10;
const DISK_FULL: &str = "the disk is full";

pub struct Database {
    connection: Connection,
}

fn explain(error: rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => "is held by another running node".into(),
        Some(ErrorCode::NotADatabase) => "is no state file".into(),
        Some(ErrorCode::DiskFull) => DISK_FULL.into(),
        _ => error.to_string(),
    }
}

impl Database {
    /// Takes the file for this process alone. Writes nothing, so one that is refused stays untouched.
    pub fn open(path: &Path) -> Result<Self, String> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(|cause| format!("its folder cannot be made: {cause}"))?;
        }
        let connection = Connection::open(path).map_err(explain)?;
        connection.busy_timeout(Duration::ZERO).map_err(explain)?;
        connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK;").map_err(explain)?;
        let database = Self { connection };
        database.check_format()?;
        Ok(database)
    }

    pub fn in_memory() -> Self {
        Self { connection: Connection::open_in_memory().expect("there is memory for an empty database") }
    }

    /// `None` in memory.
    pub(super) fn path(&self) -> Option<&str> {
        self.connection.path().filter(|path| !path.is_empty())
    }

    fn number(&self, query: &str) -> Result<i64, String> {
        self.connection.query_row(query, [], |row| row.get(0)).map_err(explain)
    }

    fn is_new(&self) -> Result<bool, String> {
        Ok(self.number("SELECT count(*) FROM sqlite_schema")? == 0)
    }

    fn check_format(&self) -> Result<(), String> {
        let version = self.number("PRAGMA user_version")?;
        if !self.is_new()? && self.number("PRAGMA application_id")? != APPLICATION_ID {
            Err("is no state file, but another program's database".into())
        } else if version > FORMAT_VERSION {
            Err(format!(
                "is from a newer version of agv_scheduler: its format is {version}, and this one reads {FORMAT_VERSION}"
            ))
        } else {
            Ok(())
        }
    }

    pub(super) fn load(&self, site: &SiteMark) -> Result<Saved, String> {
        if self.is_new()? {
            return Ok(Saved::default());
        }
        if let Some(stored) = self.meta::<SiteMark>("site")? {
            stored.check(site)?;
        }
        Ok(Saved {
            header: self.meta("header")?.unwrap_or_default(),
            tasks: self.rows("tasks")?.into_iter().map(|(_, record)| record).collect(),
            robots: self.rows("agvs")?,
            shelves: self.rows("shelves")?,
        })
    }

    fn meta<T: DeserializeOwned>(&self, id: &str) -> Result<Option<T>, String> {
        let query =
            self.connection.query_row("SELECT record FROM meta WHERE id = ?", [id], |row| row.get::<_, String>(0));
        query.optional().map_err(explain)?.map(|record| parse("meta", id, &record)).transpose()
    }

    fn rows<T: DeserializeOwned>(&self, table: &str) -> Result<Vec<(String, T)>, String> {
        let mut query = self.connection.prepare(&format!("SELECT id, record FROM {table}")).map_err(explain)?;
        let rows =
            query.query_map([], |row| Ok((row.get::<_, String>(0)?, row.get::<_, String>(1)?))).map_err(explain)?;
        rows.map(|row| {
            row.map_err(explain).and_then(|(id, record)| parse(table, &id, &record).map(|record| (id, record)))
        })
        .collect()
    }

    /// Makes the tables if they are missing, and notes the site as it is now.
    pub(super) fn adopt(&mut self, site: &SiteMark) -> Result<(), String> {
        self.connection
            .execute_batch("PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;")
            .map_err(explain)?;
        if !self.is_new()? && self.meta::<SiteMark>("site")?.as_ref() == Some(site) {
            return Ok(());
        }
        let tables = TABLES
            .map(|table| format!("CREATE TABLE IF NOT EXISTS {table} (id TEXT PRIMARY KEY, record TEXT NOT NULL);"));
        let version = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};");
        self.in_transaction(|transaction| {
            transaction
                .execute_batch(&(tables.concat() + &version + "CREATE TABLE IF NOT EXISTS ballast (bytes BLOB);"))?;
            write(transaction, "meta", &[("site", Some(site))])
        })
    }

    fn in_transaction(&mut self, work: impl FnOnce(&Transaction) -> rusqlite::Result<()>) -> Result<(), String> {
        let transaction = self.connection.transaction().map_err(explain)?;
        work(&transaction).and_then(|()| transaction.commit()).map_err(explain)
    }

    /// All of it or nothing, and on the disk when this returns.
    pub(super) fn commit(&mut self, changes: &Changes) -> Result<(), String> {
        self.in_transaction(|transaction| {
            write(transaction, "meta", &[("header", Some(changes.header))])?;
            write(transaction, "tasks", &changes.tasks)?;
            write(transaction, "agvs", &changes.robots)?;
            write(transaction, "shelves", &changes.shelves)
        })
    }

    /// Bytes that the file owns and does not use.
    pub(super) fn room(&self) -> Result<usize, String> {
        Ok((self.number("PRAGMA freelist_count")? * self.number("PRAGMA page_size")?) as usize)
    }

    /// Grows the file until it has `bytes` of room, and the journal to match.
    pub(super) fn make_room(&mut self, bytes: usize) -> Result<(), String> {
        self.stretch_journal(bytes.saturating_sub(self.room()?))?;
        const PIECE: usize = 1 << 16;
        self.in_transaction(|transaction| {
            (0..bytes.div_ceil(PIECE)).try_for_each(|_| {
                transaction.execute("INSERT INTO ballast VALUES (zeroblob(?))", [PIECE as i64]).map(drop)
            })
        })?;
        self.connection.execute_batch("DELETE FROM ballast").map_err(explain)
    }

    /// Makes the journal long enough for a commit that changes every page, of a file that is
    /// `growth` bytes longer. SQLite ignores what lies behind a journal's content.
    pub(super) fn stretch_journal(&self, growth: usize) -> Result<(), String> {
        let Some(path) = self.path() else { return Ok(()) };
        let file_bytes = (self.number("PRAGMA page_count")? * self.number("PRAGMA page_size")?) as u64 + growth as u64;
        let wanted = file_bytes + file_bytes / 64 + JOURNAL_MARGIN_BYTES;
        let stretch = || {
            let mut journal = File::options().append(true).create(true).open(format!("{path}-journal"))?;
            let length = journal.metadata()?.len();
            let mut zeros = io::repeat(0).take(wanted.saturating_sub(length));
            io::copy(&mut zeros, &mut journal).or_else(|error| journal.set_len(length).and(Err(error)))
        };
        stretch().map(drop).map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull => DISK_FULL.into(),
            _ => format!("its journal cannot grow: {error}"),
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

fn parse<T: DeserializeOwned>(table: &str, id: &str, record: &str) -> Result<T, String> {
    serde_json::from_str(record).map_err(|cause| format!("is damaged: {id:?} in {table}: {cause}"))
}

fn write<T: Serialize + ?Sized>(
    transaction: &Transaction,
    table: &str,
    rows: &[(&str, Option<&T>)],
) -> rusqlite::Result<()> {
    let mut put = transaction
        .prepare_cached(&format!("INSERT INTO {table} VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2"))?;
    let mut delete = transaction.prepare_cached(&format!("DELETE FROM {table} WHERE id = ?"))?;
    for &(id, record) in rows {
        match record {
            Some(record) => put.execute((id, serde_json::to_string(record).expect("a record is plain data")))?,
            None => delete.execute([id])?,
        };
    }
    Ok(())
}
