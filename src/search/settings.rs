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

/// The parts of the tuned search, so that the benchmark can show what each is worth.
#[derive(Clone, Copy, Debug)]
pub struct Ingredients {
    pub coupling: bool,
    pub greedy_start: bool,
    pub group_order: bool,
    pub neighbours: bool,
    pub tails: bool,
    pub screening: bool,
    pub crossings: bool,
    pub soft_maximum: bool,
    pub repair: bool,
    pub charging: bool,
}

impl Default for Ingredients {
    fn default() -> Self {
        Self {
            coupling: true,
            greedy_start: true,
            group_order: true,
            neighbours: true,
            tails: true,
            screening: true,
            crossings: true,
            soft_maximum: true,
            repair: true,
            charging: true,
        }
    }
}

#[cfg(feature = "ablation")]
impl Ingredients {
    pub fn without(name: Option<&str>) -> Result<Self, String> {
        let mut all = Self::default();
        let Some(name) = name else { return Ok(all) };
        *match name {
            "coupling" => &mut all.coupling,
            "greedy-start" => &mut all.greedy_start,
            "group-order" => &mut all.group_order,
            "neighbours" => &mut all.neighbours,
            "tails" => &mut all.tails,
            "screening" => &mut all.screening,
            "crossings" => &mut all.crossings,
            "soft-maximum" => &mut all.soft_maximum,
            "repair" => &mut all.repair,
            "charging" => &mut all.charging,
            _ => return Err(format!("unknown ingredient {name:?}")),
        } = false;
        Ok(all)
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
