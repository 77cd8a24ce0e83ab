//! Keeps two AGVs from being sent for what may be one shelf.
//!
//! A task that names only a pickup takes whatever stands there, which may be the very shelf that another task names.
//! So two such tasks are rivals, and one waits until the other has ended. Tasks that both name a shelf are no
//! rivals, as the names tell. Nor are tasks that both name none, or no two AGVs could unload a truck.

use crate::model::LocationId;

/// What a task is sent for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    /// A store, so that the claim holds under each name of the place.
    pub pickup: LocationId,
    pub names_a_shelf: bool,
}

impl Claim {
    pub fn rival(self) -> Self {
        Self { names_a_shelf: !self.names_a_shelf, ..self }
    }
}
