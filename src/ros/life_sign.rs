//! A file by which a node that is restarted at once knows that it has no rival, without listening for one.
//!
//! The node that works alone in its role keeps the file locked, and its time current.

use std::fs::File;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

pub struct LifeSign {
    path: PathBuf,
    /// `None` while another node on this machine has the file, or if it cannot be made.
    locked: Option<File>,
}

impl LifeSign {
    /// Also tells how long ago the last node that had the file was seen alive, if that has crashed.
    pub fn take(path: PathBuf) -> (Self, Option<Duration>) {
        let locked = File::options().write(true).open(&path).ok().filter(|file| file.try_lock().is_ok());
        let age = locked.as_ref().and_then(|file| file.metadata().ok()?.modified().ok()?.elapsed().ok());
        (Self { path, locked }, age)
    }

    /// A failure only makes the next start slower.
    pub fn renew(&mut self, is_alone: bool) {
        if self.locked.is_none() && is_alone {
            let _ = self.path.parent().map(std::fs::create_dir_all);
            let file = File::options().append(true).create(true).open(&self.path);
            self.locked = file.ok().filter(|file| file.try_lock().is_ok());
        }
        let time = if is_alone { SystemTime::now() } else { SystemTime::UNIX_EPOCH };
        self.locked.iter().for_each(|file| drop(file.set_modified(time)));
    }
}

impl Drop for LifeSign {
    fn drop(&mut self) {
        if self.locked.is_some() {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}
