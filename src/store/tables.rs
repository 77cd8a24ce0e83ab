//! An SQLite file with one JSON record in each row, which is only opened if it is whole.
//!
//! SQLite has no checksums. So the table `checksum` holds the sum of those of all rows, which each commit adjusts by
//! the rows that it changes.
//!
//! It uses a rollback journal that is kept, and not a write-ahead log. The file alone then has every commit, whereas
//! SQLite takes a damaged log for a shorter one. And a commit needs no new disk space while the file has free pages.

use std::fs::{self, File};
use std::ops::Deref;
use std::path::Path;
use std::time::Duration;

use rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
use rusqlite::{Connection, ErrorCode, MAIN_DB, OptionalExtension, Transaction};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::StoreError;
use super::whole_file::{folder_of, with_ending, write_whole};

/// No file of SQLite's is shorter than this many bytes.
const SMALLEST_PAGE: u64 = 512;

/// A kind of file. Each version only adds tables, rows and fields, so a migration makes what a file lacks.
pub struct Format {
    /// Tells it from other SQLite files.
    pub application_id: i64,
    pub version: i64,
    /// The first version that has a checksum.
    pub checked_since: i64,
    pub tables: &'static [&'static str],
    /// Makes the tables that hold no records.
    pub more_schema: &'static str,
}

pub struct Tables {
    pub connection: Connection,
    format: &'static Format,
    is_prepared: bool,
}

impl Tables {
    /// Locks the file for this process. It writes nothing to one that exists, so a refused file stays untouched.
    pub fn open(path: &Path, format: &'static Format) -> Result<Self, StoreError> {
        create_if_missing(path, format)?;
        // SQLite would take a file this short for a new one, and delete its journal.
        if length_of(path)? < SMALLEST_PAGE {
            return Err(StoreError::Damaged("it is empty or cut short".into()));
        }
        let tables = Self { connection: Connection::open(path)?, format, is_prepared: false };
        // An older format may have a write-ahead log, which closing would merge into the file.
        tables.connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        tables.connection.busy_timeout(Duration::ZERO)?;
        tables.check(path)?;
        Ok(tables)
    }

    pub fn in_memory(format: &'static Format) -> Self {
        let connection = Connection::open_in_memory().expect("there is memory for an empty database");
        let mut tables = Self { connection, format, is_prepared: false };
        tables.prepare_for_writing().expect("there is memory for empty tables");
        tables
    }

    fn check(&self, path: &Path) -> Result<(), StoreError> {
        let Format { application_id, version: supported, checked_since, .. } = *self.format;
        let lock = self.connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK;");
        lock.map_err(while_reading)?;
        let found = self.number("PRAGMA user_version")?;
        if self.number("PRAGMA application_id")? != application_id {
            return Err(StoreError::ForeignDatabase);
        } else if found > supported {
            return Err(StoreError::NewerFormat { found, supported });
        } else if self.connection.is_readonly(MAIN_DB)? {
            return Err(StoreError::ReadOnly);
        } else if length_of(path)? % self.number("PRAGMA page_size")? as u64 != 0 {
            return Err(StoreError::Damaged("it is cut short".into()));
        }
        let verdict = self.connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get::<_, String>(0));
        let verdict = verdict.map_err(while_reading)?;
        if verdict != "ok" {
            return Err(StoreError::Damaged(verdict.lines().last().unwrap_or_default().into()));
        }
        // A flipped bit can make the version look older.
        let is_checked = found >= checked_since || self.has("checksum")?;
        let sum = || sum_of_all(&self.connection, self.format).map_err(while_reading);
        if is_checked && self.number("SELECT sum FROM checksum")? != sum()? {
            return Err(StoreError::Damaged("its content does not match its checksum".into()));
        }
        Ok(())
    }

    pub fn has(&self, table: &str) -> Result<bool, StoreError> {
        self.connection.table_exists(None, table).map_err(while_reading)
    }

    pub fn number(&self, query: &str) -> Result<i64, StoreError> {
        self.connection.query_row(query, [], |row| row.get(0)).map_err(while_reading)
    }

    pub fn row<T: DeserializeOwned>(&self, table: &str, id: &str) -> Result<Option<T>, StoreError> {
        let record = record_of(&self.connection, table, id).map_err(while_reading)?;
        record.map(|record| parse(table, id, &record)).transpose()
    }

    pub fn rows<Id: From<String>, T: DeserializeOwned>(&self, table: &str) -> Result<Vec<(Id, T)>, StoreError> {
        let mut query = self.connection.prepare(&format!("SELECT id, record FROM {table}")).map_err(while_reading)?;
        let mut rows = Vec::new();
        for row in query.query_map([], |row| Ok((row.get::<_, String>(0)?, row.get::<_, String>(1)?)))? {
            let (id, record) = row.map_err(while_reading)?;
            let record = parse(table, &id, &record)?;
            rows.push((id.into(), record));
        }
        Ok(rows)
    }

    /// Migrates an older format.
    pub fn prepare_for_writing(&mut self) -> Result<(), StoreError> {
        let Format { application_id, version, tables, more_schema, .. } = *self.format;
        self.connection
            .execute_batch("PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;")?;
        if self.number("PRAGMA user_version")? != version {
            let transaction = self.connection.transaction()?;
            for table in tables {
                let columns = "id TEXT PRIMARY KEY, record TEXT NOT NULL";
                transaction.execute_batch(&format!("CREATE TABLE IF NOT EXISTS {table} ({columns})"))?;
            }
            transaction.execute_batch(&format!(
                "{more_schema} CREATE TABLE IF NOT EXISTS checksum (sum INTEGER NOT NULL); DELETE FROM checksum;
                 PRAGMA application_id = {application_id}; PRAGMA user_version = {version};"
            ))?;
            transaction.execute("INSERT INTO checksum VALUES (?)", [sum_of_all(&transaction, self.format)?])?;
            transaction.commit()?;
        }
        self.is_prepared = true;
        Ok(())
    }

    /// All of it or nothing, and on the disk when this returns. The first one migrates an older format.
    pub fn commit(&mut self, write: impl FnOnce(&mut Commit) -> rusqlite::Result<()>) -> Result<(), StoreError> {
        if !self.is_prepared {
            self.prepare_for_writing()?;
        }
        let mut commit = Commit { transaction: self.connection.transaction()?, change_of_sum: 0 };
        write(&mut commit)?;
        commit.transaction.prepare_cached("UPDATE checksum SET sum = sum + ?")?.execute([commit.change_of_sum])?;
        Ok(commit.transaction.commit()?)
    }

    /// The bytes of a file that holds the last commit. Nobody else can read the file itself, as it is locked.
    pub fn copy(&mut self) -> Result<Vec<u8>, StoreError> {
        Ok(self.connection.serialize(MAIN_DB)?.to_vec())
    }
}

