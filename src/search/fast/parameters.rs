//! The parameters of each kind of annealing. Times are multiples of the problem's own typical trip or typical job,
//! so the same numbers serve any site.

use super::cooling::GeometricSchedule;
use super::move_kind::MoveKind::{self, ExchangeNeighbour, ExchangeStop, RelocateNeighbour, RelocateStop, SwapTails};
use super::workload::Workload;
use crate::model::Problem;
use crate::search::Objective;

/// Which links a link is crossed with.
#[derive(Clone, Copy)]
pub enum Partners {
    /// Those that start nearest to its end, up to this many.
    NearInSpace(usize),
    NearInTime,
}

#[derive(Clone, Copy)]
pub struct CrossingParameters {
    /// How many epochs of crossings come between two of block moves.
    pub epochs: u64,
    /// How often each link is tried in one epoch.
    pub passes: u64,
    /// The length of a slice, in jobs for each vehicle.
    pub rounds: usize,
    pub partners: Partners,
    /// The links of a first crossing are at most this many typical jobs apart in time.
    pub time_apart: f32,
    /// The two blocks of an exchange hold at most this many jobs together.
    pub visits: u32,
    /// A move is priced although its detour is longer than the temperature allows, by up to this many typical trips.
    pub margin: f32,
    /// The cost of a millisecond of time warp, if only travel and lateness count.
    pub warp_penalty: Option<GeometricSchedule>,
}

impl CrossingParameters {
    const TRAVEL: Self = Self {
        epochs: 23,
        passes: 3,
        rounds: 50,
        partners: Partners::NearInSpace(48),
        time_apart: 16.0,
        visits: 10,
        margin: 0.0,
        warp_penalty: Some(GeometricSchedule(0.1, 0.8)),
    };

    /// Periods differ in their work and take longer to set up, so longer epochs pay.
    pub fn in_periods(self) -> Self {
        Self { passes: 2 * self.passes, ..self }
    }
}

#[derive(Clone, Copy)]
pub struct Parameters {
    /// The detour that is accepted with a chance of `1 / e`, in typical trips.
    pub temperature: GeometricSchedule,
    /// The smoothing of the soft maximum over a group's finishes, in typical jobs. At 0 it would be the true
    /// maximum.
    pub smoothing: GeometricSchedule,
    /// Over the last tenth of the cooling, the temperature and the smoothing fall further by this factor.
    pub quench: f64,
    /// The cost of a millisecond of empty travel.
    pub travel_weight: f32,
    /// The lowest penalty for a millisecond of lateness.
    pub penalty: GeometricSchedule,
    /// From this point of the cooling on, the lowest penalty rises for as long as the solution is late.
    pub on_time_from: f64,
    /// The share by which a group's penalty grows in an epoch in which only that group is late. If several groups
    /// are late, the growth is divided among them.
    pub penalty_growth: f32,
    /// How many moves are tried for each job in one epoch.
    pub tries: u64,
    /// The kinds of those moves, which take turns in this order.
    pub kinds: &'static [MoveKind],
    /// The paper's `p`. A block takes in the next stop with the chance `coupling_factor *
    /// degree^coupling_exponent`.
    pub coupling_factor: f64,
    /// Eq. 1 gives a degree near 1 for any trip that a good plan has. Raising it to a power tells those trips
    /// apart.
    pub coupling_exponent: i32,
    /// The narrowest and the widest window from which neighbours are sampled, in stops for each vehicle.
    pub neighbour_windows: [f64; 2],
    /// Each neighbour is the nearest of at most this many stops.
    pub tournament_size: usize,
    pub crossings: Option<CrossingParameters>,
}

impl Parameters {
    /// For the objective `slack`. It favours exchanges between jobs that end at about the same time, because those
    /// bring the jobs of one group to end together.
    const SLACK: Self = Self {
        temperature: GeometricSchedule(0.3, 0.045),
        smoothing: GeometricSchedule(0.7, 0.1),
        quench: 0.3,
        travel_weight: 0.015,
        penalty: GeometricSchedule(0.4, 4.0),
        on_time_from: 0.0,
        penalty_growth: 1.0,
        tries: 32,
        kinds: &[
            ExchangeStop,
            SwapTails,
            ExchangeNeighbour,
            RelocateStop,
            ExchangeStop,
            SwapTails,
            ExchangeNeighbour,
            RelocateNeighbour,
            ExchangeStop,
        ],
        coupling_factor: 0.5,
        coupling_exponent: 4,
        neighbour_windows: [3.0, 6.0],
        tournament_size: 18,
        crossings: None,
    };

