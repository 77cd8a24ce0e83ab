//! Reads the values of each task, and gives the tasks with their times on one clock.

use std::path::Path;

use jiff::ZonedDateTime;

use super::days::{self, Window};
use super::doubts::{self, Number};
use super::format::ListFormat;
use super::json;
use super::keys::TASK_KEYS;
use super::moment::{Moment, Notation, without_unit};
use super::record::Records;
use super::sheet::SheetReader;
use super::timeline::{PlanTime, Timeline};
use crate::document::table::{is_workbook, read_workbook};
use crate::document::{Field, Tree, decode, read_bytes};
use crate::input::findings::Findings;
use crate::model::{Millis, Spellings, Task, empty_as_none};

const BOUNDS: [&str; 2] = ["earliest", "latest"];

#[derive(Default)]
pub struct TaskList {
    entries: Vec<Entry>,
    notation: Notation,
    /// Whether some tasks could not be read. Each of those has its error.
    pub has_gaps: bool,
}

struct Entry {
    place: String,
    task: Task,
    window: Window,
}

/// What the tasks of a list are wanted for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Carry,
    Cancel,
}

impl TaskList {
    /// Reads CSV, a workbook, JSON Lines, or YAML or JSON that is a list or has one under `tasks`.
    pub fn read(path: &Path, format: &ListFormat, purpose: Purpose, findings: &mut Findings) -> Self {
        findings.set_file(path);
        let Some(bytes) = findings.ok_or_note(read_bytes(path)) else { return Self::default() };
        Self::of_bytes(&bytes, path, format, purpose, findings)
    }

    /// The same for a file that has been uploaded. Only the ending of its `name` counts.
    pub fn of_bytes(bytes: &[u8], name: &Path, format: &ListFormat, purpose: Purpose, findings: &mut Findings) -> Self {
        let extension = name.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let mut records = read_records(bytes, &extension, format, purpose, findings);
        if let (Some(records), Purpose::Cancel) = (&mut records, purpose) {
            // The list that sent the tasks must still cancel them when its times have become ambiguous.
            records.remove_keys(&BOUNDS);
        }
        if records.as_ref().is_some_and(|records| records.rows.is_empty() && !records.has_gaps) {
            findings.warn("has no tasks");
        }
        records.map(|records| Self::of_records(records, true, findings)).unwrap_or_default()
    }

    /// Reads tasks that have the task keys and no others, as those of a scenario do.
    pub fn of_items(list: &Field, findings: &mut Findings) -> Self {
        Self::of_records(json::read_items(list, findings), false, findings)
    }

    fn of_records(records: Records, is_exported: bool, findings: &mut Findings) -> Self {
        let times = records.rows.iter().flat_map(|(_, row)| BOUNDS.map(|key| Field::root(row).get(key).text()));
        let notation = Notation::of(times.flatten(), records.decimal);
        let mut list = Self { entries: Vec::new(), notation, has_gaps: records.has_gaps };
        let mut numbers = Vec::new();
        for (place, row) in records.rows {
            list.add(place, &Field::root(&row), &mut numbers, findings);
        }
        numbers.retain(|_| !records.has_unit);
        let is_mixed = list.moments().any(|moment| !matches!(moment, Moment::Seconds(_)));
        match doubts::ambiguity(&numbers, is_exported) {
            Some(cause) => findings.problem(cause),
            None => doubts::reminder(&numbers, is_mixed, is_exported).into_iter().for_each(|text| findings.warn(text)),
        }
        list
    }

    /// A task with a bad time or priority stays in the list without it, so that those that refer to it get no error.
    fn add(&mut self, place: String, row: &Field, numbers: &mut Vec<Number>, findings: &mut Findings) {
        let mut note = |cause| findings.problem(format!("{place}: {cause}"));
        let has_known_keys = row.only_keys(&TASK_KEYS).map_err(&mut note).is_ok();
        let is_map = matches!(row.tree, Tree::Map(_) | Tree::Null);
        let task = is_map.then(|| read_names(row).map_err(&mut note).ok()).flatten();
        // If a key is misspelt, its value is not also missing.
        let Some(task) = task.filter(|task| has_known_keys || task.check(Millis::ZERO).is_ok()) else {
            self.has_gaps = true;
            return;
        };
        let priority = row.get("priority").optional(Field::whole).map_err(&mut note).ok().flatten().unwrap_or(0);
        let window = BOUNDS.map(|key| {
            let field = row.get(key);
            let moment = read_moment(&field, self.notation).map_err(&mut note).ok().flatten();
            numbers.extend(moment.and_then(|moment| plain_number(moment, field.text(), || format!("{place}: {key}"))));
            moment
        });
        let task = Task { priority: priority.clamp(i32::MIN.into(), i32::MAX.into()) as i32, ..task };
        self.entries.push(Entry { place, task, window });
    }

    /// Whether some of its times mean nothing without a time zone.
    pub fn has_local_times(&self) -> bool {
        self.moments().any(|moment| matches!(moment, Moment::Clock(_) | Moment::Dated(_, None)))
    }

