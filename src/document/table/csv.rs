//! Rows of CSV.

use csv::{ReaderBuilder, StringRecord};

use super::row::{Cell, Row};

pub fn csv_rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader =
        ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let rows = std::iter::from_fn(move || {
        let start = reader.position().clone();
        // Valid text in memory, with rows of any length, leaves the reader nothing to fail on.
        reader.read_record(&mut record).ok().filter(|&has_read| has_read)?;
        let written = text.get(start.byte() as usize..reader.position().byte() as usize).unwrap_or_default();
        // The reader lets a record begin at the empty lines above it.
        let empty_lines = written.bytes().take_while(|&byte| byte == b'\n').count();
        Some(Row { number: start.line() + empty_lines as u64, cells: cells(&record, written, delimiter) })
    });
    rows.filter(|row| !row.cells.is_empty())
}

/// The reader forgives a quote that is not closed, and runs on to the next quote or the end of the file. A cell that
/// holds a delimiter or a line break is sound only if `written` has it in proper quotes.
fn cells(record: &StringRecord, mut written: &str, delimiter: u8) -> Vec<(usize, Cell)> {
    let mut cells = Vec::new();
    for (column, text) in record.iter().enumerate() {
        if text.trim_end_matches('\n').contains(['\n', delimiter.into()]) {
            // Spaces after the closing quote count as part of the cell.
            let Some(rest) = after_quoted(written, text).or_else(|| after_quoted(written, text.trim_end())) else {
                cells.push((column, Cell::OpenQuote));
                break;
            };
            written = rest;
        }
        cells.extend(Cell::of(text).map(|cell| (column, cell)));
    }
    cells
}

fn after_quoted<'a>(written: &'a str, text: &str) -> Option<&'a str> {
    written.split_once(&format!("\"{}\"", text.replace('"', "\"\""))).map(|(_, rest)| rest)
}