    /// For `slack`, if the work comes in waves. A move then delays only a few jobs, so short slices are enough.
    const SLACK_IN_WAVES: Self = Self {
        crossings: Some(CrossingParameters {
            epochs: 7,
            passes: 4,
            rounds: 8,
            partners: Partners::NearInTime,
            time_apart: 1.2,
            visits: 4,
            margin: 0.3,
            warp_penalty: None,
        }),
        ..Self::SLACK
    };

    /// For `slack`, if the fleet is so busy that the detours which end a group's jobs together would make it late.
    /// Travel then has a high weight, which the annealer adapts. The penalties are multiples of that weight.
    const SLACK_WHEN_SATURATED: Self = Self {
        temperature: GeometricSchedule(0.06, 0.011),
        smoothing: GeometricSchedule(1.8, 0.1),
        penalty: GeometricSchedule(0.16, 1.2),
        on_time_from: 0.7,
        crossings: Some(CrossingParameters {
            epochs: 3,
            rounds: 24,
            partners: Partners::NearInSpace(16),
            time_apart: 5.0,
            visits: 8,
            margin: 0.05,
            warp_penalty: None,
            ..CrossingParameters::TRAVEL
        }),
        ..Self::SLACK
    };

    /// For the objective `travel`. It samples neighbours widely, because the best job to follow may be anywhere in
    /// a job's time window.
    const TRAVEL: Self = Self {
        temperature: GeometricSchedule(0.08, 0.011),
        smoothing: GeometricSchedule(1.0, 0.1),
        quench: 1.0,
        travel_weight: 1.0,
        penalty: GeometricSchedule(0.06, 1.2),
        on_time_from: 0.75,
        penalty_growth: 1.5,
        tries: 70,
        kinds: &[
            RelocateStop,
            SwapTails,
            ExchangeStop,
            RelocateNeighbour,
            SwapTails,
            ExchangeNeighbour,
            RelocateStop,
            SwapTails,
            ExchangeStop,
            SwapTails,
        ],
        coupling_factor: 0.6,
        coupling_exponent: 6,
        neighbour_windows: [16.0, 50.0],
        tournament_size: 64,
        crossings: Some(CrossingParameters::TRAVEL),
    };

    /// For getting a plan on time. It builds on `TRAVEL`, because a busy fleet needs short empty trips above all.
    pub const REPAIR: Self = Self {
        temperature: GeometricSchedule(0.035, 0.02),
        penalty: GeometricSchedule(0.8, 0.8),
        penalty_growth: 3.0,
        tries: 20,
        neighbour_windows: [12.0, 24.0],
        crossings: Some(CrossingParameters {
            epochs: 1,
            passes: 2,
            warp_penalty: Some(GeometricSchedule(0.3, 0.3)),
            ..CrossingParameters::TRAVEL
        }),
        ..Self::TRAVEL
    };

    pub fn quench_at(&self, progress: f64) -> f64 {
        self.quench.powf((10.0 * progress - 9.0).max(0.0))
    }

    /// The parameters for optimising `objective`. `effort` is the number of moves that the budget is expected to
    /// allow for each job.
    pub fn improving(objective: Objective, problem: &Problem, workload: Workload, effort: f64) -> Self {
        let slack = if workload == Workload::Waves { Self::SLACK_IN_WAVES } else { Self::SLACK };
        let travel = Self::TRAVEL;
        let jobs = problem.jobs.len();
        let is_alone = problem.vehicles.len() == 1;
        match objective {
            Objective::Slack if workload == Workload::Saturated => Self::SLACK_WHEN_SATURATED,
            // With a larger budget it pays to start hotter, so that the order of the groups can change too.
            Objective::Slack => {
                let heat = (effort / 1e4).powf(0.2).clamp(0.7, 2.4);
                let hotter = |GeometricSchedule(first, last)| GeometricSchedule(first * heat, last);
                Self {
                    temperature: hotter(slack.temperature),
                    smoothing: hotter(slack.smoothing),
                    neighbour_windows: if is_alone { [8.0, 64.0] } else { slack.neighbour_windows },
                    ..slack
                }
            }
            // A single long route has many orders of equal cost. The search wanders through those even when it is
            // cold, so a low temperature is enough.
            Objective::Travel if is_alone => {
                let kinds = &[
                    SwapTails,
                    SwapTails,
                    SwapTails,
                    RelocateStop,
                    SwapTails,
                    SwapTails,
                    SwapTails,
                    RelocateNeighbour,
                ];
                Self {
                    temperature: GeometricSchedule(0.025, 0.004),
                    kinds,
                    neighbour_windows: [jobs as f64 / 4.0, jobs as f64],
                    ..travel
                }
            }
            // The more jobs there are, the shorter the empty trips of a good plan, so the temperature must be
            // lower.
            Objective::Travel => {
                let scale = (jobs.clamp(250, 5_000) as f64 / 1e3).powf(-0.35);
                Self { temperature: travel.temperature.scaled(scale), ..travel }
            }
        }
    }
}
