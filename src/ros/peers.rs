//! The heartbeats by which the scheduler, the traffic node and the bridge know of each other, and of a rival.
//!
//! DDS lists a crashed node until its lease has run out, so only a heartbeat counts as life. None is latched.

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use derive_more::Display;
use r2r::Publisher;
use r2r::agv_scheduler::msg::Heartbeat;

use super::clock::{Interval, system_time};
use super::inbox::Inbox;
use super::life_sign::LifeSign;
use super::node::{Failure, RosNode};
use super::state_path::domain_folder;
use super::{convert, qos};

const TOPIC: &str = "heartbeat";
const BEAT_EVERY: Duration = Duration::from_millis(200);
/// A node that has just been made often misses the answers to its announcements, and then finds the others only by
/// their own, which Fast DDS sends every 3 s.
const DISCOVERY: Duration = Duration::from_secs(4);
/// One that has spent that time on its scenario still listens for this long.
const LEAST_LISTENING: Duration = Duration::from_secs(1);
/// A peer is gone once it has not been heard for this long.
const SILENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, Display)]
pub enum Role {
    #[display("scheduler")]
    Scheduler = Heartbeat::ROLE_SCHEDULER as isize,
    #[display("traffic node")]
    Traffic = Heartbeat::ROLE_TRAFFIC as isize,
    #[display("VDA 5050 bridge")]
    Bridge = Heartbeat::ROLE_BRIDGE as isize,
}

pub struct Peers {
    role: Role,
    own: Heartbeat,
    pulse: Pulse,
    life_sign: Option<LifeSign>,
    renewing: Interval,
    heartbeats: Inbox<Heartbeat>,
    /// The last heartbeat of each by its boot id, and the value of `listened` when it came.
    heard: BTreeMap<u64, (Heartbeat, Duration)>,
    /// It leaves out the time in which this node was held up, as that tells nothing of the others.
    listened: Duration,
    polled_at: Instant,
    rival: Option<Arc<str>>,
    own_fault: Option<String>,
}

impl Peers {
    /// Listens for a while, and fails if the namespace already has a node of this role. Call it before making any
    /// other topic, as it spins.
    pub fn join(ros: &mut RosNode, role: Role) -> Result<Self, Failure> {
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_else(|_| "an unknown host".into());
        let file = format!("{role:?}{}.alive", ros.node.namespace()?.trim_end_matches('/').replace('/', "."));
        let (life_sign, age) = domain_folder().map(|folder| LifeSign::take(folder.join(file))).unzip();
        // If the last node worked alone until a moment ago, any other is itself still listening.
        let is_successor = age.flatten().is_some_and(|age| age < DISCOVERY);
        let own = Heartbeat {
            role: role as u8,
            state: if is_successor { Heartbeat::STATE_WORKING as u8 } else { Heartbeat::STATE_STARTING as u8 },
            name: format!("{} (process {} on {})", ros.node.fully_qualified_name()?, std::process::id(), host.trim()),
            boot_id: rand::random(),
            started: convert::time(system_time()),
            fault: String::new(),
        };
        let mut peers = Self {
            role,
            heartbeats: Inbox::topic(&mut ros.node, TOPIC, qos::HEARTBEAT)?,
            pulse: Pulse::start(ros.node.create_publisher(TOPIC, qos::HEARTBEAT)?, own.clone()),
            own,
            life_sign,
            renewing: Interval::new(BEAT_EVERY),
            heard: BTreeMap::new(),
            listened: Duration::ZERO,
            polled_at: Instant::now(),
            rival: None,
            own_fault: None,
        };
        let listening = DISCOVERY.saturating_sub(ros.made_at.elapsed()).max(LEAST_LISTENING);
        while !is_successor && peers.listened < listening && ros.is_running() {
            ros.spin(BEAT_EVERY / 4);
            peers.listen();
            if let Some(name) = peers.of(role).find(|peer| peers.gives_way_to(peer)).map(|peer| &peer.name) {
                let advice = "Stop that one first, or give this one a namespace of its own";
                return Err(Failure::BadInput(format!("another {role} runs in this namespace: {name}. {advice}")));
            }
        }
        peers.own.state = Heartbeat::STATE_WORKING as u8;
        peers.pulse.set(&peers.own);
        Ok(peers)
    }

