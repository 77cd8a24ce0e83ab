use crate::model::Millis;
use crate::search::{Method, Objective};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Policy {
    /// Plans ahead, as the node does.
    #[default]
    Search,
    /// Gives the oldest task whose window is near to the nearest free AGV.
    FirstCome,
}

/// `config/scheduler.yaml` describes those that are parameters of the node.
#[derive(Clone, Debug)]
pub struct Config {
    pub objective: Objective,
    pub method: Method,
    pub policy: Policy,
    pub agv_timeout: Millis,
    pub keep_finished: Millis,
    pub patience: Millis,
    pub switch_gain: Millis,
    pub deadline_margin: Millis,
    /// How many searches, each twice as long as the last, follow a change.
    pub search_rounds: u32,
    pub is_simulated_time: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            objective: Objective::default(),
            method: Method::default(),
            policy: Policy::default(),
            agv_timeout: Millis::from_whole_seconds(5),
            keep_finished: Millis::from_whole_seconds(86_400),
            patience: Millis::from_whole_seconds(1_800),
            switch_gain: Millis::from_whole_seconds(5),
            deadline_margin: Millis::from_whole_seconds(10),
            search_rounds: 9,
            is_simulated_time: false,
        }
    }
}
