//! The dispatcher's settings.

use crate::model::Millis;
use crate::protocol::STATUS_PERIOD;
use crate::search::{Method, Objective};

/// How tasks get to AGVs. The node always searches, and `simulate` offers the rules to compare it with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    #[default]
    Search,
    Rule(Rule),
}

/// A dispatching rule. It plans nothing ahead, and gives a task to a free AGV when it is time to leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The earliest window first, and among equal windows the task that came first.
    FirstCome,
    /// The earliest window first, and among equal windows the nearest pickup.
    Nearest,
}

/// `config/scheduler.yaml` describes the fields that are parameters of the node.
#[derive(Clone, Debug)]
pub struct Config {
    pub objective: Objective,
    pub method: Method,
    pub policy: Policy,
    pub agv_timeout: Millis,
    /// Each AGV is heard within this time.
    pub status_period: Millis,
    pub stall_timeout: Millis,
    pub keep_finished: Millis,
    pub patience: Millis,
    pub switch_gain: Millis,
    pub deadline_margin: Millis,
    /// How many searches follow a change. Each is twice as long as the one before.
    pub search_rounds: u32,
    pub is_simulated_time: bool,
    /// With up to this many open tasks, a new plan is so cheap that one follows each step of each AGV.
    pub small_plan: usize,
    /// With more open tasks than this, planning would hold up the loop, and is done on a copy by another thread.
    pub large_plan: usize,
}

impl Config {
    /// False under a rule.
    pub fn plans_ahead(&self) -> bool {
        self.policy == Policy::Search
    }

    /// How long a delay may last before the plan works around it, and the tasks that it holds up say so.
    pub fn overdue_after(&self) -> Millis {
        self.stall_timeout.scaled(0.25)
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            objective: Objective::default(),
            method: Method::default(),
            policy: Policy::default(),
            agv_timeout: Millis::from_whole_seconds(5),
            status_period: STATUS_PERIOD.scaled(1.25),
            stall_timeout: Millis::from_whole_seconds(120),
            keep_finished: Millis::from_whole_seconds(86_400),
            patience: Millis::from_whole_seconds(1_800),
            switch_gain: Millis::from_whole_seconds(5),
            deadline_margin: Millis::from_whole_seconds(10),
            search_rounds: 9,
            is_simulated_time: false,
            small_plan: 200,
            large_plan: 8_000,
        }
    }
}
