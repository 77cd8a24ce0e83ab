//! Excel's workbooks.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, Xlsx, XlsxError};

use super::row::Cell;
use super::sheet::{Sheet, Sheets};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn read(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut sheets = Sheets::default();
    for sheet in workbook.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        read_cells(&mut workbook, &sheet.name, &mut sheets)?;
        // A cell that is merged down a column stands for each of its rows.
        for merged in workbook.merge_cells_by_sheet_name(&sheet.name).map_err(unreadable)? {
            let (row, column) = merged.start;
            if let Some(cell) = sheets.cell(row, column).cloned() {
                sheets.fill(row..merged.end.0.saturating_add(1), column..column.saturating_add(1), &cell)?;
            }
        }
        sheets.end_sheet(sheet.name);
    }
    Ok(sheets.done)
}

/// Reads cell by cell. Calamine's ranges hold the blank cells too, which one stray cell can make millions.
fn read_cells(workbook: &mut Workbook, sheet: &str, sheets: &mut Sheets) -> Result<(), String> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    while let Some(found) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
        let (row, column) = found.pos;
        let cell = match found.value {
            DataRef::Empty if found.formula.is_some() => Some(Cell::never_computed()),
            value => to_cell(value),
        };
        if let Some(cell) = cell {
            sheets.fill(row..row.saturating_add(1), column..column.saturating_add(1), &cell)?;
        }
    }
    Ok(())
}

fn to_cell(value: DataRef) -> Option<Cell> {
    match value {
        DataRef::Empty => None,
        DataRef::Int(number) => Cell::of(&number.to_string()),
        DataRef::Float(number) => Cell::of(&number.to_string()),
        DataRef::Bool(value) => Cell::of(&value.to_string()),
        DataRef::SharedString(text) => Cell::of(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::of(&text),
        DataRef::DateTime(moment) => Some(moment_cell(moment)),
        DataRef::Error(error) => Some(Cell::failed(&error.to_string())),
    }
}

/// Excel counts days. A time of day is a fraction of one, and a time after midnight may be a little more than one.
fn moment_cell(moment: ExcelDateTime) -> Cell {
    const MOST_DAYS_OF_A_CLOCK_TIME: f64 = 7.0;
    if moment.is_duration() || moment.as_f64() < MOST_DAYS_OF_A_CLOCK_TIME {
        return Cell::clock_time(moment.as_f64() * 86_400.0);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    Cell::Text(format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}"))
}

fn unreadable(error: XlsxError) -> String {
    format!("is no .xlsx or .ods workbook that can be read: {error}")
}
