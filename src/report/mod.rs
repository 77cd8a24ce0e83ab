//! Plans and sites for people to read.

mod board;
mod crowding;
mod drawing;
mod html;
mod summary;
mod table;
mod track;

pub use board::{Board, Phase, Stretch};
pub use crowding::crowding_warning;
pub use drawing::draw_site;
pub use html::{live_page, report_page};
pub use summary::{count, summarise_plan};
pub use table::plan_as_csv;
