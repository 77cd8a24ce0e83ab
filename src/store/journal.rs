//! The journal of an adapter: one JSON record for each AGV, in SQLite.

use std::collections::BTreeMap;
use std::path::Path;

use rusqlite::Connection;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::StoreError;
use super::database::{open_exclusively, read_rows, write};
use crate::model::AgvId;

const FORMAT_VERSION: i64 = 1;
/// "AGVJ", which tells the file from other SQLite files.
const APPLICATION_ID: i64 = 0x4147_564A;

pub struct Journal {
    connection: Connection,
}

impl Journal {
    /// Locks the file for this process. Without a path, nothing is kept.
    pub fn open(path: Option<&Path>) -> Result<Self, StoreError> {
        let connection = match path {
            Some(path) => open_exclusively(path, APPLICATION_ID, FORMAT_VERSION)?,
            None => Connection::open_in_memory()?,
        };
        // With a write-ahead log, a commit waits for the disk only once.
        connection.execute_batch(&format!(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; BEGIN;
             PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};
             CREATE TABLE IF NOT EXISTS agvs (id TEXT PRIMARY KEY, record TEXT NOT NULL); COMMIT;"
        ))?;
        Ok(Self { connection })
    }

    pub fn load<T: DeserializeOwned>(&self) -> Result<BTreeMap<AgvId, T>, StoreError> {
        Ok(read_rows(&self.connection, "agvs")?.into_iter().collect())
    }

    /// All of it or nothing, and on the disk when this returns.
    pub fn commit<T: Serialize>(&mut self, records: &[(&AgvId, &T)]) -> Result<(), StoreError> {
        let transaction = self.connection.transaction()?;
        let rows: Vec<_> = records.iter().map(|&(id, record)| (id, Some(record))).collect();
        write(&transaction, "agvs", &rows)?;
        Ok(transaction.commit()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Database;

    #[test]
    fn it_keeps_the_last_record_of_each_agv_for_one_process() {
        let folder = tempfile::tempdir().unwrap();
        let (path, [one, other]) = (folder.path().join("new/journal.db"), ["one", "other"].map(AgvId::from));
        let mut journal = Journal::open(Some(&path)).unwrap();
        journal.commit(&[(&one, &1), (&other, &2)]).unwrap();
        journal.commit(&[(&one, &3)]).unwrap();
        assert_eq!(Journal::open(Some(&path)).err(), Some(StoreError::Locked));
        drop(journal);
        assert_eq!(Journal::open(Some(&path)).unwrap().load(), Ok(BTreeMap::from([(one, 3), (other, 2)])));
        assert_eq!(Database::open(&path).err(), Some(StoreError::ForeignDatabase));
    }
}
