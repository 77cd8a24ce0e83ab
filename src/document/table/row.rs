//! A row of a table.

use crate::document::hint::excerpt;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Trimmed, and not empty.
    Text(String),
    /// A formula that has failed or was never computed. It holds the cause.
    NoValue(String),
    /// It begins with a quote that is not closed, and so has swallowed what follows it.
    OpenQuote,
    /// It begins with a quote that has met another by chance, and so has swallowed the cells between them.
    StrayQuotes,
}

impl Cell {
    /// `None` for a blank cell.
    pub fn of(text: &str) -> Option<Self> {
        Some(text.trim()).filter(|text| !text.is_empty()).map(|text| Self::Text(text.into()))
    }

    /// Writes seconds since midnight as a clock time, which may run past 24:00.
    pub(super) fn clock_time(seconds: f64) -> Self {
        let millis = (seconds * 1e3).round() as i64;
        let (hours, minutes) = (millis.div_euclid(3_600_000), millis.rem_euclid(3_600_000) / 60_000);
        Self::Text(format!("{hours:02}:{minutes:02}:{:06.3}", millis.rem_euclid(60_000) as f64 / 1e3))
    }

    pub(super) fn failed(shown: &str) -> Self {
        Self::NoValue(format!("its formula gives {}", excerpt(shown)))
    }

    pub(super) fn never_computed() -> Self {
        Self::NoValue("its formula was never computed. Open the workbook in a spreadsheet, and save it".into())
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    /// The line of the file, or the row of the sheet, from 1.
    pub number: u64,
    /// The cells that are not blank, each with its column from 0. There is at least one.
    pub cells: Vec<(usize, Cell)>,
}

impl Row {
    pub fn texts(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().filter_map(|(column, cell)| Some((*column, cell.text()?)))
    }
}
