//! Zou et al. (2020): all routes in one row with separators, and a local search on each child.

use rand::seq::SliceRandom;

use super::genetic::{Genome, order_crossover, two_places};
use super::sampling::allowed_from;
use crate::model::Problem;
use crate::search::{Random, Solution};

/// All routes in one list. A number beyond that of the last job separates two routes.
#[derive(Clone)]
pub struct GiantTour(Vec<u32>);

impl GiantTour {
    fn exchange(&mut self, random: &mut Random) {
        let [one, other] = two_places(&self.0, random);
        self.0.swap(one, other);
    }

    fn insert(&mut self, random: &mut Random) {
        let [from, to] = two_places(&self.0, random);
        let gene = self.0.remove(from);
        self.0.insert(to, gene);
    }
}

impl Genome for GiantTour {
    const LOCAL_MOVES: &[fn(&mut Self, &mut Random)] = &[Self::exchange, Self::insert];

    fn random(problem: &Problem, random: &mut Random) -> Self {
        let mut genes: Vec<u32> = (0..(problem.jobs.len() + problem.vehicles.len() - 1) as u32).collect();
        genes.shuffle(random);
        Self(genes)
    }

    fn cross(&self, other: &Self, random: &mut Random) -> Self {
        Self(order_crossover(&self.0, &other.0, random))
    }

    fn mutate(&mut self, _problem: &Problem, random: &mut Random) {
        self.exchange(random);
    }

    fn decode(&self, problem: &Problem) -> Solution {
        let mut solution = Solution::empty(problem);
        for (vehicle, jobs) in self.0.split(|&gene| gene as usize >= problem.jobs.len()).enumerate() {
            for &job in jobs {
                solution.routes[allowed_from(problem, job, vehicle)].push(job);
            }
        }
        solution
    }
}
