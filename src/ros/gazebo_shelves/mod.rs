//! Moves the shelves of the Gazebo world as the AGVs load and unload them, which is only for show, and drives its doors.

mod doors;
mod mover;

use std::process::ExitCode;
use std::time::Duration;

use doors::Doors;
use mover::Mover;
use r2r::std_msgs::msg::Float64;
use rustc_hash::FxHashMap;

use super::node::{Failure, RosNode};
use super::parameters::Kind::Flag;
use super::parameters::{Parameter, SCENARIO};
use super::{qos, subscriptions};
use crate::gazebo::{DoorControl, Stock};
use crate::model::topic_name;

const PARAMETERS: [Parameter; 2] = [
    SCENARIO,
    Parameter::fixed(
        "use_traffic",
        Flag(true),
        "False: nothing claims the doors, so each opens for an AGV that is near.",
    ),
];

const TICK: Duration = Duration::from_millis(100);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("gazebo_shelves", &PARAMETERS, |ros| {
        let warehouse = ros.load_warehouse()?;
        let mut stock = Stock::new(&warehouse);
        let mut statuses = subscriptions::agv_statuses(&mut ros.node)?;
        let mut lifts = FxHashMap::default();
        for agv in &warehouse.agvs {
            let topic = format!("{}/shelf_lift", topic_name(&agv.id));
            lifts.insert(&agv.id, ros.node.create_publisher::<Float64>(&topic, qos::RELIABLE)?);
        }
        let mut mover = Mover::new(stock.placements().collect());
        let controls = DoorControl::all(&warehouse, ros.parameters.flag("use_traffic")).map_err(Failure::BadInput)?;
        let mut doors = Doors::new(&mut ros.node, controls)?;
        let mut time = None;
        while ros.is_running() {
            ros.spin(TICK);
            if std::mem::replace(&mut time, ros.now()) > time {
                mover.note_reset();
            }
            for status in &mut statuses {
                doors.take_status(&status);
                if stock.take_status(&status) {
                    mover.note_change();
                }
                // It is repeated with each status, as Gazebo may have missed it or been reset.
                if let Some(lift) = lifts.get(&status.agv_id) {
                    ros.publish(lift, &Float64 { data: stock.lift(&status.agv_id) });
                }
            }
            doors.serve(ros);
            if let Err(cause) = mover.follow(&stock) {
                ros.log.warn(&format!("the shelves cannot be moved in Gazebo: {cause}"));
            }
        }
        Ok(ExitCode::SUCCESS)
    })
}
