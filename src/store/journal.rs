//! The journal of the VDA 5050 bridge or the traffic node: JSON records by the ids of their AGVs.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::StoreError;
use super::tables::{Format, Tables};
use crate::model::AgvId;

const FORMAT: Format = Format {
    // "AGVJ"
    application_id: 0x4147_564A,
    version: 2,
    checked_since: 2,
    tables: &["agvs", "claims"],
    more_schema: "",
};

/// Each has at most one record for an AGV.
#[derive(Clone, Copy)]
pub enum Section {
    /// The commands under way.
    Jobs,
    /// The floor that traffic control keeps clear. Format 1 has none.
    Claims,
}

impl Section {
    fn table(self) -> &'static str {
        FORMAT.tables[self as usize]
    }
}

pub struct Journal {
    tables: Tables,
}

impl Journal {
    /// Locks the file for this process. Without a path, nothing outlasts the process.
    pub fn open(path: Option<&Path>) -> Result<Self, StoreError> {
        Ok(Self { tables: path.map_or_else(|| Ok(Tables::in_memory(&FORMAT)), |path| Tables::open(path, &FORMAT))? })
    }

    pub fn load<T: DeserializeOwned>(&self, section: Section) -> Result<BTreeMap<AgvId, T>, StoreError> {
        if matches!(section, Section::Claims) && !self.tables.has(section.table())? {
            return Ok(BTreeMap::new());
        }
        Ok(self.tables.rows(section.table())?.into_iter().collect())
    }

    /// All of it or nothing, and on the disk when this returns. `None` deletes a record.
    pub fn commit<T: Serialize>(
        &mut self,
        section: Section,
        records: &[(&AgvId, Option<&T>)],
    ) -> Result<(), StoreError> {
        self.tables.commit(|commit| commit.write(section.table(), records))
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
        journal.commit(Section::Jobs, &[(&one, Some(&1)), (&other, Some(&2))]).unwrap();
        journal.commit(Section::Jobs, &[(&one, Some(&3))]).unwrap();
        journal.commit(Section::Claims, &[(&one, Some(&4)), (&other, Some(&5))]).unwrap();
        journal.commit::<u32>(Section::Claims, &[(&one, None)]).unwrap();
        assert_eq!(Journal::open(Some(&path)).err(), Some(StoreError::Locked));
        drop(journal);
        let load = |section| Journal::open(Some(&path)).unwrap().load(section);
        assert_eq!(load(Section::Jobs), Ok(BTreeMap::from([(one, 3), (other.clone(), 2)])));
        assert_eq!(load(Section::Claims), Ok(BTreeMap::from([(other, 5)])));
        assert_eq!(Database::open(&path).err(), Some(StoreError::ForeignDatabase));
    }
}
