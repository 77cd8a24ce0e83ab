//! Plain numbers that may not be meant as seconds, and other cells that may be meant as times.

use std::ops::Range;

use super::date::WrittenDate;
use super::moment::clock_time;

/// What a spreadsheet saves for the years 2020 to 2060, in a cell that is not formatted as a date.
const DAY_NUMBERS: Range<f64> = 43_831.0..58_441.0;
/// Shifts seldom begin before this hour, while a few seconds are usual.
const FIRST_WORKING_HOUR: u32 = 5;

/// A time that is written as a plain number, with no unit.
pub struct Number {
    pub place: String,
    pub text: String,
    pub seconds: f64,
}

impl Number {
    fn decimals(&self) -> Option<&str> {
        self.text.split_once(['.', ',']).map(|(_, decimals)| decimals)
    }

    /// 1430 is a usual time of day, and an odd number of seconds. 1200 and 1440 are usual numbers of seconds.
    fn is_odd_as_seconds(&self) -> bool {
        self.seconds % 100.0 != 0.0 && self.seconds % 60.0 != 0.0
    }

    /// YAML and spreadsheets keep 8.30 as 8.3. Half a second is more usual than ten to the hour.
    fn is_hours_and_minutes(&self) -> bool {
        as_clock(&self.text).zip(self.decimals()).is_some_and(|((hours, minutes), decimals)| {
            let first_hour = if decimals.len() == 2 { 1 } else { FIRST_WORKING_HOUR };
            hours >= first_hour && minutes % 5 == 0 && !matches!(decimals, "0" | "5")
        })
    }

    fn how_to_write(&self) -> Option<String> {
        let (hours, minutes) = as_clock(&self.text)?;
        Some(format!("For a clock time write {hours:02}:{minutes:02}, and for seconds {} s", self.text))
    }
}

/// Its hours and minutes, if the text could be a clock time without a colon: 0830, 830, 083000, 8.30 or 8.3.
fn as_clock(text: &str) -> Option<(u32, u32)> {
    let (hours, minutes) = match text.split_once(['.', ',']) {
        Some(parts) => parts,
        None if text.len() == 6 => text.get(..4)?.split_at_checked(2)?,
        None => text.split_at_checked(text.len().checked_sub(2)?)?,
    };
    let clock = (hours.parse().ok()?, format!("{minutes:0<2}").parse().ok()?);
    (hours.len() <= 2 && (1..=2).contains(&minutes.len()) && clock.0 <= 24 && clock.1 < 60).then_some(clock)
}

/// Whether it could be a clock time, and has a zero that nobody writes in a number: 0830 or 8.30.
fn is_padded_clock(text: &str) -> bool {
    let has_zero = matches!(text.as_bytes(), [b'0', b'0'..=b'9', _, _, ..] | [.., b'.' | b',', _, b'0']);
    has_zero && as_clock(text).is_some()
}

/// Why the numbers cannot be taken for seconds, if so. A scenario's own tasks are not `exported` by a spreadsheet.
pub fn ambiguity(numbers: &[Number], is_exported: bool) -> Option<String> {
    let all = |test: &dyn Fn(&Number) -> bool| numbers.iter().all(test);
    // A list that also has 75.90 or 600.00 just writes its seconds with two decimals.
    let are_decimals_minutes = all(&|number| number.decimals().is_none() || as_clock(&number.text).is_some());
    let are_hours = all(&|number| (0.0..=24.0).contains(&number.seconds));
    let is_suspect = |number: &&Number| match number.decimals() {
        None => is_padded_clock(&number.text),
        Some(_) => {
            are_decimals_minutes && (is_padded_clock(&number.text) || are_hours && number.is_hours_and_minutes())
        }
    };
    if let Some(number) = numbers.iter().find(is_suspect) {
        return Some(format!("{}: {} is ambiguous. {}", number.place, number.text, number.how_to_write()?));
    }
    let are_days =
        all(&|number| DAY_NUMBERS.contains(&number.seconds)) || all(&|number| (0.0..1.0).contains(&number.seconds));
    let Number { place, text, .. } =
        numbers.iter().find(|number| is_exported && are_days && number.seconds.fract() != 0.0)?;
    Some(format!(
        "{place}: {text} looks like a spreadsheet's day number. Format the cells as dates or times, \
         or for seconds write {text} s"
    ))
}

/// Says that a number such as 1430 is read as seconds. `is_mixed` is whether the list also has clock times or dates.
pub fn reminder(numbers: &[Number], is_mixed: bool, is_exported: bool) -> Option<String> {
    let is_working_hour = |(hours, minutes): (u32, u32)| hours >= FIRST_WORKING_HOUR && minutes % 5 == 0;
    let are_working_hours =
        is_exported && numbers.iter().all(|number| as_clock(&number.text).is_some_and(is_working_hour));
    let whole = numbers.iter().filter(|number| number.decimals().is_none());
    whole.filter(|number| is_mixed || are_working_hours && number.is_odd_as_seconds()).find_map(|number| {
        Some(format!("{}: {} is read as seconds. {}", number.place, number.text, number.how_to_write()?))
    })
}

/// Whether the cells of a column are mostly clock times or dates, though perhaps not in a form that can be read.
pub fn are_times(texts: &[&str]) -> bool {
    let is_time = |text: &str| {
        let words: Vec<&str> = text.split_whitespace().collect();
        let has_clock = words.iter().any(|word| clock_time(&word.trim_end_matches('h').replace('h', ":")).is_some());
        // A bin such as 01-02-03 is no date.
        let is_date = WrittenDate::split(text).is_some_and(|(date, ..)| date != WrittenDate::Ambiguous);
        is_date || has_clock && words.len() <= 3 || clock_time(text).is_some()
    };
    let lack_colons =
        texts.iter().all(|text| as_clock(text).is_some()) && texts.iter().any(|text| is_padded_clock(text));
    lack_colons || 2 * texts.iter().filter(|text| is_time(text)).count() >= texts.len()
}
