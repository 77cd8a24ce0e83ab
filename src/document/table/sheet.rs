//! A sheet of a workbook, and its assembly within limits.

use std::collections::BTreeMap;
use std::ops::Range;

use super::row::{Cell, Row};

/// A few bytes of a workbook can repeat a cell billions of times. These limits count for all its sheets together.
const MOST_CELLS: u64 = 4_000_000;
const MOST_TEXT_BYTES: u64 = 128 << 20;

pub struct Sheet {
    pub name: String,
    pub rows: Vec<Row>,
}

#[derive(Default)]
pub struct Sheets {
    pub done: Vec<Sheet>,
    /// Of the sheet that is being read, by row and column from 0.
    cells: BTreeMap<(u32, u32), Cell>,
    cell_count: u64,
    text_bytes: u64,
}

impl Sheets {
    pub fn cell(&self, row: u32, column: u32) -> Option<&Cell> {
        self.cells.get(&(row, column))
    }

    /// Gives each cell of a block this value.
    pub fn fill(&mut self, rows: Range<u32>, columns: Range<u32>, cell: &Cell) -> Result<(), String> {
        let count = (rows.len() as u64 * columns.len() as u64).clamp(1, MOST_CELLS + 1);
        self.cell_count += count;
        self.text_bytes += count * cell.text().map_or(0, str::len) as u64;
        if self.cell_count > MOST_CELLS || self.text_bytes > MOST_TEXT_BYTES {
            return Err(format!(
                "has more than the limit of {MOST_CELLS} cells or {} MB of text",
                MOST_TEXT_BYTES >> 20
            ));
        }
        // A block with no columns may still have billions of rows.
        for row in rows.take(count as usize) {
            self.cells.extend(columns.clone().map(|column| ((row, column), cell.clone())));
        }
        Ok(())
    }

    pub fn end_sheet(&mut self, name: String) {
        let mut rows: Vec<Row> = Vec::new();
        for ((row, column), cell) in std::mem::take(&mut self.cells) {
            let number = u64::from(row) + 1;
            match rows.last_mut().filter(|last| last.number == number) {
                Some(last) => last.cells.push((column as usize, cell)),
                None => rows.push(Row { number, cells: vec![(column as usize, cell)] }),
            }
        }
        self.done.push(Sheet { name, rows });
    }
}
