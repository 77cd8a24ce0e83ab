//! Reads files as text, as a tree of YAML or JSON, as XML, or as a table. It knows nothing of what they mean.

mod encoding;
mod field;
mod hint;
pub mod table;
mod text;
mod tree;
pub mod xml;
mod yaml_events;
mod yaml_limits;

pub use encoding::Encoding;
pub use field::Field;
pub use hint::{did_you_mean, excerpt, listed};
pub use text::{decode, decode_unicode, read_bytes, read_text};
pub use tree::{Tree, write_yaml};
