//! The paper's method and its two baselines, as published: each plan is evaluated from scratch.

mod genetic;
pub mod lyu;
pub mod paper;
pub mod zou;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Figures, Objective, Random, Run, Solution};
use crate::model::{Millis, Problem};

const POPULATION: usize = 80;

/// Lower is better.
type Fitness = (i128, Millis);

/// Under `slack` this is the paper's score, which is blind to slack while any group is late.
fn evaluate(run: &mut Run, solution: &mut Solution) -> Fitness {
    run.iterations += 1;
    let cost = run.offer(solution);
    match run.settings.objective {
        Objective::Slack => (cost.delay, Figures::of(run.problem, &run.timetable).score),
        Objective::Travel => (cost.delay, cost.aim),
    }
}

fn random_order(problem: &Problem, random: &mut Random) -> Vec<u32> {
    let mut order: Vec<u32> = (0..problem.jobs.len() as u32).collect();
    order.shuffle(random);
    order
}

/// `vehicle`, or the next one that may take the job.
fn allowed_from(problem: &Problem, job: u32, vehicle: usize) -> usize {
    let mut others = (vehicle..problem.vehicles.len()).chain(0..vehicle);
    others
        .find(|&other| problem.allows(problem.jobs[job as usize].crew, other))
        .expect("some vehicle may take each job")
}

fn random_vehicle(problem: &Problem, job: u32, random: &mut Random) -> usize {
    allowed_from(problem, job, random.random_range(0..problem.vehicles.len()))
}

fn random_solution(problem: &Problem, random: &mut Random) -> Solution {
    let mut solution = Solution::empty(problem);
    for job in random_order(problem, random) {
        solution.routes[random_vehicle(problem, job, random)].push(job);
    }
    solution
}
