//! The paper's method and its two baselines, as published: each plan is evaluated from scratch.

pub mod genetic;
pub mod lyu;
pub mod paper;
mod population;
mod sampling;
pub mod zou;
