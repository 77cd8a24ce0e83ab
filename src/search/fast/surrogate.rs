//! The surrogate cost that the annealing minimises during one epoch. It gives each job a cost for its own finish.
//!
//! A group's finish is the maximum of its jobs' finishes. Most moves do not change that maximum, so it gives the
//! search no direction. The search therefore minimises a soft maximum, `smoothing * ln(sum(exp(finish /
//! smoothing)))`.
//!
//! Replacing the logarithm by its tangent at the present plan turns this into a sum over the jobs. The tangent lies
//! above the logarithm, so any move that lowers the sum below its first value also lowers the soft maximum. This
//! technique is known as majorisation-minimisation.

use super::exp::exp;
use super::parameters::Parameters;
use crate::model::{Millis, Pace, Problem};
use crate::search::{Objective, Timetable};

/// The weight of the delay of a group that is late even in the best plan, where slack has 1.
const DELAY_WEIGHT: f32 = 20.0;

/// The factor by which a raised penalty shrinks after an epoch on time.
const PENALTY_DECAY: f32 = 0.9;

/// The cost of one job as a function of its finish: `slope * finish + smoothing * exp((finish - exp_offset) /
/// smoothing) + penalty * max(0, finish - due)`.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct FinishCost {
    pub penalty: f32,
    pub due: f32,
    pub exp_offset: f32,
    pub slope: f32,
}

impl FinishCost {
    pub const ZERO: Self = Self { penalty: 0.0, due: 1e20, exp_offset: 1e20, slope: 0.0 };
}

/// The coefficients of the cost that are the same for all jobs of an epoch.
#[derive(Clone, Copy, Debug)]
pub struct CostRates {
    /// The cost of a millisecond of empty travel.
    pub travel: f32,
    /// The smoothing of the soft maximum, in milliseconds. It is 0 if no job's cost has an exponential term.
    pub smoothing: f32,
    inverse_smoothing: f32,
}

impl CostRates {
    fn new(travel: f32, smoothing: f32) -> Self {
        Self { travel, smoothing, inverse_smoothing: if smoothing > 0.0 { 1.0 / smoothing } else { 0.0 } }
    }

    /// The factor by which an exponential term grows when its job ends later by `time`.
    #[inline]
    pub fn growth(&self, time: f32) -> f32 {
        exp(time * self.inverse_smoothing)
    }

    /// By how much an exponential term of this size rises in a millisecond.
    #[inline]
    pub fn slope_of(&self, exp_term: f32) -> f32 {
        exp_term * self.inverse_smoothing
    }

    #[inline]
    pub fn exp_term(&self, finish_cost: &FinishCost, finish: f32) -> f32 {
        if self.smoothing > 0.0 { self.smoothing * self.growth(finish - finish_cost.exp_offset) } else { 0.0 }
    }
}

/// The cost of each job in the present epoch, and the weights and penalties of the groups, which carry over from
/// epoch to epoch.
pub struct Surrogate {
    pub rates: CostRates,
    /// For each job, the cost of its finish.
    pub finish_costs: Vec<FinishCost>,
    /// For each job, the earliest time at which its vehicle may leave for it in this epoch.
    pub releases: Vec<Millis>,
    /// For each group, what a millisecond of its overrun costs.
    weights: Vec<f32>,
    /// For each group, how late it may be without a penalty.
    tolerated_lateness: Vec<Millis>,
    /// For each group, the penalty for a millisecond of lateness beyond that.
    penalties: Vec<f32>,
    /// For each group, the weight of its priority, compressed so that single precision can add the weights up.
    priority_weights: Vec<f32>,
    sizes: Vec<u32>,
    /// All jobs, ordered so that each comes before those that it waits for. Empty if no job waits for another.
    successors_first: Vec<u32>,
    /// A factor on the lowest penalty of all groups. It grows while the solution stays late although it should be
    /// getting on time.
    penalty_boost: f32,
    /// The annealing counts time from this moment, because single precision is most exact near 0.
    origin: Millis,
    /// Milliseconds by which deadlines are moved earlier. The timetable rounds each trip of a vehicle that has a
    /// pace of its own, and the annealing does not, so their times can differ slightly.
    pace_margin: f32,
}

