//! A task list as a table, with a header row.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::doubts::are_times;
use super::format::ListFormat;
use super::headings::{Column, says_seconds, simplified};
use super::keys::TASK_KEYS;
use super::moment::Decimal;
use super::record::Records;
use crate::document::table::{Cell, Row, Sheet, csv_rows};
use crate::document::{Tree, excerpt, listed};
use crate::input::findings::Findings;

/// The header may stand below a title of this many rows.
const ROWS_ABOVE_HEADER: usize = 50;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// What each column holds that has a heading.
type Table = FxHashMap<usize, Column>;

pub struct SheetReader<'a> {
    pub format: &'a ListFormat,
    /// Whether the list must say where its tasks go. Ids are enough to cancel them.
    pub needs_trips: bool,
}

impl SheetReader<'_> {
    pub fn read_csv(&self, text: &str, findings: &mut Findings) -> Option<Records> {
        let tops =
            DELIMITERS.map(|delimiter| csv_rows(text, delimiter, None).take(ROWS_ABOVE_HEADER).collect::<Vec<_>>());
        let headers = DELIMITERS
            .into_iter()
            .zip(&tops)
            .filter_map(|(delimiter, top)| Some((self.find_header(top)?, delimiter, top)));
        let Some(((_, header), delimiter, top)) = headers.min_by_key(|&(rank, ..)| rank) else {
            self.note_no_header(tops.iter().flatten(), findings);
            return None;
        };
        let decimal = match delimiter {
            b',' => Decimal::Point,
            b';' => Decimal::Comma,
            _ => Decimal::Unknown,
        };
        let rows = csv_rows(text, delimiter, top[header].cells.last().map(|(column, _)| column + 1));
        Some(Records { decimal, ..self.read_rows(&rows.collect_vec(), header, "line", findings)? })
    }

    /// Reads the sheet that the format names, or else the only one that has tasks.
    pub fn read_workbook(&self, mut sheets: Vec<Sheet>, findings: &mut Findings) -> Option<Records> {
        if let Some(named) = &self.format.sheet {
            let names = listed(sheets.iter().map(|sheet| sheet.name.as_str()));
            sheets.retain(|sheet| simplified(&sheet.name) == simplified(named));
            if sheets.is_empty() {
                findings.problem(format!("has no sheet {named:?}. Its sheets are {names}"));
                return None;
            }
        }
        let with_header: Vec<(&Sheet, usize)> =
            sheets.iter().filter_map(|sheet| Some((sheet, self.find_header(&sheet.rows)?.1))).collect();
        let with_rows = with_header.iter().filter(|(sheet, header)| sheet.rows.len() > header + 1);
        let has_keys =
            |(sheet, header): &&(&Sheet, usize)| self.missing_key(&self.keys_in(&sheet.rows[*header])).is_none();
        let Ok(with_tasks) = with_rows.clone().filter(has_keys).at_most_one() else {
            let names = listed(with_rows.filter(has_keys).map(|(sheet, _)| sheet.name.as_str()));
            findings
                .problem(format!("has tasks on the sheets {names}. {}", self.format.channel.how_to_choose_a_sheet()));
            return None;
        };
        // With no sheet that has tasks, the first with a header shows what is wrong.
        let Some(&(sheet, header)) = with_tasks.or(with_header.first()) else {
            self.note_no_header(sheets.iter().flat_map(|sheet| sheet.rows.iter().take(ROWS_ABOVE_HEADER)), findings);
            return None;
        };
        for name in with_rows.map(|(other, _)| &other.name).filter(|&name| *name != sheet.name) {
            findings.warn(format!("the sheet {} is not read, as it lacks a column that tasks need", excerpt(name)));
        }
        let records = self.read_rows(&sheet.rows, header, "row", findings)?;
        Some(Records { decimal: Decimal::Unknown, ..records })
    }

    /// The widest row is the likeliest header.
    fn note_no_header<'a>(&self, rows: impl Iterator<Item = &'a Row>, findings: &mut Findings) {
        let widest = rows.min_by_key(|row| Reverse(row.cells.len()));
        let headings: Vec<&str> = widest.into_iter().flat_map(Row::texts).map(|(_, text)| text).collect();
        let found = (!headings.is_empty()).then(|| format!(" The headings found are {}.", listed(headings.clone())));
        findings.problem(format!(
            "has no header row with task keys.{} {}. The keys are {}",
            found.unwrap_or_default(),
            self.format.channel.how_to_map(),
            TASK_KEYS.join(", ")
        ));
        let unread = headings.into_iter().filter(|heading| self.format.key_of(heading).is_none());
        findings.unread_columns.extend(unread.map(String::from));
    }

    /// The row that shows the most task keys, after that count. The best of several gives the least pair.
    fn find_header(&self, rows: &[Row]) -> Option<(Reverse<usize>, usize)> {
        let counts = rows.iter().take(ROWS_ABOVE_HEADER).map(|row| self.keys_in(row).len()).zip(0..);
        counts.filter(|&(keys, _)| keys >= 2).map(|(keys, row)| (Reverse(keys), row)).min()
    }

    fn keys_in(&self, row: &Row) -> Vec<&'static str> {
        row.texts().filter_map(|(_, text)| self.format.key_of(text)).unique().collect()
    }

    /// `noun` is what the file's user calls a row.
    fn read_rows(&self, rows: &[Row], header: usize, noun: &str, findings: &mut Findings) -> Option<Records> {
        let place = |row: &Row| format!("{noun} {}", row.number);
        let (above, [header, below @ ..]) = rows.split_at_checked(header)? else { return None };
        if let Some(row) = above.iter().chain([header]).find(|row| has_open_quote(row)) {
            findings.problem(format!("{}: {OPEN_QUOTE}", place(row)));
            return None;
        }
        let table = self.read_header(header, findings)?;
        let is_time = |column| matches!(table.get(&column), Some(Column::Key("earliest" | "latest")));
        let has_unit = header.texts().any(|(column, heading)| is_time(column) && says_seconds(heading));
        let mut records = Records { has_unit, ..Records::default() };
        let rows: Vec<&Row> = below.iter().filter(|row| !repeats(header, row)).collect();
        let mut wide = above.iter().filter(|row| row.cells.len() >= 3 && 2 * row.cells.len() > header.cells.len());
        if let Some(row) = wide.clone().find(|row| is_like_a_task(row, &rows, &table)) {
            let remedy = "Move the header above it, or delete it";
            findings.problem(format!(
                "{}: looks like a task, but the header is in {}. {remedy}",
                place(row),
                place(header)
            ));
            records.has_gaps = true;
        } else if let Some(row) = wide.next() {
            findings.warn(format!("{}: is not read, nor any other above the header in {}", place(row), place(header)));
        }
        for row in &rows {
            match findings.ok_or_note(read_row(row, &table).map_err(|cause| format!("{}: {cause}", place(row)))) {
                Some(values) => records.rows.push((place(row), values)),
                None => records.has_gaps = true,
            }
        }
        let missing = self.missing_key(&self.keys_in(header)).filter(|_| !records.rows.is_empty());
        if let Some(key) = missing {
            let found = listed(header.texts().map(|(_, text)| text));
            let how_to_map = self.format.channel.how_to_map();
            findings.problem(format!("has no column for {key}. Its headings are {found}. {how_to_map}"));
        } else if self.needs_trips {
            self.check_unread_times(header, &rows, &table, findings);
        }
        missing.is_none().then_some(records)
    }

    /// A list whose deadlines stand under an unknown heading would get a plan that heeds none of them.
    fn check_unread_times(&self, header: &Row, rows: &[&Row], table: &Table, findings: &mut Findings) {
        let cells = || rows.iter().flat_map(|row| row.texts());
        let is_deadline = |column| matches!(table.get(&column), Some(Column::Key("latest") | Column::DateOf("latest")));
        if cells().any(|(column, _)| is_deadline(column)) {
            return;
        }
        let unread = cells().filter(|(column, _)| table.get(column) == Some(&Column::Unread)).into_group_map();
        let holds_times = |column| unread.get(&column).is_some_and(|texts| are_times(texts));
        for (_, heading) in header.texts().filter(|&(column, _)| holds_times(column)) {
            findings.problem(format!(
                "has no deadlines, but the column {} holds times and is not read. {}, \
                 where KEY may be latest, earliest or ignore",
                excerpt(heading),
                self.format.channel.how_to_map()
            ));
        }
    }

    fn read_header(&self, header: &Row, findings: &mut Findings) -> Option<Table> {
        let known_problems = findings.problems.len();
        let (indices, headings): (Vec<usize>, Vec<&str>) = header.texts().unzip();
        let columns = self.format.read_headings(&headings, findings);
        (findings.problems.len() == known_problems).then(|| indices.into_iter().zip(columns).collect())
    }

    fn missing_key(&self, keys: &[&str]) -> Option<&'static str> {
        let has = |key| keys.contains(&key);
        let lacks_pickup = self.needs_trips && !has("pickup") && !has("shelf");
        let lacks = [("id", !has("id")), ("pickup", lacks_pickup), ("dropoff", self.needs_trips && !has("dropoff"))];
        lacks.into_iter().find_map(|(key, is_missing)| is_missing.then_some(key))
    }
}

