//! Runs the epochs: lowers the temperature, updates the surrogate cost, and splits the plan into subproblems.

use rand::seq::SliceRandom;

use super::cooling::GeometricSchedule;
use super::crossings::Crossings;
use super::epoch::Epoch;
use super::parameters::{CrossingParameters, Parameters, Partners};
use super::pressure::Pressure;
use super::share::{Share, join};
use super::split::{Split, busy_threads};
use super::subproblem;
use super::surrogate::Surrogate;
use super::workload::Workload;
use crate::model::Millis;
use crate::search::resequence::{self, Goal};
use crate::search::{Bounds, Ingredient, Objective, Random, SearchState, Solution, Timetable};

/// Dynamic programming is only tried if at most this many routes are late.
const MOST_RESEQUENCED: usize = 3;
/// It follows this many partial routes side by side.
const BEAM_WIDTH: usize = 300;
/// If the annealed solution has never been on time by this point of the cooling, the best plan takes its place.
const GIVE_UP_PROGRESS: f64 = 0.95;
/// Roughly how many moves one thread tries in a second. It is only used to choose the first temperature of a search
/// that is limited by time.
const CANDIDATES_PER_SECOND: f64 = 8e6;
/// With fewer routes than this in a subproblem, many good moves stay within one route, which crossings cannot make.
const ROUTES_FOR_CROSSINGS: usize = 5;

pub struct Annealer {
    solution: Solution,
    surrogate: Surrogate,
    /// For each group, a lower bound on its overrun.
    least_overruns: Vec<Millis>,
    /// The typical empty trip, in milliseconds. It is the unit of the temperature.
    typical_trip: f64,
    /// The mean time that a job takes from pickup to dropoff, in milliseconds. It is the unit of the smoothing.
    work: f64,
    vehicles: Vec<usize>,
    crossings: Option<Crossings>,
    /// How many epochs of crossings there have been since the last one of block moves.
    crossing_epochs: u64,
}

impl Annealer {
    pub fn new(state: &SearchState, typical_trip: Millis) -> Self {
        let problem = state.problem;
        let work: Millis = problem.jobs.iter().map(|job| problem.usual_work(job)).sum();
        let work = (work.0 as f64 / problem.jobs.len() as f64).max(typical_trip.0 as f64);
        Self {
            solution: Solution::default(),
            surrogate: Surrogate::new(problem),
            least_overruns: Bounds::of(problem).overrun,
            typical_trip: typical_trip.0 as f64,
            work,
            vehicles: (0..problem.vehicles.len()).collect(),
            crossings: Crossings::of(problem, typical_trip.0 as f32, work as f32),
            crossing_epochs: 0,
        }
    }

    fn restart_from(&mut self, state: &mut SearchState, solution: Solution) {
        // The annealing moves jobs far in time, so their turns would not stay true.
        self.solution = Solution { turns: Vec::new(), ..solution };
        state.evaluate(&mut self.solution);
    }

    /// Whether the solution that was evaluated last has a late group which its lower bound would allow to be on
    /// time.
    fn has_avoidable_delay(&self, state: &SearchState) -> bool {
        let mut groups = state.problem.groups.iter().zip(&state.timetable.overrun).zip(&self.least_overruns);
        groups.any(|((group, &overrun), &least)| group.is_late(overrun) && least <= Millis::ZERO)
    }

    /// Seeks a plan that is on time, until the share `until` of the budget is spent. Each cooling is twice as long
    /// as the one before. It penalises the lateness of every job, which guides the search better than the lateness
    /// of each group's last job alone.
    pub fn repair(&mut self, state: &mut SearchState, until: f64) {
        self.restart_from(state, state.best().clone());
        let parameters = self.with_ingredients(state, Parameters::REPAIR);
        for epochs in (3..).map(|doublings| 1_u64 << doublings) {
            self.surrogate.target_deadlines(&self.least_overruns);
            for epoch in 0..epochs {
                let is_repaired = !self.has_avoidable_delay(state);
                if is_repaired || !state.has_budget_until(until) {
                    return;
                }
                self.epoch(state, &parameters, epoch as f64 / epochs as f64);
            }
            self.resequence(state, until);
        }
    }

