//! What can be wrong with the state file or a journal. The `Display` completes a sentence about that file.

use rusqlite::ErrorCode;

use crate::dispatch::RestoreError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StoreError {
    #[error("is held by another running node")]
    Locked,
    #[error("is damaged, or is no file of agv_scheduler")]
    NotADatabase,
    #[error("is another program's database, or is damaged")]
    ForeignDatabase,
    #[error(
        "is from a newer version of agv_scheduler, or is damaged: its format is {found}, and this one reads {supported}"
    )]
    NewerFormat { found: i64, supported: i64 },
    #[error("is read-only, or is damaged")]
    ReadOnly,
    #[error("is damaged: {0}")]
    Damaged(String),
    #[error(transparent)]
    Restore(#[from] RestoreError),
    #[error("it is only kept in memory")]
    NoFile,
    #[error("the disk is full")]
    DiskFull,
    /// Any other failure of the disk or of SQLite.
    #[error("{0}")]
    Io(String),
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked,
            Some(ErrorCode::NotADatabase) => Self::NotADatabase,
            Some(ErrorCode::DatabaseCorrupt) => Self::Damaged(error.to_string()),
            Some(ErrorCode::DiskFull) => Self::DiskFull,
            _ => Self::Io(error.to_string()),
        }
    }
}
