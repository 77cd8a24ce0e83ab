//! The one entry that the traffic node and the bridge each have in `/diagnostics`.

use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus};
use r2r::std_msgs::msg::Header;

use super::node::RosNode;
use super::outlet::{Outlet, Writer};
use super::peers::Peers;
use super::{convert, qos};
use crate::http::Level;

const PERIOD: Duration = Duration::from_secs(1);

pub struct FaultReport {
    outlet: Outlet<DiagnosticArray>,
    due: Instant,
}

impl FaultReport {
    pub fn new(ros: &mut RosNode) -> r2r::Result<Self> {
        Ok(Self { outlet: ros.outlet("/diagnostics", qos::RELIABLE, Writer::Monitor)?, due: Instant::now() })
    }

    pub fn publish_if_due(&mut self, ros: &RosNode, peers: &Peers) {
        if Instant::now() < self.due {
            return;
        }
        self.due = Instant::now() + PERIOD;
        let (level, message) = peers.fault().map_or((Level::Ok, "is running"), |fault| (Level::Error, fault));
        let node = ros.node.fully_qualified_name().unwrap_or_default();
        let status = diagnostic_status(&node, peers.role().to_string(), level, message.into());
        let header = Header { stamp: convert::time(ros.now().unwrap_or_default()), ..Header::default() };
        self.outlet.send(DiagnosticArray { header, status: vec![status] });
    }
}

/// An entry about one part of a node.
pub fn diagnostic_status(node: &str, part: String, level: Level, message: String) -> DiagnosticStatus {
    let name = format!("{}: {part}", node.trim_start_matches('/'));
    DiagnosticStatus { level: level as u8, name, message, hardware_id: part, values: Vec::new() }
}
