//! Carries the drivers' requests to traffic control, and its grants back.

use std::process::ExitCode;
use std::time::Duration;

use r2r::agv_scheduler::msg;
use rustc_hash::FxHashMap;

use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::parameters::SCENARIO;
use super::qos;
use crate::input::TaskSource;
use crate::model::{Point, empty_as_none, topic_name};
use crate::traffic::{TrafficControl, WayGrant, WayRequest};

const TICK: Duration = Duration::from_millis(50);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("agv_traffic", &[SCENARIO], |ros| {
        let warehouse = ros.load_scenario(TaskSource::Ignored)?.warehouse;
        let refused = |cause| Failure::BadInput(format!("traffic cannot be controlled on this site: {cause}"));
        let mut control = TrafficControl::new(warehouse.clone(), rand::random_range(1..u64::MAX)).map_err(refused)?;
        let mut publishers = FxHashMap::default();
        for agv in &warehouse.agvs {
            let topic = format!("{}/way", topic_name(&agv.id));
            publishers.insert(agv.id.clone(), ros.node.create_publisher::<msg::WayGrant>(&topic, qos::RELIABLE)?);
        }
        let mut requests: Inbox<msg::WayRequest> = Inbox::topic(&mut ros.node, "way_request", qos::STATUS_OUT)?;
        while ros.is_running() {
            ros.spin(TICK);
            let Some(now) = ros.now() else { continue };
            for request in &mut requests {
                if let Err(cause) = control.take_request(&read_request(request), now) {
                    ros.log.warn(&cause.to_string());
                }
            }
            let was_granting = control.is_granting();
            for grant in control.update(now) {
                ros.publish(&publishers[&grant.agv_id], &write_grant(&grant));
            }
            if control.is_granting() && !was_granting {
                ros.log.info(&format!("granting ways to {} AGVs", warehouse.agvs.len()));
            }
            for (agv, hindrance) in control.hindrances().filter(|(_, hindrance)| hindrance.is_fault()) {
                ros.log.warn(&format!("AGV {agv:?} {hindrance}"));
            }
        }
        Ok(ExitCode::SUCCESS)
    })
}

fn read_request(request: msg::WayRequest) -> WayRequest {
    WayRequest {
        agv_id: request.agv_id.into(),
        point: Point { x: request.x, y: request.y },
        goal: empty_as_none::read(request.goal),
        way_id: request.way_id,
        reached: request.reached,
    }
}

fn write_grant(grant: &WayGrant) -> msg::WayGrant {
    let (x, y) = grant.waypoints.iter().map(|waypoint| (waypoint.point.x, waypoint.point.y)).unzip();
    msg::WayGrant { way_id: grant.way_id, first: grant.first, x, y, ends_at: grant.ends_at.clone().unwrap_or_default() }
}
