//! What the times of a route cost, in a form that prices the rest of a route in constant time.

use super::link::Link;
use crate::search::fast::float::{max, min};
use crate::search::fast::surrogate::{CostRates, FinishCost};

/// A job, timed by the vehicle's arrival at its pickup.
#[derive(Clone, Copy, Default)]
pub struct Visit {
    /// The pickup's column in the table of travel times.
    pub column: u32,
    /// The index at which the dropoff's row starts in that table.
    pub row: u32,
    /// The time from the arrival to the finish.
    pub work: f32,
    /// An earlier arrival has to wait.
    pub ready: f32,
    pub finish_cost: FinishCost,
}

impl Visit {
    /// A later arrival is late.
    #[inline(always)]
    pub fn due(&self) -> f32 {
        self.finish_cost.due - self.work
    }
}

/// The cost of a visit and of all that follow it, as a function of the arrival.
#[derive(Clone, Copy)]
pub struct Tail {
    /// What a millisecond of the trip to it costs. It is 0 at the end of a route, to which nobody drives.
    pub trip_rate: f32,
    pub ready: f32,
    /// The cost if the visit begins at `begins`.
    pub base: f32,
    pub begins: f32,
    /// The sums of the slopes and of the exponential terms of the visits up to the next wait.
    pub slope: f32,
    pub exp_term: f32,
    /// An arrival after this time makes a visit late, which costs `penalty` for each millisecond.
    pub arrive_by: f32,
    pub penalty: f32,
}

impl Tail {
    pub const END: Self = Self {
        trip_rate: 0.0,
        ready: 0.0,
        base: 0.0,
        begins: 0.0,
        slope: 0.0,
        exp_term: 0.0,
        arrive_by: 1e30,
        penalty: 0.0,
    };
}

pub trait Pricing: Copy {
    /// Whether `tail_cost` is the sum of the costs of the visits. Otherwise it is an estimate of that.
    const IS_EXACT: bool;

    /// When the vehicle is free after the visit.
    fn finish(&self, visit: &Visit, arrival: f32) -> f32;

    fn cost(&self, visit: &Visit, arrival: f32) -> f32;

    fn tail_cost(&self, tail: &Tail, arrival: f32) -> f32;

    /// The tail that starts with `visit`, and goes on with a trip to `next`.
    fn prepend(&self, visit: &Visit, arrival: f32, trip: f32, next: &Tail) -> Tail;

    /// What one more millisecond of the trip to `tail` costs at present, lateness aside.
    fn marginal_cost(&self, tail: &Tail, arrival: f32) -> f32;

    /// Whether crossing two links changes next to nothing.
    fn is_trivial(&self, one: &Link, other: &Link) -> bool;

    /// Tells it that the times to come are near `origin`.
    fn count_from(&mut self, _origin: f32) {}
}

/// Prices empty travel, and lateness as time warp (Nagata, Bräysy and Dullaert, 2010): a vehicle that is late pays
/// for going back in time to the deadline, so that one delay is not paid for again at each later job.
#[derive(Clone, Copy)]
pub struct TimeWarp {
    pub penalty: f32,
}

impl Pricing for TimeWarp {
    const IS_EXACT: bool = true;

    #[inline(always)]
    fn finish(&self, visit: &Visit, arrival: f32) -> f32 {
        min(max(arrival, visit.ready), visit.due()) + visit.work
    }

    #[inline(always)]
    fn cost(&self, visit: &Visit, arrival: f32) -> f32 {
        self.penalty * max(arrival - visit.due(), 0.0)
    }

    #[inline(always)]
    fn tail_cost(&self, tail: &Tail, arrival: f32) -> f32 {
        tail.base + self.penalty * max(arrival - tail.arrive_by, 0.0)
    }

    #[inline(always)]
    fn prepend(&self, visit: &Visit, _arrival: f32, trip: f32, next: &Tail) -> Tail {
        let latest = next.arrive_by - (trip + visit.work);
        Tail {
            trip_rate: 1.0,
            base: next.base + (next.trip_rate * trip + self.penalty * max(visit.ready - latest, 0.0)),
            arrive_by: max(min(latest, visit.due()), visit.ready),
            ..Tail::END
        }
    }