    /// Seeks another order for each of the few routes that are still late.
    fn resequence(&mut self, state: &mut SearchState, until: f64) {
        let problem = state.problem;
        let routes = &mut self.solution.routes;
        let is_late = |&job: &u32| state.timetable.finish[job as usize] > problem.jobs[job as usize].latest;
        let late: Vec<usize> = (0..routes.len()).filter(|&vehicle| routes[vehicle].iter().any(is_late)).collect();
        if late.len() > MOST_RESEQUENCED {
            return;
        }
        for vehicle in late {
            let found =
                resequence::on_time_order(problem, vehicle, &routes[vehicle], Goal::AnyOrder, BEAM_WIDTH, |steps| {
                    state.iterations += steps;
                    state.has_budget_until(until)
                });
            if let Some(order) = found.order {
                routes[vehicle] = order;
            }
        }
        state.evaluate(&mut self.solution);
    }

    /// Optimises the objective in one cooling from `start`, which ends when the share `until` of the budget is
    /// spent.
    pub fn improve(&mut self, state: &mut SearchState, start: Solution, until: f64) {
        self.restart_from(state, start);
        let problem = state.problem;
        let settings = state.settings;
        let from = state.spent();
        let timed = settings.budget.time.unwrap_or_default().as_secs_f64()
            * CANDIDATES_PER_SECOND
            * busy_threads(problem, settings.threads) as f64;
        let effort =
            settings.budget.iterations.map_or(timed, |iterations| iterations as f64) / problem.jobs.len() as f64;
        let workload = self.workload(state);
        let parameters =
            self.with_ingredients(state, Parameters::improving(settings.objective, problem, workload, effort));
        let is_under_pressure = settings.objective == Objective::Slack && workload == Workload::Saturated;
        let mut pressure = is_under_pressure.then(|| Pressure::new(problem, settings.initial_progress));
        let mut targeted_delay = None;
        let mut has_been_on_time = false;
        while state.has_budget_until(until) {
            let best_delay = Some(state.best_cost().weighted_delay);
            if targeted_delay != best_delay {
                targeted_delay = best_delay;
                self.surrogate.target_objective(problem, settings.objective, &Timetable::of(problem, state.best()));
            }
            let progress = 1.0 - (1.0 - settings.initial_progress) * (until - state.spent()) / (until - from);
            let adapt = |pressure: &mut Pressure| pressure.apply(parameters, problem, &state.timetable, progress);
            let parameters = pressure.as_mut().map_or(parameters, adapt);
            self.epoch(state, &parameters, progress);
            // On a very busy fleet, the hot phase can leave the solution so late that cooling never gets it on time
            // again. The rest of the budget is then better spent on refining the best plan.
            has_been_on_time |= !self.has_avoidable_delay(state);
            let has_failed = !has_been_on_time && progress > GIVE_UP_PROGRESS;
            if has_failed && state.best_cost().is_on_time() {
                has_been_on_time = true;
                self.restart_from(state, state.best().clone());
            }
        }
    }

    /// The workload, as the solution that was evaluated last shows it.
    fn workload(&self, state: &SearchState) -> Workload {
        match Workload::of(state.problem, &self.solution.routes, &state.timetable, Millis(self.typical_trip as i64)) {
            // If some groups are late anyway, their delay is the price on detours.
            Workload::Saturated if !state.best_cost().is_on_time() => Workload::Steady,
            workload => workload,
        }
    }

    /// Changes the parameters so that they leave out the ingredients that the settings switch off.
    fn with_ingredients(&self, state: &SearchState, mut parameters: Parameters) -> Parameters {
        let ingredients = state.settings.ingredients;
        if !ingredients.has(Ingredient::SoftMaximum) {
            parameters.smoothing = GeometricSchedule(0.02, 0.02);
        }
        if !ingredients.has(Ingredient::Coupling) {
            parameters.coupling_factor = 0.0;
        }
        if !ingredients.has(Ingredient::Neighbours) {
            parameters.tournament_size = 1;
        }
        if !ingredients.has(Ingredient::Crossings) {
            parameters.crossings = None;
        }
        parameters
    }

