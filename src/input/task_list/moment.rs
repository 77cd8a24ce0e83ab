//! Times as people write them: seconds, clock times, and dates with times.

use itertools::Itertools;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, civil::Time};

use super::date::WrittenDate;
use crate::document::excerpt;
use crate::model::Millis;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Seconds(Millis),
    /// Since midnight. It may run past 24:00.
    Clock(Millis),
    Dated(DateTime, Option<Offset>),
}

/// The habits of one file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Notation {
    pub decimal: Decimal,
    /// Whether 03/04 is the third of April, if another date of the file shows it.
    pub day_first: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Decimal {
    #[default]
    Point,
    Comma,
    Unknown,
}

impl Notation {
    pub fn of<'a>(times: impl Iterator<Item = &'a str>, decimal: Decimal) -> Self {
        let mut orders = times.filter_map(|text| WrittenDate::split(text)?.0.shows_day_first());
        Self { decimal, day_first: orders.all_equal_value().ok() }
    }

    pub fn parse(&self, text: &str) -> Result<Moment, String> {
        let text = text.trim();
        let unreadable = || format!("{} is no time. Write seconds (90), 08:30 or 2026-03-04 08:30", excerpt(text));
        if let Some((date, date_text, rest)) = WrittenDate::split(text) {
            let date = date.resolve(self.day_first, date_text)?;
            if rest.is_empty() {
                return Err(format!("{text:?} has no time of day"));
            }
            let (clock, offset) = split_offset(rest).ok_or_else(unreadable)?;
            let clock = SignedDuration::from_millis(clock_time(clock).ok_or_else(unreadable)?.0);
            let moment = date.to_datetime(Time::midnight()).checked_add(clock).map_err(|_| unreadable())?;
            Ok(Moment::Dated(moment, offset))
        } else if text.contains(':') || text.ends_with(['m', 'M']) {
            clock_time(text).map(Moment::Clock).ok_or_else(unreadable)
        } else {
            let number = self.plain_number(without_unit(text).unwrap_or(text))?;
            let seconds = number.parse().ok().filter(|seconds: &f64| seconds.is_finite());
            seconds.map(|seconds| Moment::Seconds(Millis::from_seconds(seconds))).ok_or_else(unreadable)
        }
    }

    /// The number with a decimal point and no grouping.
    fn plain_number(&self, text: &str) -> Result<String, String> {
        let text = text.replace([' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'], "").replace('\u{2212}', "-");
        let Some(last) = text.rfind(['.', ',']) else { return Ok(text) };
        let (whole, mark, rest) = (&text[..last], &text[last..=last], &text[last + 1..]);
        let is_group = |digits: &str| digits.len() == 3 && digits.bytes().all(|digit| digit.is_ascii_digit());
        let groups: Vec<&str> = whole.trim_start_matches('-').split(['.', ',']).collect();
        let is_grouped = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|digits| is_group(digits));
        if groups.len() > 1 && !is_grouped {
            return Ok(text);
        }
        let marks_thousands = match (self.decimal, mark) {
            _ if !is_grouped || !is_group(rest) => false,
            _ if groups.len() > 1 => whole.contains(mark),
            (Decimal::Point | Decimal::Unknown, ".") | (Decimal::Comma, ",") => false,
            (Decimal::Point, _) => true,
            _ => return Err(format!("{text:?} is ambiguous: the {mark:?} may mark thousands or decimals")),
        };
        Ok(format!("{}{}{rest}", whole.replace(['.', ','], ""), if marks_thousands { "" } else { "." }))
    }
}

/// The number of a time such as `8.30 s`.
pub fn without_unit(text: &str) -> Option<&str> {
    text.strip_suffix('s')
}

fn split_offset(text: &str) -> Option<(&str, Option<Offset>)> {
    if let Some(clock) = ["Z", "UTC", "GMT"].into_iter().find_map(|zone| text.strip_suffix(zone)) {
        return Some((clock, Some(Offset::UTC)));
    }
    let Some(sign) = text.rfind(['+', '-']) else { return Some((text, None)) };
    let digits = text[sign + 1..].replace(':', "");
    let number = i32::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() > 2 { number / 100 * 60 + number % 100 } else { number * 60 };
    let seconds = if text[sign..].starts_with('-') { -60 * minutes } else { 60 * minutes };
    Some((&text[..sign], Some(Offset::from_seconds(seconds).ok()?)))
}