    #[inline(always)]
    fn marginal_cost(&self, tail: &Tail, _arrival: f32) -> f32 {
        tail.trip_rate
    }

    #[inline(always)]
    fn is_trivial(&self, one: &Link, other: &Link) -> bool {
        one.row == other.row
    }
}

/// Prices each finish by the surrogate cost.
#[derive(Clone, Copy)]
pub struct SoftMaximum {
    rates: CostRates,
    /// The slopes count from this time. It is near the times that are priced, which keeps the sums small and exact.
    origin: f32,
}

impl SoftMaximum {
    pub fn new(rates: CostRates) -> Self {
        Self { rates, origin: 0.0 }
    }

    #[inline(always)]
    fn linear_cost(&self, cost: &FinishCost, finish: f32) -> f32 {
        cost.slope * (finish - self.origin) + cost.penalty * max(finish - cost.due, 0.0)
    }
}

impl Pricing for SoftMaximum {
    const IS_EXACT: bool = false;

    #[inline(always)]
    fn finish(&self, visit: &Visit, arrival: f32) -> f32 {
        max(arrival, visit.ready) + visit.work
    }

    #[inline(always)]
    fn cost(&self, visit: &Visit, arrival: f32) -> f32 {
        let finish = self.finish(visit, arrival);
        self.linear_cost(&visit.finish_cost, finish) + self.rates.exp_term(&visit.finish_cost, finish)
    }

    #[inline(always)]
    fn tail_cost(&self, tail: &Tail, arrival: f32) -> f32 {
        let begins = max(arrival, tail.ready);
        let shift = begins - tail.begins;
        let added_lateness = max(begins, tail.arrive_by) - max(tail.begins, tail.arrive_by);
        let linear = tail.slope * shift + tail.penalty * added_lateness;
        tail.base + linear + tail.exp_term * (self.rates.growth(shift) - 1.0)
    }

    #[inline(always)]
    fn prepend(&self, visit: &Visit, arrival: f32, trip: f32, next: &Tail) -> Tail {
        let cost = &visit.finish_cost;
        let begins = max(arrival, visit.ready);
        let finish = begins + visit.work;
        let exp_term = self.rates.exp_term(cost, finish);
        let next_arrival = finish + trip;
        // Only the tail behind a slice can have been timed for another arrival.
        let shift = max(next_arrival, next.ready) - next.begins;
        let (next_cost, next_exp_term) = match shift == 0.0 {
            true => (next.base, next.exp_term),
            false => (self.tail_cost(next, next_arrival), next.exp_term * self.rates.growth(shift)),
        };
        // A wait absorbs a delay.
        let passed_on = f32::from(next_arrival >= next.ready);
        let next_by = next.arrive_by - (trip + visit.work);
        let is_first_to_be_late = visit.due() < next_by;
        Tail {
            trip_rate: self.rates.travel,
            ready: visit.ready,
            base: next_cost + (next.trip_rate * trip + self.linear_cost(cost, finish) + exp_term),
            begins,
            slope: passed_on * next.slope + cost.slope,
            exp_term: passed_on * next_exp_term + exp_term,
            arrive_by: min(visit.due(), next_by),
            penalty: if is_first_to_be_late { cost.penalty } else { next.penalty },
        }
    }

    #[inline(always)]
    fn marginal_cost(&self, tail: &Tail, arrival: f32) -> f32 {
        tail.trip_rate + f32::from(arrival >= tail.ready) * (tail.slope + self.rates.slope_of(tail.exp_term))
    }

    /// That is so if both vehicles wait anyway.
    #[inline(always)]
    fn is_trivial(&self, one: &Link, other: &Link) -> bool {
        max(one.marginal_cost, other.marginal_cost) <= self.rates.travel
    }

    fn count_from(&mut self, origin: f32) {
        self.origin = origin;
    }
}
