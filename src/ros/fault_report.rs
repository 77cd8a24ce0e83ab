//! The one entry that the traffic node and the bridge each have in `/diagnostics`.

use std::time::Duration;

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus};
use r2r::std_msgs::msg::Header;

use super::clock::Interval;
use super::node::RosNode;
use super::outlet::{Outlet, Writer};
use super::peers::Peers;
use super::qos;
use crate::http::Level;

/// Of every node's entries in `/diagnostics`.
pub const PERIOD: Duration = Duration::from_secs(1);

pub struct FaultReport {
    outlet: Outlet<DiagnosticArray>,
    interval: Interval,
}

impl FaultReport {
    pub fn new(ros: &mut RosNode) -> r2r::Result<Self> {
        Ok(Self {
            outlet: ros.outlet("/diagnostics", qos::RELIABLE, Writer::Monitor)?,
            interval: Interval::new(PERIOD),
        })
    }

    pub fn publish_if_due(&mut self, ros: &RosNode, peers: &Peers) {
        if !self.interval.is_due() {
            return;
        }
        let (level, message) = peers.fault().map_or((Level::Ok, "is running"), |fault| (Level::Error, fault));
        let node = ros.node.fully_qualified_name().unwrap_or_default();
        let status = diagnostic_status(&node, peers.role().to_string(), level, message.into());
        let header = Header { stamp: ros.stamp(), ..Header::default() };
        self.outlet.send(DiagnosticArray { header, status: vec![status] });
    }
}

/// An entry about one part of a node.
pub fn diagnostic_status(node: &str, part: String, level: Level, message: String) -> DiagnosticStatus {
    let name = format!("{}: {part}", node.trim_start_matches('/'));
    DiagnosticStatus { level: level as u8, name, message, hardware_id: part, values: Vec::new() }
}
