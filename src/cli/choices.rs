//! How flags and parameters spell the values of the core's enums.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::dispatch::{Policy, Rule};
use crate::search::{CouplingMode, Method, Objective};

/// Each value with its name and its help.
#[derive(Clone, Copy)]
pub struct Choices<T: 'static>(pub &'static [(T, &'static str, &'static str)]);

pub const OBJECTIVES: Choices<Objective> = Choices(&[
    (Objective::Slack, "slack", "Then the most slack: each group ends as long before its deadline as it can"),
    (Objective::Travel, "travel", "Then the least empty travel"),
]);
pub const METHODS: Choices<Method> = Choices(&[
    (Method::Fast, "fast", "The tuned search"),
    (Method::Paper, "paper", "The method of Meno, Yorozu and Ohya, as published"),
    (Method::Lyu, "lyu", "The genetic algorithm of Lyu et al., as the paper ran it"),
    (Method::Zou, "zou", "The genetic algorithm of Zou et al., as the paper ran it"),
]);
pub const COUPLINGS: Choices<CouplingMode> = Choices(&[
    (CouplingMode::Off, "off", "p = 0: tasks move alone"),
    (CouplingMode::On, "on", "p = 1"),
    (CouplingMode::Switch, "switch", "p = 1 until a plan is on time, then 0"),
]);
pub const POLICIES: Choices<Policy> = Choices(&[
    (Policy::Search, "search", "Plans ahead, as the node does"),
    (Policy::Rule(Rule::FirstCome), "first-come", "Gives the oldest task whose window is near to the nearest free AGV"),
    (Policy::Rule(Rule::Nearest), "nearest", "The earliest window first, and among equal windows the nearest pickup"),
]);

impl<T: Copy + Default + PartialEq + Send + Sync> Choices<T> {
    pub fn parser(self) -> impl TypedValueParser<Value = T> {
        let values = self.0.iter().map(|&(_, name, help)| PossibleValue::new(name).help(help));
        PossibleValuesParser::new(values).map(move |name| self.named(&name))
    }

    pub fn named(self, wanted: &str) -> T {
        self.0.iter().find(|(_, name, _)| *name == wanted).expect("only listed names are taken").0
    }

    pub fn default_name(self) -> &'static str {
        self.0.iter().find(|(value, ..)| *value == T::default()).expect("each value is listed").1
    }
}
