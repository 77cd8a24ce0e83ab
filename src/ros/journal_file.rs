//! A node's journal, with what the log and the exit code say of it.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::log::Log;
use super::node::{Failure, RosNode};
use super::state_path::StatePath;
use crate::model::AgvId;
use crate::store::{Journal, Section};

pub struct JournalFile {
    journal: Journal,
    /// As messages name it.
    name: String,
    /// Set while the last commit has failed.
    fault: Option<String>,
}

impl JournalFile {
    /// Opens the file that `parameter` names, or else the node's default one.
    pub fn open(ros: &mut RosNode, parameter: &str) -> Result<Self, Failure> {
        let path = StatePath::of(ros, parameter)?;
        let name = format!("journal {path}");
        let journal =
            Journal::open(path.0.as_deref()).map_err(|cause| Failure::BadInput(format!("{name}: {cause}")))?;
        ros.log.info(&format!("the journal is kept in {path}"));
        Ok(Self { journal, name, fault: None })
    }

    pub fn load<T: DeserializeOwned>(&self, section: Section) -> Result<BTreeMap<AgvId, T>, Failure> {
        self.journal.load(section).map_err(|cause| Failure::BadInput(format!("{}: {cause}", self.name)))
    }

    /// Tells whether the records are on the disk.
    pub fn store<T: Serialize>(&mut self, section: Section, records: &[(&AgvId, Option<&T>)], log: &mut Log) -> bool {
        let failure = self.journal.commit(section, records).err();
        self.fault = failure.map(|cause| format!("the journal cannot be written, so AGVs wait: {cause}"));
        self.fault.iter().for_each(|fault| log.error(fault));
        self.fault.is_none()
    }

    pub fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }
}
