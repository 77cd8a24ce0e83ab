//! A solution, in the paper's two-dimensional form: one route for each vehicle.

use crate::model::{Millis, Problem};

/// For each vehicle, its jobs in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Solution {
    pub routes: Vec<Vec<u32>>,
    /// For each job, its place in the queue for reservations: the job with the earlier turn books first. A job's
    /// turn is never before it could arrive at its pickup, so with no turns it is first come, first served.
    pub turns: Vec<Millis>,
    /// For each vehicle, when it charges. With no entry, the rule alone decides.
    pub charging: Vec<ChargePlan>,
}

/// When a vehicle goes to a charger, besides whenever its battery would not last for its next job.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ChargePlan {
    /// It charges before the first job that it would start at or after each of these times. They belong to no job,
    /// so they stay true while the search moves the jobs.
    pub stops: Vec<Millis>,
    /// Without this, it also tops up between two jobs if its battery is low and that does not delay the next.
    pub skips_top_ups: bool,
}

impl ChargePlan {
    /// The same plan on a clock that is ahead by `step`.
    pub fn shifted(&self, step: Millis) -> Self {
        Self { stops: self.stops.iter().map(|&time| time + step).collect(), skips_top_ups: self.skips_top_ups }
    }
}

impl Solution {
    pub fn empty(problem: &Problem) -> Self {
        Self::of_routes(vec![Vec::new(); problem.vehicles.len()])
    }

    pub fn of_routes(routes: Vec<Vec<u32>>) -> Self {
        Self { routes, ..Self::default() }
    }

    /// Like `clone_from`, and it reuses the allocations.
    pub fn copy_from(&mut self, other: &Self) {
        self.routes.clone_from(&other.routes);
        self.turns.clone_from(&other.turns);
        self.charging.clone_from(&other.charging);
    }

    pub fn turn(&self, job: u32) -> Millis {
        self.turns.get(job as usize).copied().unwrap_or(-Millis::NEVER)
    }

    pub fn forget_turn(&mut self, job: u32) {
        self.turns.get_mut(job as usize).into_iter().for_each(|turn| *turn = -Millis::NEVER);
    }

    /// A vehicle's plan, on a clock that is ahead by `origin`.
    pub fn charge_plan(&self, vehicle: usize, origin: Millis) -> ChargePlan {
        self.charging.get(vehicle).map(|plan| plan.shifted(origin)).unwrap_or_default()
    }

    /// The vehicle of each job, or `usize::MAX` for one that has none.
    pub fn owners(&self, problem: &Problem) -> Vec<usize> {
        let mut owners = vec![usize::MAX; problem.jobs.len()];
        for (vehicle, route) in self.routes.iter().enumerate() {
            for &job in route {
                owners[job as usize] = vehicle;
            }
        }
        owners
    }

    /// Removes deadlocks. If vehicles wait for each other's jobs in a circle, a job that is waited for moves to an
    /// earlier place in its route, until every job can be done.
    pub fn remove_deadlocks(&mut self, problem: &Problem) {
        if problem.precedence.is_empty() {
            return;
        }
        let owners = self.owners(problem);
        let mut is_done = vec![false; problem.jobs.len()];
        let mut waits: Vec<usize> = (0..owners.len() as u32).map(|job| problem.precedence.before(job).len()).collect();
        let mut done = vec![0; self.routes.len()];
        let mut movable: Vec<usize> = (0..self.routes.len()).collect();
        let mut first_unfinished = 0;
        loop {
            while let Some(vehicle) = movable.pop() {
                while let Some(&job) = self.routes[vehicle].get(done[vehicle]).filter(|&&job| waits[job as usize] == 0)
                {
                    is_done[job as usize] = true;
                    done[vehicle] += 1;
                    for &next in problem.precedence.after(job) {
                        waits[next as usize] -= 1;
                        movable.push(owners[next as usize]);
                    }
                }
            }
            let stuck = (first_unfinished..done.len()).find(|&vehicle| done[vehicle] < self.routes[vehicle].len());
            let Some(stuck) = stuck else { return };
            first_unfinished = stuck;
            let mut root = self.routes[stuck][done[stuck]];
            while let Some(&first) = problem.precedence.before(root).iter().find(|&&first| !is_done[first as usize]) {
                root = first;
            }
            let owner = owners[root as usize];
            let rest = &mut self.routes[owner][done[owner]..];
            let place = rest.iter().position(|&job| job == root).expect("a job is in its owner's route");
            rest[..=place].rotate_right(1);
            movable.push(owner);
        }
    }
}