pub fn clock_time(text: &str) -> Option<Millis> {
    let text = text.to_ascii_lowercase().replace("a.m.", "am").replace("p.m.", "pm").replace(',', ".");
    let (digits, half) = match (text.trim().strip_suffix("am"), text.trim().strip_suffix("pm")) {
        (Some(digits), _) => (digits, Some(0)),
        (_, Some(digits)) => (digits, Some(12)),
        _ => (text.as_str(), None),
    };
    let mut parts = digits.trim().splitn(3, ':');
    let (hours, minutes): (u16, u8) = (parts.next()?.parse().ok()?, parts.next().or(half.map(|_| "0"))?.parse().ok()?);
    let seconds: f64 = parts.next().unwrap_or("0").parse().ok()?;
    let hours = match half {
        Some(half) => (1..=12).contains(&hours).then_some(hours % 12 + half)?,
        None => hours,
    };
    (minutes < 60 && (0.0..60.0).contains(&seconds))
        .then(|| Millis::from_seconds(f64::from(hours) * 3_600.0 + f64::from(minutes) * 60.0 + seconds))
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    fn parse(text: &str, decimal: Decimal) -> Result<Moment, String> {
        Notation { decimal, day_first: None }.parse(text)
    }

    #[test]
    fn numbers_follow_the_habit_of_the_file() {
        let cases = [
            ("1200.5", Decimal::Comma, 1_200_500),
            ("1200,5", Decimal::Unknown, 1_200_500),
            ("1.200,5", Decimal::Comma, 1_200_500),
            ("1,200.5", Decimal::Point, 1_200_500),
            ("1 200", Decimal::Comma, 1_200_000),
            ("1,200", Decimal::Point, 1_200_000),
            ("1,200", Decimal::Comma, 1_200),
            ("1.200.000", Decimal::Comma, 1_200_000_000),
            ("0,125", Decimal::Unknown, 125),
            ("1,2E+03", Decimal::Comma, 1_200_000),
        ];
        for (text, decimal, millis) in cases {
            assert_eq!(parse(text, decimal), Ok(Moment::Seconds(Millis(millis))), "{text}");
        }
        assert!(parse("1.200", Decimal::Comma).unwrap_err().contains("ambiguous"));
        assert!(parse("1,2,3", Decimal::Point).unwrap_err().contains("is no time"));
    }

    #[test]
    fn clock_times_count_from_midnight() {
        for (text, seconds) in
            [("8:30", 30_600), ("12:05 AM", 300), ("1:00:30 pm", 46_830), ("25:00", 90_000), ("8 PM", 72_000)]
        {
            assert_eq!(parse(text, Decimal::Point), Ok(Moment::Clock(Millis::from_whole_seconds(seconds))), "{text}");
        }
        assert!(parse("8:61", Decimal::Point).is_err());
    }

    #[test]
    fn a_date_is_read_only_where_it_has_one_meaning() {
        let expected = Ok(Moment::Dated(date(2026, 3, 14).at(8, 30, 0, 0), None));
        for text in [
            "2026-03-14T08:30",
            "14.03.2026 08:30",
            "3/14/2026 8:30 AM",
            "14/03/2026, 08:30:00",
            "14.03.26 08:30",
            "14/03/26 8:30",
            "3/14/26 8:30\u{202f}AM",
            "14. 3. 2026 8:30",
            "20260314 08:30",
            "14-Mar-26 08:30",
            "Saturday, March 14th, 2026 at 8:30 am",
            "Sa., 14. März 2026 um 08:30",
            "14 de marzo de 2026 08:30",
            "2026-MAR-14 08:30",
            "14MAR2026 08:30",
        ] {
            assert_eq!(parse(text, Decimal::Point), expected, "{text}");
        }
        for text in ["03/04/2026 08:30", "03/04/26 08:30", "26-03-14 08:30"] {
            assert!(parse(text, Decimal::Point).unwrap_err().contains("ambiguous"), "{text}");
        }
        for text in ["14 Mar 08:30", "14 jui 2026 08:30", "14 Mar Apr 2026 08:30", "14 Foo 2026 08:30"] {
            assert!(parse(text, Decimal::Point).unwrap_err().contains("is no time"), "{text}");
        }
    }

    #[test]
    fn another_date_of_the_file_settles_the_order() {
        let notation = Notation::of(["13/04/2026 08:00", "14/13/2026 08:00"].into_iter(), Decimal::Point);
        assert_eq!(notation.parse("03/04/2026 08:30"), Ok(Moment::Dated(date(2026, 4, 3).at(8, 30, 0, 0), None)));
    }
}
