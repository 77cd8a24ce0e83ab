//! Carries messages between the VDA 5050 bridge and ROS, the broker and the journal.

mod broker;
mod mqtt;
mod topics;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use broker::Broker;
use mqtt::{Connection, Incoming};
use topics::Topics;

use super::fault_report::FaultReport;
use super::hindrance_log::HindranceLog;
use super::journal_file::JournalFile;
use super::node::{Failure, RosNode};
use super::parameters::Kind::{Choice, Number, Text};
use super::parameters::{Parameter, SCENARIO};
use super::peers::{Peers, Role};
use super::site_link::{Needs, SiteLink};
use super::{convert, convert_ways};
use crate::model::{AgvId, Millis};
use crate::site::Warehouse;
use crate::store::Section;
use crate::traffic::ClaimChanges;
use crate::vda5050::{Bridge, Config, Effect, Host, Job, Stored, Time, Traffic, USUAL_STATE_TIMEOUT};

const PARAMETERS: [Parameter; 11] = [
    SCENARIO,
    Parameter::fixed("broker", Text("mqtt://localhost:1883"), "mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."),
    Parameter::fixed("username", Text(""), "The user name for the broker."),
    Parameter::fixed("password_file", Text(""), "Path of a file that holds that user's password."),
    Parameter::fixed("ca_file", Text(""), "Path of the authorities to trust, in PEM. Empty: those of the machine."),
    Parameter::fixed("cert_file", Text(""), "Path of the bridge's own certificate, in PEM."),
    Parameter::fixed("key_file", Text(""), "Path of that certificate's private key, in PEM."),
    Parameter::fixed("client_id", Text(""), "The MQTT client id. Empty: a random one."),
    Parameter::fixed(
        "traffic_control",
        Choice(&["auto", "bridge", "traffic_node"]),
        "Who grants the ways. auto: the bridge if all AGVs of the scenario speak VDA 5050, or else the traffic node.",
    ),
    Parameter::fixed(
        "cut_off_after",
        Number { default: USUAL_STATE_TIMEOUT.seconds(), least: 6.0, most: 3_600.0 },
        "Seconds without a state after which a vehicle counts as cut off.",
    ),
    Parameter::fixed(
        "journal_file",
        Text(""),
        "Where the commands under way and the vehicles' places are kept. Empty: in the ROS home. memory: nowhere.",
    ),
];

/// A spin cannot be woken by the broker. So the node waits for the broker, and looks at ROS this often.
const SPIN_EVERY: Duration = Duration::from_millis(10);
/// Messages that wait are taken together, but for no longer than this.
const LONGEST_BATCH: Duration = Duration::from_millis(10);

/// Runs the node, and gives its exit code.
pub fn main() -> ExitCode {
    RosNode::run("vda5050_bridge", &PARAMETERS, |ros| {
        let broker = Broker::new(&ros.parameters).map_err(|cause| Failure::BadInput(cause.to_string()))?;
        if broker.sends_password_in_clear() {
            ros.log.warn("the password goes to the broker unencrypted. Use mqtts://");
        }
        let warehouse = ros.load_warehouse()?;
        let mut journal = JournalFile::open(ros, "journal_file")?;
        let mut peers = Peers::join(ros, Role::Bridge)?;
        let mut report = FaultReport::new(ros)?;
        let mut site = SiteLink::new(ros, warehouse.clone(), Needs::OnlyPlaces)?;
        // Without a session, the vehicles and the scheduler hear no more of this bridge than of one that is down.
        let mut session = Ok(Session::new(ros, &warehouse, &broker, &journal)?);
        while ros.is_running() {
            match &mut session {
                Ok(session) => session.receive(ros, &broker),
                Err(_) => ros.spin(SPIN_EVERY),
            }
            if peers.poll(ros) | site.poll(ros).is_some() {
                // The bridge begins anew, as after a restart, so the vehicles stop for a moment.
                if let Ok(old) = std::mem::replace(&mut session, Err(None)) {
                    old.topics.close(&mut ros.node);
                }
                if peers.rival().is_none() {
                    session = Session::new(ros, site.warehouse(), &broker, &journal).map_err(|failure| {
                        let refusal = format!("no vehicle is served until the scenario is mended: {failure}");
                        ros.log.error(&refusal);
                        Some(refusal)
                    });
                }
            }
            match &mut session {
                _ if site.fault().is_some() => peers.set_fault(site.fault()),
                Ok(session) => {
                    session.bridge.set_closures(site.closures());
                    session.bridge.set_removed(site.removed_agvs());
                    if site.has_heard() {
                        session.bridge.set_mode(site.mode(), site.evacuation());
                    }
                    session.turn(ros, &mut journal);
                    peers.set_fault(session.outage.as_deref().or(journal.fault()));
                }
                Err(refusal) => peers.set_fault(refusal.as_deref()),
            }
            report.publish_if_due(ros, &peers);
        }
        Ok(ExitCode::SUCCESS)
    })
}

/// All that depends on the scenario.
struct Session {
    bridge: Bridge,
    topics: Topics,
    connection: Connection,
    publisher: Option<mqtt::Publisher>,
    /// That there is no connection and why, as the log has last said.
    outage: Option<String>,
    hindrances: HindranceLog,
    began: Instant,
    spun_at: Instant,
}