impl Surrogate {
    pub fn new(problem: &Problem) -> Self {
        let sizes = problem.group_sizes();
        let jobs = if problem.precedence.is_empty() { 0 } else { problem.jobs.len() as u32 };
        Self {
            rates: CostRates::new(1.0, 0.0),
            finish_costs: vec![FinishCost::ZERO; problem.jobs.len()],
            releases: problem.jobs.iter().map(|job| job.release).collect(),
            weights: vec![0.0; sizes.len()],
            tolerated_lateness: vec![Millis::ZERO; sizes.len()],
            penalties: vec![0.0; sizes.len()],
            priority_weights: problem.groups.iter().map(|group| (group.weight as f32).powf(0.25)).collect(),
            sizes,
            successors_first: problem.precedence.sorted((0..jobs).collect()).into_iter().rev().collect(),
            penalty_boost: 1.0,
            origin: Millis::ZERO,
            pace_margin: if problem.vehicles.iter().all(|vehicle| vehicle.pace == Pace::NOMINAL) { 0.0 } else { 20.0 },
        }
    }

    /// Sets the costs for getting on time: only empty travel counts, and lateness beyond each group's lower bound.
    pub fn target_deadlines(&mut self, least_overruns: &[Millis]) {
        self.weights.fill(0.0);
        self.tolerated_lateness = least_overruns.iter().map(|&overrun| overrun.max(Millis::ZERO)).collect();
        self.penalties.fill(0.0);
    }

    /// Sets the costs for optimising `objective`. A group that is late in `best` is accepted as late: its overrun
    /// gets a heavy weight, and no penalty.
    pub fn target_objective(&mut self, problem: &Problem, objective: Objective, best: &Timetable) {
        let has_deadlines = problem.groups.iter().any(|group| group.has_deadline);
        for (number, group) in problem.groups.iter().enumerate() {
            let is_late = group.is_late(best.overrun[number]);
            self.tolerated_lateness[number] = if is_late { Millis::NEVER } else { Millis::ZERO };
            self.weights[number] = match objective {
                _ if is_late => DELAY_WEIGHT * self.priority_weights[number],
                Objective::Slack if has_deadlines => group.slack_weight() as f32,
                Objective::Slack => 1.0,
                Objective::Travel => 0.0,
            };
        }
    }

    /// Raises the penalties of the groups that are late, and lowers those of the others. The more groups are late,
    /// the less each penalty rises: the fleet is then short of time, and high penalties would only freeze the
    /// search.
    pub fn adapt_penalties(
        &mut self,
        problem: &Problem,
        timetable: &Timetable,
        parameters: &Parameters,
        progress: f64,
    ) {
        if self.tolerated_lateness.contains(&Millis::NEVER) {
            // Some groups are accepted as late. A group that newly becomes late then gets the same rate as they do,
            // so that no group's delay counts more than another's.
            return self.penalties.fill(DELAY_WEIGHT);
        }
        let is_late = |group: usize| {
            problem.groups[group].has_deadline && timetable.overrun[group] > self.tolerated_lateness[group]
        };
        let late = (0..self.penalties.len()).filter(|&group| is_late(group)).count();
        let must_get_on_time = progress >= parameters.on_time_from;
        let factor = if late > 0 && must_get_on_time { 1.0 + 0.3 * progress as f32 } else { PENALTY_DECAY };
        self.penalty_boost = (self.penalty_boost * factor).clamp(1.0, 1e3);
        let growth = 1.0 + parameters.penalty_growth / late as f32;
        let floor = self.penalty_boost * parameters.penalty.at(progress) as f32;
        self.penalties = (0..self.penalties.len())
            .map(|group| {
                (self.penalties[group] * if is_late(group) { growth } else { PENALTY_DECAY }).min(1e4).max(floor)
            })
            .collect();
    }

    pub fn penalty_boost(&self) -> f32 {
        self.penalty_boost
    }

    /// Whether an early finish is worth anything.
    pub fn has_weights(&self) -> bool {
        self.weights.iter().any(|&weight| weight > 0.0)
    }

    /// Converts a moment to the annealing's single-precision time.
    #[inline]
    pub fn time(&self, moment: Millis) -> f32 {
        (moment - self.origin).0 as f32
    }

