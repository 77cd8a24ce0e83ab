//! Carries the drivers' requests and the scheduler's plan to traffic control, and its grants back.

use std::collections::hash_map::Entry;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::Publisher;
use r2r::agv_scheduler::msg;
use rustc_hash::FxHashMap;

use super::equipment_link::EquipmentLink;
use super::fault_report::FaultReport;
use super::hindrance_log::HindranceLog;
use super::inbox::Inbox;
use super::journal_file::JournalFile;
use super::node::{Failure, RosNode};
use super::parameters::Kind::Text;
use super::parameters::{Parameter, SCENARIO};
use super::peers::{Peers, Role};
use super::site_link::{Needs, SiteLink};
use super::{convert_ways, qos, subscriptions};
use crate::model::{AgvId, topic_name};
use crate::protocol::Assignment;
use crate::site::Warehouse;
use crate::store::Section;
use crate::traffic::{ClaimChanges, TrafficControl};

/// One parameter file may serve all nodes, so the journal's parameter has another name than the bridge's.
const PARAMETERS: [Parameter; 2] = [
    SCENARIO,
    Parameter::fixed(
        "claims_file",
        Text(""),
        "Where each AGV's place and grant are kept. Empty: in the ROS home. memory: nowhere.",
    ),
];

/// Traffic control is updated at least this often, and at once after a request.
const TICK: Duration = Duration::from_millis(50);
/// Requests that wait are taken together, but for no longer than this, or than the last update took. So a slow disk
/// makes the batches larger, and leaves no backlog.
const LONGEST_BATCH: Duration = Duration::from_millis(10);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("agv_traffic", &PARAMETERS, |ros| {
        let mut node = TrafficNode::new(ros)?;
        let (mut updated_at, mut longest_batch) = (Instant::now(), LONGEST_BATCH);
        while ros.is_running() {
            ros.spin(TICK.saturating_sub(updated_at.elapsed()));
            let woken_at = Instant::now();
            let mut is_asked = false;
            while node.listen(ros) {
                is_asked = true;
                if woken_at.elapsed() >= longest_batch {
                    break;
                }
                ros.spin(Duration::ZERO);
            }
            if is_asked || updated_at.elapsed() >= TICK {
                updated_at = Instant::now();
                node.update(ros);
                longest_batch = updated_at.elapsed().max(LONGEST_BATCH);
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
    schedules: Inbox<Vec<Assignment>>,
    equipment: EquipmentLink,
    grants: Grants,
    journal: JournalFile,
    peers: Peers,
    /// Why it grants nothing since the last reload. By the old scenario, it would lead AGVs to the wrong places.
    refusal: Option<String>,
    report: FaultReport,
    hindrances: HindranceLog,
}

impl TrafficNode {
    fn new(ros: &mut RosNode) -> Result<Self, Failure> {
        let warehouse = ros.load_warehouse()?;
        let journal = JournalFile::open(ros, "claims_file")?;
        let control = control_of(&warehouse, &journal)?;
        let peers = Peers::join(ros, Role::Traffic)?;
        let mut grants = Grants::default();
        add_topics(ros, &warehouse, &mut grants)?;
        Ok(Self {
            control,
            site: SiteLink::new(ros, warehouse, Needs::OnlyPlaces)?,
            requests: Inbox::topic(&mut ros.node, "way_request", qos::STATUS_OUT)?,
            schedules: subscriptions::schedules(&mut ros.node)?,
            equipment: EquipmentLink::new(&mut ros.node)?,
            grants,
            journal,
            peers,
            refusal: None,
            report: FaultReport::new(ros)?,
            hindrances: HindranceLog::default(),
        })
    }

    /// Traffic control begins anew, as after a restart, so the AGVs stop for a moment.
    fn begin_anew(&mut self, ros: &mut RosNode) {
        let warehouse = self.site.warehouse();
        let control = add_topics(ros, warehouse, &mut self.grants).and_then(|()| control_of(warehouse, &self.journal));
        let failure = control.map(|control| self.control = control).err();
        self.refusal = failure.map(|failure| format!("no way is granted until the scenario is mended: {failure}"));
        self.refusal.iter().for_each(|refusal| ros.log.error(refusal));
    }

    /// Passes on what the last spin has brought, and tells whether there was a request.
    fn listen(&mut self, ros: &mut RosNode) -> bool {
        // The drivers may have the ways of a rival that has gone.
        let is_alone_again = self.peers.poll(ros) && self.peers.rival().is_none();
        if self.site.poll(ros).is_some() || is_alone_again {
            self.begin_anew(ros);
        }
        self.control.set_closures(self.site.closures());
        self.control.set_mode(self.site.mode());
        self.control.set_removed(self.site.removed_agvs());
        self.schedules.by_ref().flatten().for_each(|assignment| self.control.take_assignment(&assignment));
        if let Some((state, now)) = self.equipment.last_state().zip(ros.now()) {
            self.control.take_equipment_state(state, now);
        }
        // A request from before the clock has begun is dropped. Its driver repeats it.
        let (Some(request), Some(now)) = (self.requests.next(), ros.now()) else { return false };
        if let Err(cause) = self.control.take_request(&convert_ways::read_request(request), now) {
            ros.log.warn(&cause.to_string());
        }
        true
    }

    fn update(&mut self, ros: &mut RosNode) {
        let site_fault = self.site.fault().or(self.refusal.as_deref());
        self.peers.set_fault(site_fault.or(self.journal.fault()));
        self.report.publish_if_due(ros, &self.peers);
        let Some(now) = ros.now() else { return };
        let may_grant = self.peers.rival().is_none() && site_fault.is_none();
        let grants = if may_grant { self.control.update(now) } else { Vec::new() };
        let store = |claims: &ClaimChanges| self.journal.store(Section::Claims, claims, &mut ros.log);
        for grant in self.control.store_claims(grants, store) {
            ros.publish(&self.grants[&grant.agv_id], &convert_ways::grant(&grant, &self.site.warehouse().site));
        }
        self.equipment.send(ros, self.control.equipment_request().filter(|_| may_grant));
        self.hindrances.update(&self.control, &mut ros.log);
    }
}

fn control_of(warehouse: &Arc<Warehouse>, journal: &JournalFile) -> Result<TrafficControl, Failure> {
    let control = TrafficControl::new(warehouse.clone(), rand::random_range(1..u64::MAX))?;
    Ok(control.inheriting(journal.load(Section::Claims)?))
}

/// Makes the topics that the scenario's AGVs do not have yet.
fn add_topics(ros: &mut RosNode, warehouse: &Warehouse, grants: &mut Grants) -> Result<(), Failure> {
    for agv in &warehouse.agvs {
        if let Entry::Vacant(entry) = grants.entry(agv.id.clone()) {
            entry.insert(ros.node.create_publisher(&format!("{}/way", topic_name(&agv.id)), qos::RELIABLE)?);
        }
    }
    Ok(())
}
