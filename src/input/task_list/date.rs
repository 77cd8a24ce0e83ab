//! Dates as people write them.

use itertools::Itertools;
use jiff::civil::Date;

/// English, German, French, Spanish, Italian, Dutch and Portuguese. A month may be cut to three letters or more.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
                        montag dienstag mittwoch donnerstag freitag samstag sonntag";
/// The T of ISO 8601, the endings of ordinals, and small words.
const FILLERS: [&str; 11] = ["t", "st", "nd", "rd", "th", "er", "at", "of", "um", "de", "à"];

/// The numbers of a date, of which the order may still be open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WrittenDate {
    /// The year, the month and the day.
    Plain([u16; 3]),
    /// Such as 03/04/2026. The two numbers are the day and the month, in either order.
    YearLast { first: u16, second: u16, year: u16 },
    /// Such as 26-03-14, which has the year at either end.
    Ambiguous,
}

impl WrittenDate {
    /// The date at the head of `text`, its own text, and the clock time that follows it.
    pub fn split(text: &str) -> Option<(Self, &str, &str)> {
        let hours = text.find(':').map(|colon| text[..colon].trim_end_matches(|sign: char| sign.is_ascii_digit()));
        let (date, clock) = text.split_at(hours.map_or(text.len(), str::len));
        Some((Self::parse(date, !clock.is_empty())?, date.trim().trim_end_matches([',', 'T']), clock))
    }

    fn parse(text: &str, has_clock: bool) -> Option<Self> {
        let mut month = None;
        for word in text.split(|sign: char| !sign.is_alphabetic()).filter(|word| !word.is_empty()) {
            let word = word.to_lowercase();
            let is_weekday = word.len() >= 2 && WEEKDAYS.split_whitespace().any(|day| day.starts_with(&word));
            if !is_weekday && !FILLERS.contains(&word.as_str()) && month.replace(month_of(&word)?).is_some() {
                return None;
            }
        }
        let numbers: Vec<&str> = text.split(|sign: char| !sign.is_ascii_digit()).filter(|it| !it.is_empty()).collect();
        match (month, &numbers[..]) {
            (Some(month), &[year, day]) if year.len() == 4 => Some(Self::Plain([year_of(year)?, month, small(day)?])),
            (Some(month), &[day, year]) => Some(Self::Plain([year_of(year)?, month, small(day)?])),
            (None, &[all]) if all.len() == 8 && has_clock => Self::of_numbers([&all[..4], &all[4..6], &all[6..]], "-"),
            (None, &[first, second, third]) => {
                let mark = ["-", "/", "."].into_iter().find(|mark| text.matches(mark).count() >= 2)?;
                Self::of_numbers([first, second, third], mark)
            }
            _ => None,
        }
    }

    fn of_numbers([first, second, third]: [&str; 3], mark: &str) -> Option<Self> {
        if first.len() == 4 {
            return Some(Self::Plain([year_of(first)?, small(second)?, small(third)?]));
        }
        let (first, second, year) = (small(first)?, small(second)?, year_of(third)?);
        Some(match mark {
            "." => Self::Plain([year, second, first]),
            "-" if third.len() == 2 => Self::Ambiguous,
            _ => Self::YearLast { first, second, year },
        })
    }

    /// Whether this date shows that the day comes first, or that it does not.
    pub fn shows_day_first(self) -> Option<bool> {
        match self {
            Self::YearLast { first: 13..=31, second: 1..=12, .. } => Some(true),
            Self::YearLast { first: 1..=12, second: 13..=31, .. } => Some(false),
            _ => None,
        }
    }

    /// `day_first` is what the other dates of the file show. `text` is for the error.
    pub fn resolve(self, day_first: Option<bool>, text: &str) -> Result<Date, String> {
        let ambiguous = || format!("the date {text:?} is ambiguous. Write it as year-month-day, such as 2026-03-04");
        let [year, month, day] = match self {
            Self::Plain(numbers) => numbers,
            Self::YearLast { first, second, year } => {
                let is_moot = first == second || first.min(second) > 12;
                match self.shows_day_first().or(day_first).or(is_moot.then_some(true)).ok_or_else(ambiguous)? {
                    true => [year, second, first],
                    false => [year, first, second],
                }
            }
            Self::Ambiguous => return Err(ambiguous()),
        };
        Date::new(year as i16, month as i8, day as i8).map_err(|_| format!("there is no date {text:?}"))
    }
}

fn month_of(word: &str) -> Option<u16> {
    let fits = |names: &&str| word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word));
    MONTHS.iter().zip(1..).filter(|(names, _)| fits(names)).map(|(_, month)| month).exactly_one().ok()
}

fn small(digits: &str) -> Option<u16> {
    digits.parse().ok().filter(|_| digits.len() <= 2)
}

fn year_of(digits: &str) -> Option<u16> {
    match digits.len() {
        2 => small(digits).map(|year| 2_000 + year),
        4 => digits.parse().ok(),
        _ => None,
    }
}