    fn moments(&self) -> impl Iterator<Item = Moment> {
        self.entries.iter().flat_map(|entry| entry.window).flatten()
    }

    /// Gives each task with its place in the file, and with its times counted from `start`. Names are spelt as the
    /// site spells them.
    pub fn counted_from(self, start: Option<&str>, site: Spellings, findings: &mut Findings) -> Vec<(String, Task)> {
        let start = start.and_then(|text| findings.ok_or_note(self.read_start(text)));
        let timeline = PlanTime::new(start, &self.moments().collect::<Vec<_>>());
        self.on_timeline(&timeline, site, findings)
    }

    fn read_start(&self, text: &str) -> Result<Moment, String> {
        let start = self.notation.parse(text).map_err(|cause| format!("start: {cause}"))?;
        doubts::ambiguity(plain_number(start, Some(text), || "start".into()).as_slice(), false).map_or(Ok(start), Err)
    }

    /// Gives the tasks for a running node, and whether their times are relative. They are if all are plain
    /// seconds. Otherwise they are Unix times.
    pub fn for_node(self, now: &ZonedDateTime, findings: &mut Findings) -> (Vec<Task>, bool) {
        let first_with =
            |test: fn(Moment) -> bool| self.entries.iter().find(|it| it.window.into_iter().flatten().any(test));
        let absolute = first_with(|moment| !matches!(moment, Moment::Seconds(_)));
        let relative = first_with(|moment| matches!(moment, Moment::Seconds(time) if time != Millis::ZERO));
        if let Some((absolute, relative)) = absolute.zip(relative) {
            findings.problem(format!(
                "{}: seconds cannot be sent in one list with clock times or dates, such as that of {}",
                relative.place, absolute.place
            ));
        }
        let is_relative = absolute.is_none();
        let tasks = self.on_timeline(now, Spellings::default(), findings);
        (tasks.into_iter().map(|(_, task)| task).collect(), is_relative)
    }

    fn on_timeline(
        mut self,
        timeline: &impl Timeline,
        mut spellings: Spellings,
        findings: &mut Findings,
    ) -> Vec<(String, Task)> {
        let windows = self.entries.iter_mut().map(|entry| (entry.place.as_str(), &mut entry.window));
        findings.ok_or_note(days::settle(windows, timeline.start()));
        let timed = |Entry { place, mut task, window }| {
            let window = timeline.window(window).map_err(|cause| format!("{place}: {cause}"));
            [task.earliest, task.latest] = findings.ok_or_note(window).unwrap_or_default();
            spellings.unify(&mut task);
            (place, task)
        };
        self.entries.into_iter().map(timed).collect()
    }
}

fn read_records(
    bytes: &[u8],
    extension: &str,
    format: &ListFormat,
    purpose: Purpose,
    findings: &mut Findings,
) -> Option<Records> {
    let sheets = SheetReader { format, needs_trips: purpose == Purpose::Carry };
    if is_workbook(bytes) {
        return sheets.read_workbook(findings.ok_or_note(read_workbook(bytes))?, findings);
    }
    let text = findings.ok_or_note(decode(bytes, format.encoding, format.channel.how_to_decode()))?;
    let mut records = match extension {
        "jsonl" | "ndjson" if !text.trim_start().starts_with('[') => json::read_lines(&text, findings),
        _ if json::is_json_lines(&text) => json::read_lines(&text, findings),
        "yaml" | "yml" | "json" | "jsonl" | "ndjson" => json::read_document(&text, findings)?,
        _ => return sheets.read_csv(&text, findings),
    };
    json::rename_keys(&mut records, format);
    Some(records)
}

fn read_names(row: &Field) -> Result<Task, String> {
    let name = |key| row.get(key).name_or_empty();
    Ok(Task {
        id: name("id")?.into(),
        pickup: empty_as_none::read(name("pickup")?),
        dropoff: name("dropoff")?,
        group: empty_as_none::read(name("group")?),
        shelf: empty_as_none::read(name("shelf")?),
        after: row.get("after").names()?.into_iter().map(Into::into).collect(),
        needs: row.get("needs").names()?,
        agv: empty_as_none::read(name("agv")?),
        ..Task::default()
    })
}

/// `text` is `None` for a number of YAML or JSON.
fn plain_number(moment: Moment, text: Option<&str>, place: impl FnOnce() -> String) -> Option<Number> {
    let Moment::Seconds(time) = moment else { return None };
    let text = text.map_or_else(|| time.seconds().to_string(), |text| text.trim().into());
    without_unit(&text).is_none().then(|| Number { place: place(), text, seconds: time.seconds() })
}

fn read_moment(field: &Field, notation: Notation) -> Result<Option<Moment>, String> {
    match field.text() {
        Some("") => Ok(None),
        Some(text) => notation.parse(text).map(Some).map_err(|cause| field.error(cause)),
        None => field.optional(|field| Ok(Moment::Seconds(Millis::from_seconds(field.number()?)))),
    }
}