    /// Converts a deadline, and moves it earlier by as much as rounding errors may add up to.
    fn due(&self, moment: Millis) -> f32 {
        const EXACT_BELOW: f32 = (1 << 24) as f32;
        let due = self.time(moment);
        due - self.pace_margin - if due > EXACT_BELOW { due * 1e-6 } else { 0.0 }
    }

    /// Sets each job's cost from the tangent of the soft maximum at `timetable`.
    pub fn update(&mut self, problem: &Problem, timetable: &Timetable, travel_weight: f32, smoothing: f32) {
        let smoothing =
            if (0..self.sizes.len()).any(|group| self.uses_soft_max(group)) { smoothing.max(1.0) } else { 0.0 };
        self.rates = CostRates::new(travel_weight, smoothing);
        self.origin = timetable.start.iter().copied().min().unwrap_or_default();
        let exp_offsets = self.exp_offsets(problem, timetable);
        for (number, job) in problem.jobs.iter().enumerate() {
            let group = job.group as usize;
            self.finish_costs[number] = FinishCost {
                penalty: self.penalties[group] * self.priority_weights[group],
                due: self.due(job.latest + self.tolerated_lateness[group]),
                exp_offset: exp_offsets[group]
                    .map_or(FinishCost::ZERO.exp_offset, |exp_offset| self.time(job.reference() + exp_offset)),
                slope: if exp_offsets[group].is_some() { 0.0 } else { self.weights[group] },
            };
        }
        self.split_precedences(problem, timetable);
    }

    /// A group of one job needs no soft maximum, so its cost is linear in that job's finish.
    fn uses_soft_max(&self, group: usize) -> bool {
        self.weights[group] > 0.0 && self.sizes[group] > 1
    }

    /// For each group that uses the soft maximum, the offset of its exponential terms. That is the soft maximum of
    /// its overruns, shifted so that the slopes of its terms add up to the group's weight.
    fn exp_offsets(&self, problem: &Problem, timetable: &Timetable) -> Vec<Option<Millis>> {
        let share = |overrun: Millis, group: usize| self.rates.growth((overrun - timetable.overrun[group]).0 as f32);
        let mut shares: Vec<f32> =
            problem.groups.iter().enumerate().map(|(at, group)| share(group.fixed_overrun, at)).collect();
        for (job, &finish) in problem.jobs.iter().zip(&timetable.finish) {
            shares[job.group as usize] += share(finish - job.reference(), job.group as usize);
        }
        let beyond = |group: usize| Millis((self.rates.smoothing * (shares[group] / self.weights[group]).ln()) as i64);
        (0..shares.len())
            .map(|group| self.uses_soft_max(group).then(|| timetable.overrun[group] + beyond(group)))
            .collect()
    }

    /// Makes each precedence safe to search in separate subproblems, which cannot see each other's changes. It
    /// fixes a moment between the two jobs, which becomes a deadline for the predecessor and a release time for the
    /// successor. The predecessor also inherits the successor's penalty, and its slope if it is holding the
    /// successor up.
    fn split_precedences(&mut self, problem: &Problem, timetable: &Timetable) {
        for number in self.successors_first.iter().map(|&job| job as usize) {
            let start = timetable.start[number];
            let finish = timetable.finish[number];
            let finish_cost = self.finish_costs[number];
            let urgency = finish_cost.slope + self.rates.slope_of(self.rates.exp_term(&finish_cost, self.time(finish)));
            self.releases[number] = problem.jobs[number].release;
            for first in problem.precedence.before(number as u32).iter().map(|&first| first as usize) {
                let split = Millis((timetable.finish[first] + start).0 / 2);
                self.releases[number] = self.releases[number].max(split);
                let due = self.time(split).min(finish_cost.due - (finish - start).0 as f32);
                let inherited = &mut self.finish_costs[first];
                inherited.due = inherited.due.min(due);
                inherited.penalty = inherited.penalty.max(finish_cost.penalty);
                if timetable.finish[first] == start {
                    inherited.slope += urgency / problem.precedence.before(number as u32).len() as f32;
                }
            }
        }
    }
}