pub struct Commit<'a> {
    transaction: Transaction<'a>,
    change_of_sum: i64,
}

impl Commit<'_> {
    /// A row with `None` is deleted.
    pub fn write<Id: Deref<Target = str>, T: Serialize + ?Sized>(
        &mut self,
        table: &str,
        rows: &[(&Id, Option<&T>)],
    ) -> rusqlite::Result<()> {
        let put = format!("INSERT INTO {table} VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2");
        let mut put = self.transaction.prepare_cached(&put)?;
        let mut delete = self.transaction.prepare_cached(&format!("DELETE FROM {table} WHERE id = ?"))?;
        for &(id, record) in rows {
            let id: &str = id;
            let new = record.map(|record| serde_json::to_string(record).expect("a record is plain data"));
            let sum = |record: &Option<String>| record.as_ref().map_or(0, |record| checksum([table, id, record]));
            self.change_of_sum += sum(&new) - sum(&record_of(&self.transaction, table, id)?);
            match new {
                Some(record) => put.execute((id, record))?,
                None => delete.execute([id])?,
            };
        }
        Ok(())
    }
}

/// A new file appears with its tables, so an empty one is always one that has lost its content.
fn create_if_missing(path: &Path, format: &'static Format) -> Result<(), StoreError> {
    if path.exists() {
        return Ok(());
    }
    let path = &fs::read_link(path).map_or(path.into(), |target| folder_of(path).join(target));
    let bytes = Tables::in_memory(format).copy()?;
    let folder = fs::create_dir_all(folder_of(path)).and_then(|()| File::open(folder_of(path)));
    let folder = folder.map_err(|cause| StoreError::Io(format!("its folder cannot be made: {cause}")))?;
    // Two nodes may start at once. Some network file systems have no such lock.
    let _ = folder.lock();
    if path.exists() {
        return Ok(());
    }
    // SQLite would apply these to the new file, if an earlier one has left them.
    for ending in ["-journal", "-wal"] {
        let _ = fs::remove_file(with_ending(path, ending));
    }
    write_whole(path, &bytes).map_err(|cause| StoreError::Io(format!("cannot be made: {cause}")))
}

fn length_of(path: &Path) -> Result<u64, StoreError> {
    Ok(fs::metadata(path).map_err(|cause| StoreError::Io(cause.to_string()))?.len())
}

/// The queries fit every sound file. So if one fails, and the disk is not the cause, the file is.
fn while_reading(error: rusqlite::Error) -> StoreError {
    match error.sqlite_error_code() {
        None | Some(ErrorCode::Unknown | ErrorCode::TooBig) => StoreError::Damaged(error.to_string()),
        Some(ErrorCode::ReadOnly) => StoreError::ReadOnly,
        Some(_) => error.into(),
    }
}

fn record_of(connection: &Connection, table: &str, id: &str) -> rusqlite::Result<Option<String>> {
    let mut query = connection.prepare_cached(&format!("SELECT record FROM {table} WHERE id = ?"))?;
    query.query_row([id], |row| row.get(0)).optional()
}

fn parse<T: DeserializeOwned>(table: &str, id: &str, record: &str) -> Result<T, StoreError> {
    serde_json::from_str(record).map_err(|cause| StoreError::Damaged(format!("{id:?} in {table}: {cause}")))
}

/// It is never zero, so no row can vanish unnoticed.
fn checksum(table_id_and_record: [&str; 3]) -> i64 {
    let mut hasher = crc32fast::Hasher::new();
    for text in table_id_and_record {
        hasher.update(text.as_bytes());
        hasher.update(&[0]);
    }
    i64::from(hasher.finalize()) + 1
}

/// The definitions of the tables count as rows too.
fn sum_of_all(connection: &Connection, format: &Format) -> rusqlite::Result<i64> {
    let schema = ("", "SELECT name, sql FROM sqlite_schema WHERE sql NOT NULL AND name NOT LIKE 'sqlite%'".into());
    let mut sum = 0;
    for (table, query) in format.tables.iter().map(|&table| (table, format!("SELECT * FROM {table}"))).chain([schema]) {
        let mut query = connection.prepare(&query)?;
        let sums =
            query.query_map([], |row| Ok(checksum([table, row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_str()?])));
        sum += sums?.sum::<rusqlite::Result<i64>>()?;
    }
    Ok(sum)
}
