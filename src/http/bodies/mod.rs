//! The JSON that several routes share. Doc comments on these types are also their OpenAPI description.

mod batch;
mod status;
mod task;
mod values;

pub use batch::Batch;
pub use status::{State, Status, TaskEntry};
pub use task::TaskBody;
pub use values::{Date, Name, Text, parse_object};
