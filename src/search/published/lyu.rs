//! Lyu et al. (2019): one column with the order of all jobs, and one with the vehicle of each.

use rand::RngExt;

use super::genetic::{Genome, order_crossover, two_places};
use super::sampling::{random_order, random_vehicle};
use crate::model::Problem;
use crate::search::{Random, Solution};

#[derive(Clone)]
pub struct Columns {
    order: Vec<u32>,
    vehicle_of: Vec<usize>,
}

impl Genome for Columns {
    const LOCAL_MOVES: &[fn(&mut Self, &mut Random)] = &[];

    fn random(problem: &Problem, random: &mut Random) -> Self {
        let vehicle_of = (0..problem.jobs.len() as u32).map(|job| random_vehicle(problem, job, random)).collect();
        Self { order: random_order(problem, random), vehicle_of }
    }

    fn cross(&self, other: &Self, random: &mut Random) -> Self {
        let cut = random.random_range(0..=self.order.len());
        let vehicle_of = [&self.vehicle_of[..cut], &other.vehicle_of[cut..]].concat();
        Self { order: order_crossover(&self.order, &other.order, random), vehicle_of }
    }

    fn mutate(&mut self, problem: &Problem, random: &mut Random) {
        let [one, other] = two_places(&self.order, random);
        if random.random() {
            self.order.swap(one, other);
        } else {
            self.vehicle_of[one] = random_vehicle(problem, one as u32, random);
        }
    }

    fn decode(&self, problem: &Problem) -> Solution {
        let mut solution = Solution::empty(problem);
        for &job in &self.order {
            solution.routes[self.vehicle_of[job as usize]].push(job);
        }
        solution
    }
}
