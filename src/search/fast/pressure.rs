//! The weight of travel when a saturated fleet is annealed for slack.
//!
//! Such a fleet is late because all its detours add up. A higher penalty for the groups that happen to end late would
//! only freeze the search. What helps is a price on every detour, just high enough for the plan to get on time.

use super::parameters::Parameters;
use crate::model::Problem;
use crate::search::{Figures, Timetable};

/// If it stays late for a whole cooling, the weight grows by `e` to this power.
const RATE: f64 = 5.0;
/// The share of the groups that may be late when the cooling starts. It falls to none.
const TOLERATED_SHARE: f64 = 0.07;

pub struct Pressure {
    weight: f64,
    progress: f64,
}

impl Pressure {
    /// A detour delays the later groups of one vehicle. The first weight is of that size, so that both count.
    pub fn new(problem: &Problem, progress: f64) -> Self {
        Self { weight: (0.85 * problem.groups.len() as f64 / problem.vehicles.len() as f64).max(1.0), progress }
    }

    /// Adapts the weight to the solution at this point of the cooling, and gives the parameters with it.
    pub fn apply(
        &mut self,
        parameters: Parameters,
        problem: &Problem,
        timetable: &Timetable,
        progress: f64,
    ) -> Parameters {
        let late = Figures::of(problem, timetable).late_groups;
        let is_too_late = late as f64 > TOLERATED_SHARE * (1.0 - progress) * problem.groups.len() as f64;
        self.weight *= ((progress - self.progress) * if is_too_late { RATE } else { -RATE }).exp();
        self.progress = progress;
        Parameters { travel_weight: self.weight as f32, penalty: parameters.penalty.scaled(self.weight), ..parameters }
    }
}
