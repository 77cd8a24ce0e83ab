//! On which day each clock time lies: yesterday, today or tomorrow.

use super::moment::Moment;
use crate::model::Millis;

pub const DAY: Millis = Millis::from_whole_seconds(86_400);
pub const HALF_A_DAY: Millis = Millis(DAY.0 / 2);
/// A time that is no longer past than this is overdue. An earlier one may as well be tomorrow's.
const JUST_PAST: Millis = Millis::from_whole_seconds(4 * 3_600);

pub type Window = [Option<Moment>; 2];

/// A window that has only clock times, counted from today's midnight.
struct Span<'a> {
    from: Millis,
    to: Millis,
    place: &'a str,
    window: &'a mut Window,
}

impl Span<'_> {
    fn shift(&mut self, days: Millis) {
        (self.from, self.to) = (self.from + days, self.to + days);
        for (bound, time) in self.window.iter_mut().zip([self.from, self.to]) {
            if let Some(Moment::Clock(clock)) = bound {
                *clock = time;
            }
        }
    }

    fn has_just_ended_yesterday(&self, start: Millis) -> bool {
        start + DAY - self.to <= JUST_PAST
    }
}

/// Makes each clock time count from the midnight before `start`, which is a time of day, or `None` for a plan that has
/// not been given one. Fails if a time may as well lie on another day.
pub fn settle<'a>(
    windows: impl Iterator<Item = (&'a str, &'a mut Window)>,
    start: Option<Millis>,
) -> Result<(), String> {
    let now = start.unwrap_or_default();
    let (mut spans, mut names_its_days) = (Vec::new(), false);
    for (place, window) in windows {
        let [earliest, latest] =
            window.map(|bound| if let Some(Moment::Clock(time)) = bound { Some(time) } else { None });
        let Some((from, to)) = earliest.or(latest).zip(latest.or(earliest)) else { continue };
        // Whoever writes 25:00 has said which day is meant.
        names_its_days |= from.max(to) > DAY;
        let has_only_clock_times = window.iter().flatten().all(|bound| matches!(bound, Moment::Clock(_)));
        let to = if to < from && to + DAY - from <= HALF_A_DAY { to + DAY } else { to };
        let mut span = Span { from, to, place, window };
        span.shift(day_of(from, to, now));
        spans.extend(Some(span).filter(|_| has_only_clock_times && from <= to));
    }
    match start {
        _ if names_its_days => Ok(()),
        None => check_without_start(spans),
        // A start at midnight means the calendar day.
        Some(Millis::ZERO) => Ok(()),
        Some(start) => check_against(start, spans),
    }
}

/// A window that is open is the one meant. One that began over half a day ago is tomorrow's, as in a night shift.
fn day_of(from: Millis, to: Millis, start: Millis) -> Millis {
    if start > Millis::ZERO && (from..=to).contains(&(start + DAY)) {
        -DAY
    } else if start - from > HALF_A_DAY && start - to > JUST_PAST {
        DAY
    } else {
        Millis::ZERO
    }
}

/// The first of the sorted spans that begins over half a day after `reached`, and after all before it have ended.
fn after_gap(spans: &[Span], mut reached: Millis) -> Option<usize> {
    spans.iter().position(|span| {
        let gap = span.from - reached;
        reached = reached.max(span.to);
        gap > HALF_A_DAY
    })
}

fn check_without_start(mut spans: Vec<Span>) -> Result<(), String> {
    let refusal = |early: &Span, late: &Span| {
        let remedy = "Give the plan its --start, which may be 00:00, or write dates";
        Err(format!(
            "{}: {} may come before {}, or after it. {remedy}",
            early.place,
            clock(early.from),
            clock(late.from)
        ))
    };
    // A list that is in order but for one step back across midnight may be a night shift, however long.
    let steps_back: Vec<&[Span]> = spans.windows(2).filter(|pair| pair[1].from < pair[0].from).collect();
    if let [[late, early]] = steps_back[..]
        && late.from - early.from > HALF_A_DAY
        && spans[spans.len() - 1].from < spans[0].from
    {
        return refusal(early, late);
    }
    spans.sort_by_key(|span| span.from);
    let gap = spans.first().and_then(|first| after_gap(&spans, first.to));
    gap.map_or(Ok(()), |late| refusal(&spans[0], &spans[late]))
}

fn check_against(start: Millis, mut spans: Vec<Span>) -> Result<(), String> {
    let refusal = |span: &Span| {
        let (time, start) = (clock(span.to), clock(start));
        Err(format!("{}: seen from {start}, {time} may be past or still to come. Write it with its date", span.place))
    };
    spans.sort_by_key(|span| span.from);
    if let Some(gap) = after_gap(&spans, start) {
        let (early, late) = spans.split_at_mut(gap);
        let is_night_shift = early.first().is_some_and(|first| first.from < Millis::ZERO);
        if is_night_shift && late.iter().all(|span| span.has_just_ended_yesterday(start)) {
            late.iter_mut().for_each(|span| span.shift(-DAY));
            return Ok(());
        }
        let is_yesterdays = late.iter().find(|span| span.has_just_ended_yesterday(start));
        if let Some(span) = is_yesterdays.or(early.iter().find(|span| span.to < start)) {
            return refusal(span);
        }
    }
    // A time that is long past is overdue too, if others lead from it to the start.
    spans.sort_by_key(|span| span.to);
    let mut reached = start;
    for span in spans.iter().rev() {
        if reached - span.to > JUST_PAST {
            return refusal(span);
        }
        reached = reached.min(span.from);
    }
    Ok(())
}

fn clock(time: Millis) -> String {
    let minutes = time.0.rem_euclid(DAY.0) / 60_000;
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}