impl Session {
    fn new(
        ros: &mut RosNode,
        warehouse: &Arc<Warehouse>,
        broker: &Broker,
        journal: &JournalFile,
    ) -> Result<Self, Failure> {
        let traffic = match ros.parameters.text("traffic_control").as_str() {
            "bridge" => Traffic::Own,
            "auto" if warehouse.vda5050.len() == warehouse.agvs.len() => Traffic::Own,
            _ => Traffic::Node,
        };
        let config = Config { traffic, state_timeout: ros.parameters.seconds("cut_off_after"), seed: rand::random() };
        let stored = Stored { jobs: journal.load(Section::Jobs)?, claims: journal.load(Section::Claims)? };
        let bridge = Bridge::new(warehouse.clone(), config, stored, Millis::ZERO);
        let bridge = bridge.map_err(|cause| Failure::BadInput(cause.to_string()))?;
        let control = if traffic == Traffic::Own { "its own traffic control" } else { "the traffic node" };
        ros.log.info(&format!("serving {} AGVs, with {control}", warehouse.vda5050.len()));
        Ok(Self {
            topics: Topics::new(&mut ros.node, warehouse, traffic)?,
            connection: Connection::start(broker.clone(), bridge.subscriptions(), &ros.tokio),
            bridge,
            publisher: None,
            outage: None,
            hindrances: HindranceLog::default(),
            began: Instant::now(),
            spun_at: Instant::now(),
        })
    }

    fn steady_time(&self) -> Millis {
        Millis(self.began.elapsed().as_millis() as i64)
    }

    /// Waits for messages, and passes them on.
    fn receive(&mut self, ros: &mut RosNode, broker: &Broker) {
        let mut next = self.connection.receive(SPIN_EVERY.saturating_sub(self.spun_at.elapsed()));
        let woken_at = Instant::now();
        while let Some(incoming) = next.take() {
            self.take(incoming, ros, broker);
            if woken_at.elapsed() < LONGEST_BATCH {
                next = self.connection.receive(Duration::ZERO);
            }
        }
        if self.spun_at.elapsed() >= SPIN_EVERY {
            ros.spin(Duration::ZERO);
            let now = self.steady_time();
            if let Some((state, clock)) = self.topics.equipment.last_state().zip(ros.now()) {
                self.bridge.take_equipment_state(state, Time { clock, steady: now });
            }
            // Each spin takes one message of each topic, so more may be waiting.
            if !self.topics.listen(&mut self.bridge, now) {
                self.spun_at = Instant::now();
            }
        }
    }

    fn take(&mut self, incoming: Incoming, ros: &mut RosNode, broker: &Broker) {
        let now = self.steady_time();
        match incoming {
            Incoming::Message { topic, payload, is_retained } => {
                self.bridge.take_message(&topic, &payload, is_retained, now)
            }
            Incoming::Connected(publisher) => {
                ros.log.info(&format!("connected to the broker {broker}"));
                self.publisher = Some(publisher);
                self.outage = None;
                self.bridge.set_online(true, now);
            }
            Incoming::Lost(cause) => {
                let outage = format!("no connection to the broker {broker}: {cause}");
                if self.outage.as_ref() != Some(&outage) {
                    ros.log.warn(&outage);
                }
                self.publisher = None;
                self.outage = Some(outage);
                self.bridge.set_online(false, now);
            }
            Incoming::SubscriptionRefused(topic) => {
                ros.log.error(&format!("the broker does not let the bridge read {topic}"))
            }
        }
    }

    fn turn(&mut self, ros: &mut RosNode, journal: &mut JournalFile) {
        let Some(clock) = ros.now() else { return };
        let time = Time { clock, steady: self.steady_time() };
        self.bridge.turn(time, &mut Outlets { ros, journal, topics: &self.topics, publisher: self.publisher.as_ref() });
        if let Some(control) = self.bridge.control() {
            self.hindrances.update(control, &mut ros.log);
        }
    }
}

struct Outlets<'a> {
    ros: &'a mut RosNode,
    journal: &'a mut JournalFile,
    topics: &'a Topics,
    publisher: Option<&'a mqtt::Publisher>,
}

impl Host for Outlets<'_> {
    fn store_jobs(&mut self, jobs: &[(&AgvId, Option<&Job>)]) -> bool {
        self.journal.store(Section::Jobs, jobs, &mut self.ros.log)
    }

    fn store_claims(&mut self, claims: &ClaimChanges) -> bool {
        self.journal.store(Section::Claims, claims, &mut self.ros.log)
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::Publish { topic, payload } => {
                if let Some(publisher) = self.publisher {
                    publisher.publish(topic, payload);
                }
            }
            Effect::Status(status) => self.ros.publish(&self.topics.statuses, &convert::agv_status(status)),
            Effect::WayRequest(request) => {
                if let Some(requests) = &self.topics.requests {
                    self.ros.publish(requests, &convert_ways::request(request));
                }
            }
            Effect::EquipmentRequest(request) => self.topics.equipment.send(self.ros, Some(request)),
            Effect::Info(line) => self.ros.log.info(&line),
            Effect::Warning(line) => self.ros.log.warn(&line),
        }
    }
}
