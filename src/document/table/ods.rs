//! OpenDocument spreadsheets. Calamine reads them too, but it loses merged cells, and a small file can make it take
//! gigabytes.

use jiff::SignedDuration;

use super::row::Cell;
use super::sheet::{Sheet, Sheets};
use crate::document::field::Field;
use crate::document::xml::{Piece, Xml};

const MOST_SPACES: u32 = 100;

/// `content` is the archive's `content.xml`.
pub fn read(content: &str) -> Result<Vec<Sheet>, String> {
    let (mut xml, mut sheets) = (Xml::new(content), Sheets::default());
    let (mut sheet_name, mut rows, mut column) = (String::new(), 0..0_u32, 0_u32);
    while let Some(piece) = xml.next_piece()? {
        match piece {
            Piece::Start { name, attributes } => {
                let attributes = Field::root(&attributes);
                match name.as_str() {
                    "table" => {
                        sheet_name = attributes.get("name").name_or_empty()?;
                        rows = 0..0;
                    }
                    "table-row" => {
                        rows = rows.end..rows.end.saturating_add(count(&attributes, "number-rows-repeated")?);
                        column = 0;
                    }
                    "table-cell" | "covered-table-cell" => {
                        let columns = column..column.saturating_add(count(&attributes, "number-columns-repeated")?);
                        column = columns.end;
                        // A cell that is merged down a column stands for each of its rows, and hides what they hold.
                        let end = rows.end.saturating_add(count(&attributes, "number-rows-spanned")? - 1);
                        let cell = to_cell(&attributes, &read_shown_text(&mut xml)?);
                        if let Some(cell) = cell.filter(|_| name == "table-cell") {
                            sheets.fill(rows.start..end, columns, &cell)?;
                        }
                    }
                    _ => {}
                }
            }
            Piece::End { name } if name == "table" => sheets.end_sheet(std::mem::take(&mut sheet_name)),
            _ => {}
        }
    }
    Ok(sheets.done)
}

fn count(attributes: &Field, key: &str) -> Result<u32, String> {
    Ok(attributes.get(key).number_or(1.0, 1.0, u32::MAX.into())? as u32)
}

/// Reads to the end of a cell. Only its own paragraphs count, and not a comment or a drawing that hangs on it.
fn read_shown_text(xml: &mut Xml) -> Result<String, String> {
    let (mut text, mut depth, mut is_in_paragraph) = (String::new(), 0, false);
    while let Some(piece) = xml.next_piece()? {
        match piece {
            Piece::Start { name, attributes } => {
                is_in_paragraph |= depth == 0 && name == "p";
                depth += 1;
                match name.as_str() {
                    _ if !is_in_paragraph => {}
                    "p" | "line-break" => text.push('\n'),
                    "tab" => text.push('\t'),
                    "s" => text += &" ".repeat(count(&Field::root(&attributes), "c")?.min(MOST_SPACES) as usize),
                    _ => {}
                }
            }
            Piece::End { .. } if depth == 0 => break,
            Piece::End { .. } => {
                depth -= 1;
                is_in_paragraph &= depth > 0;
            }
            Piece::Text(more) if is_in_paragraph => text += &more,
            Piece::Text(_) => {}
        }
    }
    Ok(text)
}

fn to_cell(attributes: &Field, shown: &str) -> Option<Cell> {
    let attribute = |key| attributes.get(key).text();
    let is_formula = attribute("formula").is_some();
    if is_formula && (shown.trim().starts_with('#') || shown.trim().starts_with("Err:")) {
        return Some(Cell::failed(shown.trim()));
    }
    match attribute("value-type") {
        None if is_formula && shown.is_empty() => Some(Cell::never_computed()),
        Some("time") => match attribute("time-value").map(str::parse::<SignedDuration>) {
            Some(Ok(time)) => Some(Cell::clock_time(time.as_secs_f64())),
            _ => Cell::of(shown),
        },
        Some("date") => Cell::of(attribute("date-value").unwrap_or(shown)),
        Some("float" | "percentage" | "currency") => match attributes.get("value").number() {
            Ok(number) => Cell::of(&number.to_string()),
            Err(_) => Cell::of(shown),
        },
        _ => Cell::of(attribute("string-value").unwrap_or(shown)),
    }
}
