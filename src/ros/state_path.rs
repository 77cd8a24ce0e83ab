//! Where a node keeps its state.

use std::path::{Path, PathBuf};

use derive_more::Display;

use super::node::{Failure, RosNode};

const NO_FILE: &str = "memory";

/// The file that a node's state is in. `None` means that nothing is kept.
#[derive(Display)]
#[display("{}", _0.as_deref().unwrap_or(Path::new(NO_FILE)).display())]
pub struct StatePath(pub Option<PathBuf>);

impl StatePath {
    /// The file that `parameter` names, or else the node's default one.
    pub fn of(ros: &RosNode, parameter: &str) -> Result<Self, Failure> {
        let refused = |cause| Err(Failure::BadInput(format!("parameter {parameter} {cause}")));
        match ros.parameters.text(parameter).as_str() {
            "" => Ok(Self(Some(default_path(ros, parameter)?))),
            NO_FILE if Path::new(NO_FILE).is_file() => refused(
                "is memory, which keeps nothing, but the working folder has a file of that name. \
                 Write ./memory to go on with that file, or move it away",
            ),
            NO_FILE => Ok(Self(None)),
            // SQLite would open no file by this name, and so lose all that the node takes for stored.
            ":memory:" => refused("cannot be :memory:. To keep nothing, write memory"),
            path => Ok(Self(Some(path.into()))),
        }
    }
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
