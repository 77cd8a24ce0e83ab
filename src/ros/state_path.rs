//! Where a node keeps its state.

use std::path::PathBuf;

use super::node::{Failure, RosNode};

/// Either word keeps the state in memory only. YAML takes SQLite's for a mapping, unless it is in quotes.
const NO_FILE: &str = "memory";
const NO_FILE_IN_SQLITE: &str = ":memory:";

/// The file that `parameter` names, or else the node's default one. `None` means that nothing is to be kept.
pub fn state_path(ros: &RosNode, parameter: &str) -> Result<Option<PathBuf>, Failure> {
    let given = ros.parameters.text(parameter);
    let path = if given.is_empty() { default_path(ros, parameter)? } else { PathBuf::from(&given) };
    // A file that is itself called `memory` is still opened, or its contents would be lost.
    let is_in_memory = given == NO_FILE_IN_SQLITE || given == NO_FILE && !path.is_file();
    Ok((!is_in_memory).then_some(path))
}

/// One for each domain, namespace, node name and kind of clock, so that no two fleets share one.
fn default_path(ros: &RosNode, parameter: &str) -> Result<PathBuf, Failure> {
    let folder = domain_folder().ok_or_else(|| {
        Failure::BadInput(format!("neither ROS_HOME nor HOME is set, so set the parameter `{parameter}`"))
    })?;
    let name = ros.node.fully_qualified_name()? + if ros.is_simulated() { ".simulated.db" } else { ".db" };
    Ok(folder.join(name.trim_start_matches('/')))
}

/// This package's folder for the ROS domain, in the ROS home.
pub fn domain_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let home = variable("ROS_HOME").map(PathBuf::from).or_else(|| Some(PathBuf::from(variable("HOME")?).join(".ros")));
    let domain = format!("domain_{}", variable("ROS_DOMAIN_ID").unwrap_or("0".into()).display());
    Some(home?.join("agv_scheduler").join(domain))
}
