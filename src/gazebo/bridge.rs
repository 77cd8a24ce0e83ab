//! The topics that pass between Gazebo and ROS.

use serde_json::{Value, json};

use super::door::Door;
use crate::document::write_yaml;
use crate::model::topic_name;
use crate::site::Warehouse;

/// Each AGV's topics: the name, the type in ROS and in Gazebo, and the direction.
const AGV_TOPICS: [[&str; 4]; 3] = [
    ["odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"],
    ["cmd_vel", "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"],
    ["shelf_lift", "std_msgs/msg/Float64", "gz.msgs.Double", "ROS_TO_GZ"],
];
const DOOR_TOPICS: [[&str; 4]; 2] = [
    ["odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"],
    ["slide", "std_msgs/msg/Float64", "gz.msgs.Double", "ROS_TO_GZ"],
];

/// The configuration of `ros_gz_bridge`, in YAML. The ROS topics of AGVs and doors have relative names, so they follow
/// the bridge's namespace.
pub fn bridge_config(warehouse: &Warehouse) -> Result<String, String> {
    let mut entries = vec![entry(["/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"])];
    let agvs = warehouse.agvs.iter().map(|agv| (topic_name(&agv.id), &AGV_TOPICS[..]));
    let doors = Door::all(warehouse)?.into_iter().map(|door| (door.namespace(), &DOOR_TOPICS[..]));
    for (namespace, topics) in agvs.chain(doors) {
        for &[topic, ros_type, gazebo_type, direction] in topics {
            entries.push(entry([&format!("{namespace}/{topic}"), ros_type, gazebo_type, direction]));
        }
    }
    Ok(write_yaml(&Value::Array(entries)))
}

fn entry([topic, ros_type, gazebo_type, direction]: [&str; 4]) -> Value {
    json!({
        "ros_topic_name": topic, "gz_topic_name": format!("/{}", topic.trim_start_matches('/')),
        "ros_type_name": ros_type, "gz_type_name": gazebo_type, "direction": direction,
    })
}
