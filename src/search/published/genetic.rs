//! The genetic algorithm that both baselines share.

use rand::RngExt;

use super::population::{Fitness, POPULATION, first_population, fitness_of};
use crate::model::Problem;
use crate::search::{Random, SearchState, Solution};

const CROSSOVER_RATE: f64 = 0.8;
const MUTATION_RATE: f64 = 0.2;

pub trait Genome: Clone + 'static {
    fn random(problem: &Problem, random: &mut Random) -> Self;
    fn cross(&self, other: &Self, random: &mut Random) -> Self;
    fn mutate(&mut self, problem: &Problem, random: &mut Random);
    fn decode(&self, problem: &Problem) -> Solution;

    /// The moves of a local search. Each is tried once on each child, and is kept unless it makes the child worse.
    const LOCAL_MOVES: &[fn(&mut Self, &mut Random)];
}

pub fn evolve<G: Genome>(state: &mut SearchState) {
    let mut population = first_population(state, |state| {
        let genome = G::random(state.problem, &mut state.random);
        with_fitness(state, genome)
    });
    while !state.is_over() {
        let elite = population.iter().min_by_key(|(fitness, _)| *fitness).cloned();
        let mut children: Vec<_> = elite.into_iter().collect();
        while children.len() < POPULATION && !state.is_over() {
            children.push(child(state, &population));
        }
        population = children;
    }
}

fn with_fitness<G: Genome>(state: &mut SearchState, genome: G) -> (Fitness, G) {
    (fitness_of(state, &mut genome.decode(state.problem)), genome)
}

fn child<G: Genome>(state: &mut SearchState, population: &[(Fitness, G)]) -> (Fitness, G) {
    let random = &mut state.random;
    let mother = tournament(population, random);
    let father = tournament(population, random);
    let mut genome = if random.random_bool(CROSSOVER_RATE) { mother.cross(father, random) } else { mother.clone() };
    if random.random_bool(MUTATION_RATE) {
        genome.mutate(state.problem, random);
    }
    let mut best = with_fitness(state, genome);
    for local_move in G::LOCAL_MOVES {
        let mut variant = best.1.clone();
        local_move(&mut variant, &mut state.random);
        best = std::cmp::min_by_key(with_fitness(state, variant), best, |(fitness, _)| *fitness);
    }
    best
}

fn tournament<'a, G>(population: &'a [(Fitness, G)], random: &mut Random) -> &'a G {
    let [one, other] = [(); 2].map(|()| &population[random.random_range(0..population.len())]);
    if one.0 <= other.0 { &one.1 } else { &other.1 }
}

/// Keeps a random stretch of `mother` in place, and fills the rest in the order of `father`.
pub fn order_crossover(mother: &[u32], father: &[u32], random: &mut Random) -> Vec<u32> {
    let [one, other] = two_places(mother, random);
    let kept = one.min(other)..one.max(other) + 1;
    let mut is_kept = vec![false; mother.len()];
    mother[kept.clone()].iter().for_each(|&gene| is_kept[gene as usize] = true);
    let mut child: Vec<u32> = father.iter().copied().filter(|&gene| !is_kept[gene as usize]).collect();
    child.splice(kept.start..kept.start, mother[kept].iter().copied());
    child
}

pub fn two_places(genes: &[u32], random: &mut Random) -> [usize; 2] {
    [(); 2].map(|()| random.random_range(0..genes.len()))
}