    /// The parameters of the next epoch if that is one of crossings, and `None` if it is one of block moves.
    fn next_crossings(
        &mut self,
        state: &SearchState,
        parameters: &Parameters,
        progress: f64,
        routes: usize,
    ) -> Option<CrossingParameters> {
        let crossings = parameters.crossings?;
        let has_one_pace = self.crossings.as_ref()?.has_one_pace();
        let ignores_finishes = crossings.warp_penalty.is_some();
        let is_small = routes < ROUTES_FOR_CROSSINGS;
        let fits = if ignores_finishes { !self.surrogate.has_weights() } else { has_one_pace && !is_small };
        if !fits {
            return None;
        }
        // The last late jobs often need a long detour, and the penalty of their own group, which only block moves have.
        let is_running_late = ignores_finishes && progress > parameters.on_time_from && self.has_avoidable_delay(state);
        let most = crossings.epochs.min(if is_running_late || is_small { 2 } else { u64::MAX });
        self.crossing_epochs = if self.crossing_epochs < most { self.crossing_epochs + 1 } else { 0 };
        (self.crossing_epochs > 0).then_some(crossings)
    }

    /// How the next epoch is split, and its parameters if it is one of crossings.
    fn next_kind(
        &mut self,
        state: &SearchState,
        parameters: &Parameters,
        progress: f64,
    ) -> (Split, Option<CrossingParameters>) {
        let usual = Split::usual(state.problem, state.settings.threads);
        let split = match parameters.crossings.map(|crossings| crossings.partners) {
            Some(Partners::NearInSpace(_)) => Split::for_near_links(state.problem, state.settings.threads),
            _ => usual,
        };
        match (split, self.next_crossings(state, parameters, progress, split.routes(self.vehicles.len()))) {
            (_, None) => (usual, None),
            (Split::Periods(_), Some(crossings)) => (split, Some(crossings.in_periods())),
            (Split::Vehicles(_), crossings) => (split, crossings),
        }
    }

    /// Anneals at one temperature, and evaluates the result exactly. `progress` runs from 0 to 1 over a cooling.
    fn epoch(&mut self, state: &mut SearchState, parameters: &Parameters, progress: f64) {
        let problem = state.problem;
        let jobs = state.problem.jobs.len();
        self.surrogate.adapt_penalties(problem, &state.timetable, parameters, progress);
        self.surrogate.update(
            problem,
            &state.timetable,
            parameters.travel_weight,
            (parameters.smoothing.at(progress) * parameters.quench_at(progress) * self.work) as f32,
        );
        self.vehicles.shuffle(&mut state.random);
        let left = state.settings.budget.iterations.map_or(u64::MAX, |total| total.saturating_sub(state.iterations));
        let (split, crossings) = self.next_kind(state, parameters, progress);
        let shares = split.shares(&self.vehicles, &state.timetable, &mut state.random);
        let randoms = state.split_random(shares.len());
        let epoch = Epoch {
            problem,
            solution: &self.solution,
            timetable: &state.timetable,
            surrogate: &self.surrogate,
            parameters,
            ingredients: state.settings.ingredients,
            temperature: (parameters.temperature.at(progress) * parameters.quench_at(progress) * self.typical_trip)
                as f32,
            moves: (parameters.tries * jobs as u64).min(left).div_ceil(split.count() as u64),
            is_interrupted: &|| state.is_interrupted(),
        };
        let anneal = |(share, random): (&Share, Random)| match self.crossings.as_ref().zip(crossings) {
            // A period cannot be skipped, because the legs of the next one follow its own.
            _ if matches!(split, Split::Vehicles(_)) && (epoch.is_interrupted)() => (0, Vec::new()),
            Some((crossings, parameters)) => {
                let boost = self.surrogate.penalty_boost();
                let warp_penalty = parameters.warp_penalty.map(|penalty| boost * penalty.at(progress) as f32);
                crossings.anneal(&epoch, &parameters, warp_penalty, share, random)
            }
            None => subproblem::anneal(&epoch, share.vehicles, random),
        };
        let results = state.on_threads(shares.iter().zip(randoms).collect(), anneal);
        state.iterations += results.iter().map(|(tried, _)| tried).sum::<u64>();
        join(&mut self.solution.routes, results.into_iter().flat_map(|(_, legs)| legs));
        state.evaluate(&mut self.solution);
    }
}
