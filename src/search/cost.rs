//! How good a timetable is.

use super::{Objective, Timetable};
use crate::model::{Millis, Problem};

/// What a millisecond costs by which a group misses its aim, where a millisecond of the objective costs 1.
const MISSED_AIM_WEIGHT: f64 = 80.0;

/// What the search minimises. Costs are compared lexicographically: a field only counts if those above it are
/// equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    /// Milliseconds of the groups' delays, each weighted by its priority.
    pub weighted_delay: i128,
    /// The sum of the overruns of the groups with a deadline under `Objective::Slack`, and the empty travel under
    /// `Objective::Travel`. Under both, a penalty is added for each group that misses its aim.
    pub objective: Millis,
    /// Decides between plans that are otherwise equal. It is the sum of what `objective` leaves out, so it includes
    /// the finishes of the groups that have no deadline, and prefers to serve those early.
    pub tie_break: Millis,
}

impl Cost {
    pub const WORST: Self = Self { weighted_delay: i128::MAX, objective: Millis::NEVER, tie_break: Millis::NEVER };

    pub fn of(problem: &Problem, timetable: &Timetable, objective: Objective) -> Self {
        let mut weighted_delay = 0_i128;
        let mut dated = Millis::ZERO;
        let mut undated = Millis::ZERO;
        let mut missed_aims = Millis::ZERO;
        for (group, &overrun) in problem.groups.iter().zip(&timetable.overrun) {
            if group.has_deadline {
                weighted_delay = weighted_delay.saturating_add(i128::from(overrun.0.max(0)) * i128::from(group.weight));
                dated += overrun;
                missed_aims += group.aim.miss(overrun);
            } else {
                undated += overrun;
            }
        }
        // Every real plan must compare as better than `WORST`, even if the sum has saturated.
        let weighted_delay = weighted_delay.min(i128::MAX - 1);
        let missed_aims = missed_aims.scaled(MISSED_AIM_WEIGHT);
        match objective {
            Objective::Slack => {
                Self { weighted_delay, objective: dated + missed_aims, tie_break: undated + timetable.empty_travel }
            }
            Objective::Travel => {
                Self { weighted_delay, objective: timetable.empty_travel + missed_aims, tie_break: dated + undated }
            }
        }
    }

    pub fn is_on_time(&self) -> bool {
        self.weighted_delay == 0
    }
}

/// The figures of a plan that are shown to users.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Figures {
    /// Eq. 3 to 5: the sum of the groups' delays if there are any, or else minus their slack.
    pub score: Millis,
    pub late_groups: usize,
    pub empty_travel: Millis,
}

impl Figures {
    pub fn of(problem: &Problem, timetable: &Timetable) -> Self {
        let groups = problem.groups.iter().zip(&timetable.overrun);
        let overruns = groups.filter(|(group, _)| group.has_deadline).map(|(_, &overrun)| overrun);
        Self::of_overruns(overruns, timetable.empty_travel)
    }

    /// Computes the figures from the overrun of each group that has a deadline.
    pub fn of_overruns(overruns: impl Iterator<Item = Millis> + Clone, empty_travel: Millis) -> Self {
        let delays = overruns.clone().filter(|&overrun| overrun > Millis::ZERO);
        let late_groups = delays.clone().count();
        let score = if late_groups > 0 { delays.sum() } else { overruns.sum() };
        Self { score, late_groups, empty_travel }
    }
}
