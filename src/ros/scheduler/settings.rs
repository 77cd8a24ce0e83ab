//! The scheduler's parameters, and its state file.

use std::sync::Arc;

use crate::cli::arguments::MOST_THREADS;
use crate::cli::choices::{METHODS, OBJECTIVES};
use crate::dispatch::Config;
use crate::model::Millis;
use crate::ros::node::{Failure, RosNode};
use crate::ros::parameters::Kind::{Choice, Number, Text, Whole};
use crate::ros::parameters::{Kind, Parameter, SCENARIO};
use crate::ros::state_path::StatePath;
use crate::runtime::{Event, Runtime, USUAL_STATUS_RATE};
use crate::site::Warehouse;
use crate::store::Database;

fn seconds(default: Millis, least: f64) -> Kind {
    Number { default: default.seconds(), least, most: 1e9 }
}

pub fn parameters() -> Vec<Parameter> {
    let usual = Config::default();
    vec![
        SCENARIO,
        Parameter::fixed(
            "state_file",
            Text(""),
            "Path of the SQLite state. Empty: one for this node under ~/.ros. 'memory': none.",
        ),
        Parameter::live(
            "agv_timeout",
            seconds(usual.agv_timeout, 0.01),
            "Seconds without a status after which an AGV gets no work.",
        )
        .usually(1.0, 60.0),
        Parameter::live(
            "stall_timeout",
            Number { default: usual.stall_timeout.seconds(), least: 0.1, most: 86_400.0 },
            "Seconds without progress after which an overdue AGV is flagged.",
        )
        .usually(10.0, 900.0),
        Parameter::live(
            "objective",
            Choice(&["slack", "travel"]),
            "After least delay: the most slack, or the least empty travel.",
        ),
        Parameter::live("method", Choice(&["fast", "paper"]), "The tuned search, or the paper's as published."),
        Parameter::live(
            "deadline_margin",
            seconds(usual.deadline_margin, 0.0),
            "Seconds before each deadline that the plan aims to be done.",
        )
        .usually(0.0, 200.0),
        Parameter::live(
            "switch_gain",
            seconds(usual.switch_gain, 0.0),
            "Seconds that a plan must gain for each AGV whose next task it changes.",
        )
        .usually(0.0, 100.0),
        Parameter::live(
            "patience",
            seconds(usual.patience, 0.0),
            "Seconds after which a task with no deadline goes before others.",
        )
        .usually(0.0, 7_200.0),
        Parameter::live(
            "keep_finished",
            seconds(usual.keep_finished, 1.0),
            "Seconds for which an ended task is remembered.",
        )
        .usually(3_600.0, 604_800.0),
        Parameter::live(
            "search_time",
            Number { default: 1.0, least: 0.01, most: 60.0 },
            "Real seconds that one round of the search may take.",
        )
        .usually(0.1, 10.0),
        Parameter::live(
            "search_threads",
            Whole { default: 0, least: 0, most: MOST_THREADS },
            "Threads of the search. 0: all cores but one.",
        )
        .usually(0.0, 32.0),
        Parameter::live(
            "status_rate",
            Number { default: USUAL_STATUS_RATE, least: 10.0, most: 1e6 },
            "Task statuses a real second, when many go out at once.",
        )
        .usually(100.0, 10_000.0),
        Parameter::fixed(
            "web_port",
            Whole { default: 8_470, least: 0, most: 65_535 },
            "Port of the live page and the HTTP API. 0: neither.",
        ),
        Parameter::fixed("web_address", Text("127.0.0.1"), "Address that the page and the API listen on."),
        Parameter::fixed(
            "web_hosts",
            Text(""),
            "Host names, with commas, by which they may be reached through a proxy.",
        ),
        Parameter::fixed("api_token_file", Text(""), "File with the token that allows changes over HTTP. Empty: none."),
        Parameter::fixed(
            "rmf_namespace",
            Text(""),
            "Namespace of Open-RMF's topics, such as /. Empty: the node's own.",
        ),
    ]
}

pub fn reconfiguration(ros: &RosNode) -> Event {
    Event::Reconfigure { config: config(ros), status_rate: ros.parameters.number("status_rate") }
}

fn config(ros: &RosNode) -> Config {
    let parameters = &ros.parameters;
    Config {
        objective: OBJECTIVES.named(&parameters.text("objective")),
        method: METHODS.named(&parameters.text("method")),
        agv_timeout: parameters.seconds("agv_timeout"),
        stall_timeout: parameters.seconds("stall_timeout"),
        keep_finished: parameters.seconds("keep_finished"),
        patience: parameters.seconds("patience"),
        switch_gain: parameters.seconds("switch_gain"),
        deadline_margin: parameters.seconds("deadline_margin"),
        is_simulated_time: ros.is_simulated(),
        ..Config::default()
    }
}

pub fn open_runtime(ros: &mut RosNode, warehouse: &Arc<Warehouse>) -> Result<Runtime, Failure> {
    let path = StatePath::of(ros, "state_file")?;
    let database = path.0.as_deref().map_or_else(|| Ok(Database::in_memory()), Database::open);
    let runtime = database.and_then(|database| Runtime::open(database, warehouse.clone(), config(ros)));
    let runtime = runtime.map_err(|cause| Failure::BadInput(format!("state file {path}: {cause}")))?;
    ros.log.info(&if path.0.is_none() { "no state is kept".into() } else { format!("state is kept in {path}") });
    Ok(runtime)
}
