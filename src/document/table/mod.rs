//! Rows of cells, from CSV or from a workbook. All cells become text, and dates become ISO 8601.

mod csv;
mod ods;
mod row;
mod sheet;
mod workbook;
mod xlsx;

pub use csv::csv_rows;
pub use row::{Cell, Row};
pub use sheet::Sheet;
pub use workbook::{is_workbook, read_workbook};
