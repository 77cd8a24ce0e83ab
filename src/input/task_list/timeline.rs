//! Puts the times of a list on the clock of a plan, or on that of a running node.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, ZonedDateTime};

use super::days::{DAY, HALF_A_DAY, Window};
use super::moment::Moment;
use crate::model::{Millis, limits};

pub trait Timeline {
    /// The time of day at which the plan starts, if it has been given one, or at which the list is sent.
    fn start(&self) -> Option<Millis>;

    fn time(&self, moment: Moment) -> Result<Millis, String>;

    /// A clock time before the dated start of its window means the next day, if the window is then half a day at most.
    fn window(&self, [earliest, latest]: Window) -> Result<[Option<Millis>; 2], String> {
        let time = |moment: Option<Moment>| moment.map(|moment| self.time(moment)).transpose();
        let window = [time(earliest)?, time(latest)?];
        if let ([Some(from), Some(to)], Some(Moment::Clock(clock))) = (window, latest)
            && to < from
        {
            let next_day = self.time(Moment::Clock(clock + DAY))?;
            if (from..=from + HALF_A_DAY).contains(&next_day) {
                return Ok([Some(from), Some(next_day)]);
            }
        }
        Ok(window)
    }
}

/// Counts from the start of a plan.
pub struct PlanTime {
    /// The first offset from UTC that is given. Dates that have none are taken to have this one.
    offset: Option<Offset>,
    /// Of the first day, since 1970.
    midnight: Millis,
    start: Option<Millis>,
}

impl PlanTime {
    /// By default the start is the midnight before the first date.
    pub fn new(start: Option<Moment>, moments: &[Moment]) -> Self {
        let offset = start.iter().chain(moments).find_map(|moment| match moment {
            Moment::Dated(_, offset) => *offset,
            _ => None,
        });
        let since_1970 = Self { offset, midnight: Millis::ZERO, start: None };
        let date = |moment: &Moment| matches!(moment, Moment::Dated(..)).then(|| since_1970.time_of_day(*moment));
        let first = start.as_ref().and_then(date).or_else(|| first_in_reach(moments.iter().filter_map(date).collect()));
        let of_the_day =
            Self { midnight: Millis(first.map_or(0, |first| first.0.div_euclid(DAY.0) * DAY.0)), ..since_1970 };
        Self { start: start.map(|start| of_the_day.time_of_day(start)), ..of_the_day }
    }

    fn time_of_day(&self, moment: Moment) -> Millis {
        match moment {
            Moment::Seconds(time) | Moment::Clock(time) => time,
            Moment::Dated(time, own) => {
                civil_millis(time) + shift(self.offset) - shift(own.or(self.offset)) - self.midnight
            }
        }
    }
}

/// A date with a mistyped year must not become the start, or all the others would be refused in its place.
fn first_in_reach(mut dates: Vec<Millis>) -> Option<Millis> {
    dates.sort_unstable();
    let middle = *dates.get(dates.len() / 2)?;
    dates.into_iter().find(|&date| middle - date <= limits::HORIZON)
}

impl Timeline for PlanTime {
    fn start(&self) -> Option<Millis> {
        self.start
    }

    fn time(&self, moment: Moment) -> Result<Millis, String> {
        Ok(match moment {
            Moment::Seconds(time) => time,
            Moment::Clock(_) | Moment::Dated(..) => self.time_of_day(moment) - self.start.unwrap_or_default(),
        })
    }
}

/// Gives Unix times, and reads clock times and dates in its own time zone. Plain seconds stay as they are.
impl Timeline for ZonedDateTime {
    fn start(&self) -> Option<Millis> {
        Some(civil_millis(self.datetime()) - civil_millis(midnight(self.date())))
    }

    fn time(&self, moment: Moment) -> Result<Millis, String> {
        match moment {
            Moment::Seconds(time) => Ok(time),
            Moment::Clock(time) => {
                let since_midnight = SignedDuration::from_millis(time.0);
                unix_time(midnight(self.date()).saturating_add(since_midnight), self.time_zone())
            }
            Moment::Dated(time, None) => unix_time(time, self.time_zone()),
            Moment::Dated(time, offset) => Ok(civil_millis(time) - shift(offset)),
        }
    }
}

fn midnight(date: Date) -> DateTime {
    date.to_datetime(Time::midnight())
}

fn civil_millis(time: DateTime) -> Millis {
    Millis(time.duration_since(midnight(Date::constant(1970, 1, 1))).as_millis() as i64)
}

fn shift(offset: Option<Offset>) -> Millis {
    Millis::from_whole_seconds(offset.map_or(0, |offset| offset.seconds().into()))
}

fn unix_time(time: DateTime, zone: &TimeZone) -> Result<Millis, String> {
    let moment = zone.to_ambiguous_timestamp(time).unambiguous();
    let ambiguous = |_| format!("{time} is ambiguous, as the clocks change then. Add an offset, such as +01:00");
    moment.map(|moment| Millis(moment.as_millisecond())).map_err(ambiguous)
}
