//! What a caller can choose about a search.

use std::time::Duration;

/// What makes one plan better than another. Least delay always comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// Then the most slack: each group ends as long before its deadline as it can.
    #[default]
    Slack,
    /// Then the least empty travel.
    Travel,
}

/// How to search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The tuned search.
    #[default]
    Fast,
    /// The method of Meno, Yorozu and Ohya, as published.
    Paper,
    /// The genetic algorithm of Lyu et al., as the paper ran it.
    Lyu,
    /// The genetic algorithm of Zou et al., as the paper ran it.
    Zou,
}

/// The factor `p` of Eq. 1 in the paper's method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CouplingMode {
    /// p = 0: tasks move alone.
    Off,
    /// p = 1.
    On,
    /// p = 1 until a plan is on time, then 0.
    #[default]
    Switch,
}

/// The search stops at whichever limit comes first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    pub time: Option<Duration>,
    /// How many candidate plans to try. If this is given, the cooling follows it and not the clock, so that the
    /// same seed gives the same plan.
    pub iterations: Option<u64>,
    pub until_on_time: bool,
}

/// A part of the tuned search that the benchmark can switch off, to show what it is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "kebab-case")]
pub enum Ingredient {
    Coupling,
    GreedyStart,
    GroupOrder,
    Neighbours,
    Tails,
    Screening,
    Crossings,
    SoftMaximum,
    Repair,
    Charging,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Ingredients {
    pub left_out: Option<Ingredient>,
}

impl Ingredients {
    #[cfg(feature = "ablation")]
    pub fn without(name: Option<&str>) -> Result<Self, String> {
        let parse = |name: &str| name.parse().map_err(|_| format!("unknown ingredient {name:?}"));
        Ok(Self { left_out: name.map(parse).transpose()? })
    }

    #[inline]
    pub fn has(self, ingredient: Ingredient) -> bool {
        self.left_out != Some(ingredient)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub objective: Objective,
    pub method: Method,
    pub coupling: CouplingMode,
    pub budget: Budget,
    /// The point of the cooling schedule at which the tuned search starts, from 0 (hottest) to 1 (coldest). A short
    /// search from a good plan starts near 1, so that it does not destroy that plan.
    pub initial_progress: f64,
    pub seed: u64,
    /// 0 counts as 1.
    pub threads: usize,
    pub ingredients: Ingredients,
}
