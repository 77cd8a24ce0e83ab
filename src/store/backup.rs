//! A copy of the state file, taken while the node runs.

use std::io;
use std::path::PathBuf;

use super::error::StoreError;
use super::whole_file::{with_ending, write_whole};

/// It is in memory, so that another thread can write it out.
pub struct Backup {
    pub(super) state_file: PathBuf,
    pub(super) bytes: Vec<u8>,
}

impl Backup {
    /// Writes a copy under the present time. Gives its path, or a sentence about why there is none.
    pub fn write_as_of_now(copy: Result<Self, StoreError>) -> Result<PathBuf, String> {
        let copy = copy.map_err(|cause| format!("the state cannot be copied: {cause}"))?;
        let label = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%S%.3fZ").to_string();
        copy.write(&label).map_err(|cause| format!("the backup cannot be written: {cause}"))
    }

    /// Writes it beside the state file, with `label` in its name. Gives its path. The file is whole or not there.
    pub fn write(self, label: &str) -> io::Result<PathBuf> {
        let path = with_ending(&self.state_file, &format!(".{label}.backup"));
        write_whole(&path, &self.bytes).map(|()| path)
    }
}