    /// Call this after each spin. Tells whether a rival has come or gone.
    pub fn poll(&mut self, ros: &mut RosNode) -> bool {
        self.listen();
        let rival = self.of(self.role).find(|peer| is_working(peer)).map(|peer| peer.name.as_str());
        let has_changed = rival != self.rival.as_deref();
        if has_changed {
            self.rival = rival.map(Arc::from);
        }
        if has_changed || self.renewing.is_due() {
            self.life_sign.iter_mut().for_each(|sign| sign.renew(self.rival.is_none()));
        }
        if !has_changed {
            return false;
        }
        match self.rivalry() {
            Some(rivalry) => ros.log.error(&rivalry),
            None => ros.log.info(&format!("the other {} is gone, so work goes on", self.role)),
        }
        self.tell_fault();
        true
    }

    pub fn role(&self) -> Role {
        self.role
    }

    /// The name of another node of this role that is at work. This one must start nothing meanwhile.
    pub fn rival(&self) -> Option<&Arc<str>> {
        self.rival.as_ref()
    }

    /// Why this node cannot do its work: a rival, or else what it has set.
    pub fn fault(&self) -> Option<&str> {
        Some(self.own.fault.as_str()).filter(|fault| !fault.is_empty())
    }

    pub fn set_fault(&mut self, fault: Option<&str>) {
        if self.own_fault.as_deref() != fault {
            self.own_fault = fault.map(String::from);
            self.tell_fault();
        }
    }

    /// The last heartbeats of the other nodes of a role that are alive.
    pub fn of(&self, role: Role) -> impl Iterator<Item = &Heartbeat> {
        self.heard.values().map(|(peer, _)| peer).filter(move |peer| peer.role == role as u8)
    }

    /// Whether no node of a role has been heard for so long that none runs.
    pub fn lacks(&self, role: Role) -> bool {
        self.listened > DISCOVERY && self.of(role).next().is_none()
    }

    fn listen(&mut self) {
        self.listened += std::mem::replace(&mut self.polled_at, Instant::now()).elapsed().min(2 * BEAT_EVERY);
        for peer in self.heartbeats.by_ref().filter(|peer| peer.boot_id != self.own.boot_id) {
            self.heard.insert(peer.boot_id, (peer, self.listened));
        }
        self.heard.retain(|_, (_, at)| self.listened - *at <= SILENCE);
    }

    /// Two that start together rank each other alike, so exactly one stays.
    fn gives_way_to(&self, peer: &Heartbeat) -> bool {
        let rank = |node: &Heartbeat| (convert::read_time(&node.started), node.boot_id);
        is_working(peer) || peer.state == Heartbeat::STATE_STARTING as u8 && rank(peer) < rank(&self.own)
    }

    fn rivalry(&self) -> Option<String> {
        let (role, name) = (self.role, self.rival.as_ref()?);
        Some(format!(
            "another {role} runs in this namespace: {name}. No new work starts until one of the two is stopped"
        ))
    }

    fn tell_fault(&mut self) {
        self.own.fault = self.rivalry().or(self.own_fault.clone()).unwrap_or_default();
        self.pulse.set(&self.own);
    }
}

fn is_working(peer: &Heartbeat) -> bool {
    peer.state == Heartbeat::STATE_WORKING as u8
}

/// Repeats a heartbeat on a thread of its own, so that a node which is busy is not taken for dead.
struct Pulse(Option<(mpsc::Sender<Heartbeat>, JoinHandle<()>)>);

impl Pulse {
    fn start(publisher: Publisher<Heartbeat>, mut heartbeat: Heartbeat) -> Self {
        let (sender, changes) = mpsc::channel();
        let beat = move || {
            loop {
                let _ = publisher.publish(&heartbeat);
                match changes.recv_timeout(BEAT_EVERY) {
                    Ok(changed) => heartbeat = changed,
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                    Err(mpsc::RecvTimeoutError::Disconnected) => return,
                }
            }
        };
        Self(Some((sender, std::thread::spawn(beat))))
    }

    fn set(&self, heartbeat: &Heartbeat) {
        self.0.iter().for_each(|(sender, _)| drop(sender.send(heartbeat.clone())));
    }
}

impl Drop for Pulse {
    /// The thread must not write while the node is taken down.
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
