//! Warnings about times that can be read, but may not mean what they are read as.

use std::ops::Range;

use super::moment::Moment;
use super::timeline::{DAY, HALF_A_DAY, nearest_day};
use crate::model::Millis;

/// What a spreadsheet saves for the years 2020 to 2060, in a cell that is not formatted as a date.
const DAY_NUMBERS: Range<f64> = 43_831.0..58_441.0;
/// A deadline that is this long past is more likely tomorrow's.
const LONG_PAST: Millis = Millis::from_whole_seconds(4 * 3_600);

/// A time that is written as a plain number.
pub struct Number {
    pub place: String,
    pub text: String,
    pub seconds: f64,
}

impl Number {
    /// Its hours and minutes, if it could be a clock time without a colon: 0830, 830, 083000 or 8.30.
    fn as_clock(&self) -> Option<(u32, u32)> {
        let (hours, minutes) = match self.text.split_once(['.', ',']) {
            Some(parts) => parts,
            None if self.text.len() == 6 => self.text.get(..4)?.split_at_checked(2)?,
            None => self.text.split_at_checked(self.text.len().checked_sub(2)?)?,
        };
        let clock = (hours.parse().ok()?, minutes.parse().ok()?);
        (hours.len() <= 2 && minutes.len() == 2 && clock.0 <= 24 && clock.1 < 60).then_some(clock)
    }

    /// Nobody writes seconds with such a zero.
    fn is_padded(&self) -> bool {
        self.text.len() >= 4 && self.text.starts_with('0') && self.text.as_bytes()[1].is_ascii_digit()
    }

    /// 1430 is a usual time of day, and an odd number of seconds. 1200 and 1440 are usual numbers of seconds.
    fn is_odd_as_seconds(&self) -> bool {
        self.seconds % 100.0 != 0.0 && self.seconds % 60.0 != 0.0
    }
}

/// `is_mixed` tells whether the list also has clock times or dates. A scenario's own tasks are not `exported`, and
/// were written for this program.
pub fn about_numbers(numbers: &[Number], is_mixed: bool, is_exported: bool) -> Option<String> {
    let all = |test: &dyn Fn(&Number) -> bool| is_exported && numbers.iter().all(test);
    let are_working_hours =
        all(&|number| number.as_clock().is_some_and(|(hours, minutes)| hours >= 5 && minutes % 5 == 0));
    let is_suspect =
        |number: &Number| number.is_padded() || is_mixed || are_working_hours && number.is_odd_as_seconds();
    let suspect =
        numbers.iter().filter(|number| is_suspect(number)).find_map(|number| Some((number, number.as_clock()?)));
    if let Some((Number { place, text, seconds }, (hours, minutes))) = suspect {
        return Some(format!(
            "{place}: {text} is read as {seconds} seconds, as are all plain numbers. For a clock time, write {hours:02}:{minutes:02}"
        ));
    }
    let has_fractions = !is_mixed && numbers.iter().any(|number| number.seconds.fract() != 0.0);
    let are_days =
        all(&|number| DAY_NUMBERS.contains(&number.seconds)) || all(&|number| (0.0..1.0).contains(&number.seconds));
    (has_fractions && are_days).then(|| {
        "the times are read as seconds, but look like a spreadsheet's day numbers. If they are dates, format them so".into()
    })
}

/// Looks for clock times that would lie closer to the rest, or to the start, on another day.
pub fn about_the_day<'a>(
    windows: impl Iterator<Item = (&'a str, [Option<Moment>; 2])>,
    start: Millis,
) -> Option<String> {
    let mut spans = Vec::new();
    for (place, window) in windows {
        let clocks = window.map(|moment| if let Some(Moment::Clock(time)) = moment { Some(time) } else { None });
        // Whoever writes 25:00 has said which day is meant.
        if clocks.iter().flatten().any(|&time| time > DAY) {
            return None;
        }
        let [earliest, latest] = clocks.map(|clock| clock.map(|time| nearest_day(time, start)));
        let Some((from, to)) = earliest.or(latest).zip(latest.or(earliest)) else { continue };
        spans.push((from, if to < from { to + DAY } else { to }, place));
    }
    spans.sort_unstable();
    let &(first, mut reached, place) = spans.first()?;
    const REMEDY: &str = "If the shift runs past midnight, write dates, or give a plan its --start";
    if start - reached > LONG_PAST {
        return Some(format!("{place}: {} is read as past, and not as the next day. {REMEDY}", clock(reached)));
    }
    for (from, to, _) in spans {
        if from - reached > HALF_A_DAY {
            let (first, later) = (clock(first), clock(from));
            return Some(format!("{place}: {first} is read as coming before {later}, and not after it. {REMEDY}"));
        }
        reached = reached.max(to);
    }
    None
}

fn clock(time: Millis) -> String {
    let minutes = time.0.rem_euclid(DAY.0) / 60_000;
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}
