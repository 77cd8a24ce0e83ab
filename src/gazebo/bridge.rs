//! The topics that pass between Gazebo and ROS.

use serde_json::{Value, json};

use crate::document::write_yaml;
use crate::model::topic_name;
use crate::site::Warehouse;

/// Each AGV's topics: the name, the type in ROS and in Gazebo, and the direction.
const AGV_TOPICS: [[&str; 4]; 3] = [
    ["odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"],
    ["cmd_vel", "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"],
    ["shelf_lift", "std_msgs/msg/Float64", "gz.msgs.Double", "ROS_TO_GZ"],
];

/// The configuration of `ros_gz_bridge`, in YAML. The AGVs' ROS topics have relative names, so they follow the
/// bridge's namespace.
pub fn bridge_config(warehouse: &Warehouse) -> String {
    let mut entries = vec![entry(["/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"])];
    for name in warehouse.agvs.iter().map(|agv| topic_name(&agv.id)) {
        for [topic, ros_type, gazebo_type, direction] in AGV_TOPICS {
            entries.push(entry([&format!("{name}/{topic}"), ros_type, gazebo_type, direction]));
        }
    }
    write_yaml(&Value::Array(entries))
}

fn entry([topic, ros_type, gazebo_type, direction]: [&str; 4]) -> Value {
    json!({
        "ros_topic_name": topic, "gz_topic_name": format!("/{}", topic.trim_start_matches('/')),
        "ros_type_name": ros_type, "gz_type_name": gazebo_type, "direction": direction,
    })
}
