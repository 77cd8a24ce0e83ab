//! Plans and sites for people to read.

mod drawing;
mod summary;
mod table;

pub use drawing::draw_site;
pub use summary::{count, summarise_plan};
pub use table::plan_as_csv;
