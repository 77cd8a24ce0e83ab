//! Carries the drivers' requests and the scheduler's plan to traffic control, and its grants back.

use std::collections::hash_map::Entry;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::agv_scheduler::msg;
use rustc_hash::FxHashMap;

use super::hindrance_log::HindranceLog;
use super::inbox::Inbox;
use super::node::{Failure, RosNode};
use super::parameters::SCENARIO;
use super::site_link::{Needs, SiteLink};
use super::{convert, qos};
use crate::input::TaskSource;
use crate::model::{AgvId, Point, empty_as_none, topic_name};
use crate::site::Warehouse;
use crate::traffic::{TrafficControl, WayGrant, WayRequest};

/// Traffic control is updated at least this often, and at once after a request.
const TICK: Duration = Duration::from_millis(50);
/// Requests that wait are taken together, but for no longer than this.
const LONGEST_BATCH: Duration = Duration::from_millis(10);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("agv_traffic", &[SCENARIO], |ros| {
        let mut node = TrafficNode::new(ros)?;
        let mut updated_at = Instant::now();
        while ros.is_running() {
            ros.spin(TICK.saturating_sub(updated_at.elapsed()));
            let woken_at = Instant::now();
            let mut is_asked = false;
            while node.listen(ros) {
                is_asked = true;
                if woken_at.elapsed() >= LONGEST_BATCH {
                    break;
                }
                ros.spin(Duration::ZERO);
            }
            if is_asked || updated_at.elapsed() >= TICK {
                updated_at = Instant::now();
                node.update(ros);
            }
        }
        Ok(ExitCode::SUCCESS)
    })
}

type Grants = FxHashMap<AgvId, Publisher<msg::WayGrant>>;

struct TrafficNode {
    control: TrafficControl,
    site: SiteLink,
    requests: Inbox<msg::WayRequest>,
    /// It has all assignments. With a topic for each AGV, the cost of a spin would grow with the fleet.
    schedules: Inbox<msg::Schedule>,
    grants: Grants,
    hindrances: HindranceLog,
}

impl TrafficNode {
    fn new(ros: &mut RosNode) -> Result<Self, Failure> {
        let warehouse = ros.load_scenario(TaskSource::Ignored)?.warehouse;
        let mut grants = Grants::default();
        Ok(Self {
            control: control_of(ros, &warehouse, &mut grants)?,
            site: SiteLink::new(ros, warehouse, Needs::OnlyPlaces)?,
            requests: Inbox::topic(&mut ros.node, "way_request", qos::STATUS_OUT)?,
            schedules: Inbox::topic(&mut ros.node, "schedule", qos::LATCHED)?,
            grants,
            hindrances: HindranceLog::default(),
        })
    }

    /// Traffic control begins anew, as after a restart, so the AGVs stop for a moment.
    fn take_scenario(&mut self, ros: &mut RosNode, warehouse: Arc<Warehouse>) {
        match control_of(ros, &warehouse, &mut self.grants) {
            Ok(control) => self.control = control,
            Err(failure) => ros.log.error(&format!("the scenario stays as it was: {failure}")),
        }
    }

    /// Passes on what the last spin has brought, and tells whether there was a request.
    fn listen(&mut self, ros: &mut RosNode) -> bool {
        if let Some(warehouse) = self.site.poll(ros) {
            self.take_scenario(ros, warehouse);
        }
        self.control.set_closures(self.site.closures());
        for assignment in self.schedules.by_ref().flat_map(|schedule| schedule.assignments) {
            self.control.take_assignment(&convert::read_assignment(assignment));
        }
        // A request from before the clock has begun is dropped. Its driver repeats it.
        let (Some(request), Some(now)) = (self.requests.next(), ros.now()) else { return false };
        if let Err(cause) = self.control.take_request(&read_request(request), now) {
            ros.log.warn(&cause.to_string());
        }
        true
    }

    fn update(&mut self, ros: &mut RosNode) {
        let Some(now) = ros.now() else { return };
        for grant in self.control.update(now) {
            ros.publish(&self.grants[&grant.agv_id], &write_grant(&grant));
        }
        self.hindrances.update(&self.control, &mut ros.log);
    }
}

/// Also makes the topics that the scenario's AGVs do not have yet.
fn control_of(ros: &mut RosNode, warehouse: &Arc<Warehouse>, grants: &mut Grants) -> Result<TrafficControl, Failure> {
    let refused = |cause| Failure::BadInput(format!("traffic cannot be controlled on this site: {cause}"));
    let control = TrafficControl::new(warehouse.clone(), rand::random_range(1..u64::MAX)).map_err(refused)?;
    for agv in &warehouse.agvs {
        if let Entry::Vacant(entry) = grants.entry(agv.id.clone()) {
            entry.insert(ros.node.create_publisher(&format!("{}/way", topic_name(&agv.id)), qos::RELIABLE)?);
        }
    }
    Ok(control)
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
