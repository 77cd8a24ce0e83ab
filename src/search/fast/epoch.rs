//! The input of one epoch of annealing.

use super::parameters::Parameters;
use super::surrogate::Surrogate;
use crate::model::Problem;
use crate::search::{Ingredients, Solution, Timetable};

/// What all subproblems of an epoch share. They only read it.
pub struct Epoch<'a> {
    pub problem: &'a Problem,
    pub solution: &'a Solution,
    pub timetable: &'a Timetable,
    pub surrogate: &'a Surrogate,
    pub parameters: &'a Parameters,
    pub ingredients: Ingredients,
    /// The length of a detour, in milliseconds, that is accepted with a chance of `1 / e`.
    pub temperature: f32,
    /// How many moves each subproblem tries.
    pub moves: u64,
    pub is_interrupted: &'a (dyn Fn() -> bool + Sync),
}
