//! Which task key a heading stands for.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::format::{ListFormat, Mapping};
use super::keys::TASK_KEYS;
use crate::document::{did_you_mean, excerpt};
use crate::input::findings::Findings;
use crate::model::normal_form;

/// What warehouse systems call each key. Of two that a list has, the earlier one counts. A start time is left out on
/// purpose, as `earliest` bounds the end of a task.
const USUAL_HEADINGS: [(&str, &str); 11] = [
    (
        "id",
        "taskid taskno tasknumber task jobid jobno job missionid moveid transportid transportorder orderid orderno ordernumber order",
    ),
    (
        "pickup",
        "pickuplocation pickuppoint picklocation fromlocation fromloc frombin sourcelocation sourcebin from source origin",
    ),
    (
        "dropoff",
        "dropofflocation dropoffpoint droplocation tolocation toloc tobin destinationlocation destinationbin targetlocation deliverylocation to destination dest target",
    ),
    ("earliest", "earliesttime earliestdate earliestdelivery windowstart notbefore"),
    (
        "latest",
        "latesttime latestdate latestdelivery deadline duetime duedate duedatetime due dueby dueat deliverby windowend notafter",
    ),
    ("group", "groupid groupname"),
    ("shelf", "shelfid podid pod"),
    ("after", "predecessor predecessors dependson"),
    ("priority", "prio"),
    ("needs", "capability capabilities requires"),
    ("agv", "agvid robotid robot"),
];

const SECONDS: [&str; 4] = ["(s)", "[s]", "(sec)", "(seconds)"];

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    Key(&'static str),
    /// The day of the clock time in the column of this key.
    DateOf(&'static str),
    /// The user has said that it is not to be read.
    Ignored,
    /// Nothing says what it holds.
    Unread,
}

/// How strongly a heading claims its key. The least counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Mapped,
    Exact,
    Usual(usize),
}

impl ListFormat {
    pub(super) fn key_of(&self, heading: &str) -> Option<&'static str> {
        self.claim(&simplified(heading)).map(|(key, _)| key)
    }

    pub(super) fn ignores(&self, heading: &str) -> bool {
        self.mapping(&simplified(heading)).is_some_and(|mapping| mapping.key.is_none())
    }

    fn mapping(&self, simple: &str) -> Option<&Mapping> {
        self.columns.iter().find(|mapping| simplified(&mapping.heading) == simple)
    }

    fn claim(&self, simple: &str) -> Option<(&'static str, Claim)> {
        if let Some(mapping) = self.mapping(simple) {
            return Some((mapping.key?, Claim::Mapped));
        }
        let usual = |(key, names): (&'static str, &str)| {
            Some((key, Claim::Usual(names.split(' ').position(|name| name == simple)?)))
        };
        let exact = TASK_KEYS.into_iter().find(|key| *key == simple).map(|key| (key, Claim::Exact));
        exact.or_else(|| USUAL_HEADINGS.into_iter().find_map(usual))
    }

    /// Gives a column for each heading, and notes each that is not read.
    pub(super) fn read_headings(&self, headings: &[&str], findings: &mut Findings) -> Vec<Column> {
        let skipped = |heading: &&str| if self.ignores(heading) { Column::Ignored } else { Column::Unread };
        let mut columns: Vec<Column> = headings.iter().map(skipped).collect();
        let claims: Vec<_> = headings.iter().map(|heading| self.claim(&simplified(heading))).collect();
        for key in TASK_KEYS {
            let of_key = claims.iter().zip(0..).filter_map(|(claim, index)| match *claim {
                Some((claimed, claim)) if claimed == key => Some((claim, index)),
                _ => None,
            });
            settle(key, of_key.sorted().collect(), headings, &mut columns, findings);
        }
        let taken: FxHashSet<&str> = claims.iter().flatten().map(|(key, _)| *key).collect();
        for (heading, _) in
            headings.iter().zip(&claims).filter(|(heading, claim)| claim.is_none() && !self.ignores(heading))
        {
            let hint = did_you_mean(&simplified(heading), TASK_KEYS.into_iter().filter(|key| !taken.contains(key)));
            let (heading, keys, how_to_map) = (excerpt(heading), TASK_KEYS.join(", "), self.channel.how_to_map());
            if hint.is_empty() {
                findings
                    .warn(format!("the column {heading} is not read. {how_to_map}. The keys are {keys}, or ignore"));
            } else {
                findings.problem(format!("unknown column {heading}{hint}. {how_to_map}, where KEY may be ignore"));
            }
        }
        let unread = headings.iter().zip(&columns).filter(|(_, column)| **column == Column::Unread);
        findings.unread_columns.extend(unread.map(|(heading, _)| heading.to_string()));
        columns
    }
}

/// Gives the key to the first of the `rivals`. A time may also have its date in a column of its own.
fn settle(
    key: &'static str,
    mut rivals: Vec<(Claim, usize)>,
    headings: &[&str],
    columns: &mut [Column],
    findings: &mut Findings,
) {
    let is_date = |&(_, index): &(Claim, usize)| {
        let simple = simplified(headings[index]);
        simple.contains("date") && !simple.contains("time")
    };
    if matches!(key, "earliest" | "latest") {
        let date = match rivals[..] {
            [(Claim::Mapped, _), (Claim::Mapped, _), ..] => Some(usize::from(is_date(&rivals[1]))),
            [_, _, ..] => rivals.iter().position(is_date).filter(|_| !rivals.iter().all(is_date)),
            _ => None,
        };
        if let Some((_, index)) = date.map(|date| rivals.remove(date)) {
            columns[index] = Column::DateOf(key);
        }
    }
    let Some((&(claim, first), others)) = rivals.split_first() else { return };
    columns[first] = Column::Key(key);
    for &(other_claim, other) in others {
        let [first, other] = [first, other].map(|index| excerpt(headings[index]));
        if other_claim == claim {
            findings.problem(format!("the column of {key} is given twice: as {first}, and as {other}"));
        } else {
            findings.warn(format!("the column {other} is not read, as {first} gives {key}"));
        }
    }
}

/// Without case, spaces, joining signs and a unit of seconds.
pub fn simplified(heading: &str) -> String {
    let joined = joined(heading);
    SECONDS.into_iter().find_map(|unit| joined.strip_suffix(unit)).unwrap_or(&joined).into()
}

pub fn says_seconds(heading: &str) -> bool {
    SECONDS.into_iter().any(|unit| joined(heading).ends_with(unit))
}

fn joined(heading: &str) -> String {
    let is_filler = |sign: char| sign.is_whitespace() || "_-.:;*\"".contains(sign);
    normal_form(heading).to_lowercase().replace('#', "no").replace(is_filler, "")
}
