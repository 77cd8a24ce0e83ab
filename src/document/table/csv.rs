//! Rows of CSV.

use csv::{ReaderBuilder, StringRecord};

use super::row::{Cell, Row};

/// A line with fewer cells than this is more likely a line of a note than a row.
const LEAST_CELLS: usize = 3;

/// `width` is the header's number of cells, once that is known.
pub fn csv_rows(text: &str, delimiter: u8, width: Option<usize>) -> impl Iterator<Item = Row> {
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
        Some(Row { number: start.line() + empty_lines as u64, cells: cells(&record, written, delimiter, width) })
    });
    rows.filter(|row| !row.cells.is_empty())
}

/// The reader forgives a quote that is not closed, and runs on to the next quote or the end of the file. A cell that
/// holds a delimiter or a line break is sound only if `written` has it in proper quotes.
fn cells(record: &StringRecord, mut written: &str, delimiter: u8, width: Option<usize>) -> Vec<(usize, Cell)> {
    let mut cells = Vec::new();
    for (column, text) in record.iter().enumerate() {
        if text.trim_end_matches('\n').contains(['\n', delimiter.into()]) {
            // Spaces after the closing quote count as part of the cell.
            let Some(rest) = after_quoted(written, text).or_else(|| after_quoted(written, text.trim_end())) else {
                cells.push((column, Cell::OpenQuote));
                break;
            };
            if width.is_some_and(|width| holds_other_cells(record, column, delimiter.into(), width)) {
                cells.push((column, Cell::StrayQuotes));
                break;
            }
            written = rest;
        }
        cells.extend(Cell::of(text).map(|cell| (column, cell)));
    }
    // A quote at the very end has swallowed nothing, but its cell is not blank either.
    let is_last_blank = record.iter().next_back().is_some_and(|text| text.trim().is_empty());
    if is_last_blank && written.trim_end().ends_with(&format!("{}\"", char::from(delimiter))) {
        cells.push((record.len() - 1, Cell::OpenQuote));
    }
    cells
}

/// Two quotes that were meant as ditto marks or inches make one valid cell of all that stands between them. That shows
/// in lines which would be whole rows without the quotes.
fn holds_other_cells(record: &StringRecord, column: usize, delimiter: char, width: usize) -> bool {
    let (text, after) = (&record[column], record.len() - column - 1);
    let unquoted = format!("{0}{text}{1}", delimiter.to_string().repeat(column), delimiter.to_string().repeat(after));
    let widths: Vec<usize> =
        unquoted.lines().filter(|line| !line.trim().is_empty()).map(|line| line.split(delimiter).count()).collect();
    let are_whole = widths.iter().all(|&cells| cells == widths[0] && cells >= width);
    if !text.contains('\n') {
        return are_whole && record.len() < width && text.starts_with(delimiter) && text.ends_with(delimiter);
    }
    // Rows may leave out their last cells, but a ditto mark still stands below the other.
    let ends_in_its_column = widths.last() == Some(&record.len());
    are_whole || ends_in_its_column && widths.iter().all(|&cells| cells >= LEAST_CELLS)
}

fn after_quoted<'a>(written: &'a str, text: &str) -> Option<&'a str> {
    written.split_once(&format!("\"{}\"", text.replace('"', "\"\""))).map(|(_, rest)| rest)
}