const OPEN_QUOTE: &str = "a quote is not closed, so what follows it cannot be read";
const STRAY_QUOTES: &str = "a quote makes one cell of all the cells up to the next quote. If it is a ditto mark, \
                            write the value in its place";

fn has_open_quote(row: &Row) -> bool {
    row.cells.iter().any(|(_, cell)| *cell == Cell::OpenQuote)
}

/// A list that was printed in pages has its header more than once.
fn repeats(header: &Row, row: &Row) -> bool {
    let simple = |(column, text)| (column, simplified(text));
    row.cells.len() == header.cells.len() && row.texts().map(simple).eq(header.texts().map(simple))
}

/// Sorting a sheet can put its header among the tasks. Unlike a title, a task names locations that `others` name too.
fn is_like_a_task(row: &Row, others: &[&Row], table: &Table) -> bool {
    let is_location =
        |&(column, _): &(usize, &str)| matches!(table.get(&column), Some(Column::Key("pickup" | "dropoff")));
    let is_named = |name| {
        others.is_empty()
            || others.iter().copied().flat_map(Row::texts).filter(is_location).any(|(_, other)| other == name)
    };
    row.texts().filter(is_location).any(|(_, name)| is_named(name))
}

fn read_row(row: &Row, table: &Table) -> Result<Tree, String> {
    let (mut values, mut dates) = (Vec::new(), Vec::new());
    for (index, cell) in &row.cells {
        let (key, is_date, text) = match (table.get(index), cell) {
            (_, Cell::OpenQuote) => return Err(format!("column {}: {OPEN_QUOTE}", index + 1)),
            (_, Cell::StrayQuotes) => return Err(format!("column {}: {STRAY_QUOTES}", index + 1)),
            (Some(Column::Ignored | Column::Unread), _) | (None, Cell::NoValue(_)) => continue,
            (None, Cell::Text(text)) => {
                return Err(format!("{} stands in column {}, which has no heading", excerpt(text), index + 1));
            }
            (Some(Column::Key(key) | Column::DateOf(key)), Cell::NoValue(cause)) => {
                return Err(format!("{key}: {cause}"));
            }
            (Some(Column::Key(key)), Cell::Text(text)) => (*key, false, text),
            (Some(Column::DateOf(key)), Cell::Text(text)) => (*key, true, text),
        };
        if matches!(text.as_str(), "\"" | "〃") {
            return Err(format!("{key}: write the value in place of the ditto mark"));
        }
        if text.contains('\n') {
            return Err(format!("{key}: runs over several lines. Is a quote not closed?"));
        }
        if is_date { &mut dates } else { &mut values }.push((key, text.clone()));
    }
    for (key, date) in dates {
        // A workbook gives a date as its midnight.
        let date = date.trim_end_matches("T00:00:00.000").trim_end_matches("T00:00:00");
        match values.iter_mut().find(|(other, _)| *other == key) {
            Some((_, time)) => *time = format!("{date} {time}"),
            None => values.push((key, date.into())),
        }
    }
    Ok(Tree::Map(values.into_iter().map(|(key, text)| (key.into(), to_value(key, text))).collect()))
}

fn to_value(key: &str, text: String) -> Tree {
    if !matches!(key, "after" | "needs") {
        return Tree::Text(text);
    }
    let names = text.split([',', ';', '|']).map(str::trim).filter(|name| !name.is_empty());
    Tree::List(names.map(|name| Tree::Text(name.into())).collect())
}
