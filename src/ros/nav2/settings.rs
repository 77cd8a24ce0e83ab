//! The adapter's parameters.

use crate::ros::agv_link::{AGV_ID, ROBOT_NAMESPACE};
use crate::ros::parameters::Kind::{Flag, Number, Text, Whole};
use crate::ros::parameters::{Parameter, SCENARIO};

pub const PARAMETERS: [Parameter; 16] = [
    SCENARIO,
    AGV_ID,
    ROBOT_NAMESPACE,
    Parameter::fixed("map_frame", Text("map"), "The frame of the goals."),
    Parameter::fixed("base_frame", Text("base_link"), "The robot's frame in tf."),
    Parameter::fixed(
        "load_service",
        Text(""),
        "A Trigger service of the robot's that lifts the shelf. Empty: wait for load_time.",
    ),
    Parameter::fixed("unload_service", Text(""), "The same for putting it down."),
    Parameter::fixed("charge_service", Text(""), "The same for docking at a charger. Empty: as use_docking says."),
    Parameter::fixed(
        "use_docking",
        Flag(true),
        "Dock by dock_robot, if Nav2 has a dock of the charger's name. Otherwise standing there is enough.",
    ),
    Parameter::fixed("dock_type", Text(""), "For undock_robot. Needed only if Nav2 has several types of dock."),
    Parameter::live(
        "goal_tolerance",
        Number { default: 0.35, least: 0.001, most: 100.0 },
        "Metres from a location within which the robot may load, unload or charge.",
    )
    .usually(0.01, 1.0),
    Parameter::live(
        "heading_tolerance",
        Number { default: 0.35, least: 0.001, most: 3.2 },
        "The same in radians, at a location that has a heading.",
    ),
    Parameter::live(
        "resume_delay",
        Number { default: 10.0, least: 0.1, most: 86_400.0 },
        "Real seconds after somebody else's goal until the robot takes work again.",
    )
    .usually(1.0, 120.0),
    Parameter::live(
        "retries",
        Whole { default: 2, least: 0, most: 100 },
        "How often a goal that was aborted, missed or lost is sent again.",
    )
    .usually(0.0, 10.0),
    Parameter::live(
        "server_timeout",
        Number { default: 5.0, least: 0.1, most: 3_600.0 },
        "Real seconds without a word from Nav2 after which a goal is lost.",
    )
    .usually(1.0, 60.0),
    Parameter::live(
        "service_timeout",
        Number { default: 120.0, least: 0.1, most: 86_400.0 },
        "Real seconds that one of the services, docking or undocking may take.",
    )
    .usually(10.0, 600.0),
];
