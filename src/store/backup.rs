//! A copy of the state file, taken while the node runs.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use super::error::StoreError;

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
        let path_ending = |ending: &str| {
            let mut path = self.state_file.clone().into_os_string();
            path.push(format!(".{label}.{ending}"));
            PathBuf::from(path)
        };
        let (partial, path) = (path_ending("partial"), path_ending("backup"));
        let mut file = File::create_new(&partial)?;
        let written =
            file.write_all(&self.bytes).and_then(|()| file.sync_all()).and_then(|()| std::fs::rename(&partial, &path));
        written.inspect_err(|_| drop(std::fs::remove_file(&partial))).map(|()| path)
    }
}
