//! Plans and sites for people to read.

mod board;
mod crowding;
mod device_state;
mod drawing;
mod html;
mod shapes;
mod site_rows;
mod summary;
mod table;
mod track;

pub use board::{Board, Phase, Stretch};
pub use crowding::crowding_warning;
pub use device_state::{DeviceState, describe_device};
pub use drawing::draw_site;
pub use html::{live_page, report_page};
pub use shapes::{Equipment, EquipmentKind, Shape, closure_shapes};
pub use summary::{count, summarise_plan};
pub use table::plan_as_csv;
