//! All vehicles of a site, with traffic control if that is the bridge's own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashMap;

use super::job::Job;
use super::outbox::Effect;
use super::site_map::SiteMap;
use super::state::ConnectionState;
use super::vehicle::{Time, VehicleAdapter};
use crate::model::{AgvId, Millis};
use crate::protocol::{Assignment, BootId, Command, DeviceClient, EquipmentState, EvacuationPlaces, FleetMode};
use crate::site::{Closure, Warehouse};
use crate::traffic::{Claim, ClaimChanges, Refusal, TrafficControl, WayGrant};

/// Each vehicle is looked at this often, and at once when it has news.
const TICK: Millis = Millis(50);
/// At the start nothing is granted until all vehicles have reported, as they may have a base from before. The first time
/// is how long one is waited for that the broker has not heard of, and the second one that may be on the floor.
const WAIT_FOR_UNKNOWN: Millis = Millis::from_whole_seconds(5);
const WAIT_FOR_KNOWN: Millis = Millis::from_whole_seconds(30);

/// The standard lets a vehicle send a state only every 30 s.
pub const USUAL_STATE_TIMEOUT: Millis = Millis::from_whole_seconds(35);

/// Whose traffic control grants the ways.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Traffic {
    Own,
    Node,
}

#[derive(Clone, Copy)]
pub struct Config {
    pub traffic: Traffic,
    /// A vehicle that sends no state for this long is cut off.
    pub state_timeout: Millis,
    /// Makes the ids, so it must be new each time.
    pub seed: u64,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unfit {
    #[error("no AGV of the scenario has the key `vda5050`")]
    NoVehicles,
    #[error("traffic cannot be controlled on this site: {0}")]
    Traffic(#[from] Refusal),
}

/// What an earlier bridge has left.
pub struct Stored {
    pub jobs: BTreeMap<AgvId, Job>,
    pub claims: BTreeMap<AgvId, Claim>,
}

/// The program around the bridge.
pub trait Host {
    /// Writes all of the jobs to the disk or none, and tells which.
    fn store_jobs(&mut self, jobs: &[(&AgvId, Option<&Job>)]) -> bool;

    /// The same for the claims of the bridge's own traffic control.
    fn store_claims(&mut self, claims: &ClaimChanges) -> bool;

    fn perform(&mut self, effect: Effect);
}

#[derive(Clone, Copy)]
enum Topic {
    State,
    Connection,
}

struct BridgedVehicle {
    vehicle: VehicleAdapter,
    stored: Option<Job>,
    has_news: bool,
}

/// Pass on each message, command and assignment as it comes. Call `turn` after each batch of them, and at least twenty
/// times a second.
pub struct Bridge {
    site_map: SiteMap,
    members: Vec<BridgedVehicle>,
    by_id: FxHashMap<AgvId, usize>,
    by_topic: FxHashMap<String, (usize, Topic)>,
    control: Option<TrafficControl>,
    /// It only listens, as the scheduler itself claims the transfers.
    stations: DeviceClient,
    closures: Vec<Closure>,
    online_since: Option<Millis>,
    has_gathered: bool,
    next_tick: Millis,
}

impl Bridge {
    /// `now` is the steady time.
    pub fn new(
        warehouse: Arc<Warehouse>,
        config: Config,
        Stored { mut jobs, claims }: Stored,
        now: Millis,
    ) -> Result<Self, Unfit> {
        let agvs: Vec<_> =
            warehouse.agvs.iter().filter(|agv| warehouse.vda5050.contains_key(&agv.id)).cloned().collect();
        if agvs.is_empty() {
            return Err(Unfit::NoVehicles);
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(config.seed);
        let site_map = SiteMap::new(Arc::new(Warehouse { agvs, ..Warehouse::clone(&warehouse) }));
        let mut control = match config.traffic {
            Traffic::Own => Some(
                TrafficControl::new(site_map.warehouse.clone(), random.random_range(1..u64::MAX))?.inheriting(claims),
            ),
            Traffic::Node => None,
        };
        let (mut members, mut by_id, mut by_topic) = (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for (index, agv) in site_map.warehouse.agvs.iter().enumerate() {
            let stored = jobs.remove(&agv.id);
            let job = stored.clone().unwrap_or_else(|| Job::new(agv.id.clone(), BootId(random.random())));
            let mut vehicle = VehicleAdapter::new(agv, job, random.random(), config.state_timeout, &site_map, now);
            if stored.is_some() {
                vehicle.doubt_first_states(now);
            }
            by_id.insert(agv.id.clone(), index);
            by_topic.insert(vehicle.settings().topic("state"), (index, Topic::State));
            by_topic.insert(vehicle.settings().topic("connection"), (index, Topic::Connection));
            members.push(BridgedVehicle { vehicle, stored, has_news: false });
        }
        if members.iter().any(|member| member.vehicle.job().mode() == FleetMode::Hold) {
            control.iter_mut().for_each(|control| control.set_mode(FleetMode::Hold));
        }
        Ok(Self {
            site_map,
            members,
            by_id,
            by_topic,
            control,
            stations: DeviceClient::new(0),
            closures: Vec::new(),
            online_since: None,
            has_gathered: false,
            next_tick: now,
        })
    }

    /// The topics to subscribe to, each with whether it needs QoS 1.
    pub fn subscriptions(&self) -> Vec<(String, bool)> {
        self.by_topic.iter().map(|(name, (_, topic))| (name.clone(), matches!(topic, Topic::Connection))).collect()
    }

    pub fn control(&self) -> Option<&TrafficControl> {
        self.control.as_ref()
    }

    /// Call this once the broker has confirmed the subscriptions, and when it is lost.
    pub fn set_online(&mut self, is_online: bool, now: Millis) {
        self.online_since = is_online.then_some(now);
        if !is_online {
            self.members.iter_mut().for_each(|member| member.vehicle.cut_off());
        }
    }

    pub fn take_message(&mut self, topic: &str, payload: &[u8], is_retained: bool, now: Millis) {
        let Some(&(index, topic)) = self.by_topic.get(topic) else { return };
        let member = &mut self.members[index];
        match topic {
            // It may be of any age.
            Topic::State if is_retained => {}
            Topic::State => member.vehicle.take_state(payload, &self.site_map, now),
            Topic::Connection => member.vehicle.take_connection(payload),
        }
        member.has_news = true;
    }

    pub fn take_command(&mut self, command: &Command, now: Millis) {
        if let Some(member) = self.by_id.get(&command.agv_id).map(|&index| &mut self.members[index]) {
            member.vehicle.take_command(command, &self.site_map, now);
            member.has_news = true;
        }
    }

    pub fn take_grant(&mut self, grant: WayGrant, now: Millis) {
        if let Some(member) = self.by_id.get(&grant.agv_id).map(|&index| &mut self.members[index]) {
            member.vehicle.take_grant(grant, &self.site_map, now);
            member.has_news = true;
        }
    }

    pub fn take_assignment(&mut self, assignment: &Assignment) {
        self.control.iter_mut().for_each(|control| control.take_assignment(assignment));
    }

    pub fn take_equipment_state(&mut self, state: EquipmentState, time: Time) {
        if let Some(control) = &mut self.control {
            control.take_equipment_state(state.clone(), time.clock);
        }
        self.stations.take_state(state, time.clock);
    }

    /// Call this only with what the scheduler has said. Until then, a fleet that was stopped stays on hold.
    pub fn set_mode(&mut self, mode: FleetMode, places: &EvacuationPlaces) {
        self.control.iter_mut().for_each(|control| control.set_mode(mode));
        for BridgedVehicle { vehicle, .. } in &mut self.members {
            vehicle.set_mode(mode, places.get(vehicle.id()).map(String::as_str));
        }
    }

    pub fn set_closures(&mut self, closures: &[Closure]) {
        if self.closures != closures {
            self.closures = closures.into();
            self.site_map.set_closures(closures);
            self.control.iter_mut().for_each(|control| control.set_closures(closures));
        }
    }

    /// These AGVs are said to be off the floor.
    pub fn set_removed(&mut self, agvs: &BTreeSet<AgvId>) {
        self.control.iter_mut().for_each(|control| control.set_removed(agvs));
    }

    pub fn turn(&mut self, time: Time, host: &mut impl Host) {
        let is_tick = time.steady >= self.next_tick;
        if is_tick {
            self.next_tick = time.steady + TICK;
            self.members.iter_mut().for_each(|member| member.has_news = true);
        }
        if self.review(time, host) || is_tick {
            self.grant(time, host);
            // A grant may show that a vehicle stands on a waypoint already.
            self.review(time, host);
        }
        let mut unstored = Vec::new();
        for member in self.members.iter_mut().filter(|member| member.has_news) {
            member.has_news = false;
            member.vehicle.act(&self.site_map, &self.stations, self.online_since.is_some(), time);
            if member.stored.as_ref() == Some(member.vehicle.job()) {
                member.vehicle.take_effects().into_iter().for_each(|effect| host.perform(effect));
            } else {
                unstored.push(member);
            }
        }
        store_and_tell(unstored, host);
    }

    /// Tells whether there was a request for the bridge's own traffic control.
    fn review(&mut self, time: Time, host: &mut impl Host) -> bool {
        let mut is_asked = false;
        for member in self.members.iter_mut().filter(|member| member.has_news) {
            let Some(request) = member.vehicle.review(&self.site_map, &self.stations, time) else { continue };
            let Some(control) = &mut self.control else {
                host.perform(Effect::WayRequest(request));
                continue;
            };
            is_asked = true;
            if let Err(cause) = control.take_request(&request, time.clock) {
                host.perform(Effect::Warning(cause.to_string()));
            }
        }
        is_asked
    }

    fn grant(&mut self, time: Time, host: &mut impl Host) {
        self.has_gathered = self.has_gathered || self.have_all_reported(time.steady);
        let Some(control) = &mut self.control else { return };
        let grants = if self.has_gathered { control.update(time.clock) } else { Vec::new() };
        control.equipment_request().into_iter().for_each(|request| host.perform(Effect::EquipmentRequest(request)));
        for grant in control.store_claims(grants, |claims| host.store_claims(claims)) {
            self.take_grant(grant, time.steady);
        }
    }

    fn have_all_reported(&self, now: Millis) -> bool {
        let Some(since) = self.online_since else { return false };
        self.members.iter().all(|BridgedVehicle { vehicle, .. }| {
            let has_command = vehicle.job().command().is_some();
            let is_known = has_command || vehicle.connection().is_some_and(|state| state != ConnectionState::Offline);
            vehicle.has_asked_for_way() || now - since >= if is_known { WAIT_FOR_KNOWN } else { WAIT_FOR_UNKNOWN }
        })
    }
}

/// If the jobs cannot be stored, their vehicles and the scheduler are told nothing. All of that is repeated later.
fn store_and_tell(members: Vec<&mut BridgedVehicle>, host: &mut impl Host) {
    let jobs: Vec<_> = members.iter().map(|member| (member.vehicle.id(), Some(member.vehicle.job()))).collect();
    let is_stored = jobs.is_empty() || host.store_jobs(&jobs);
    for member in members {
        if is_stored {
            member.stored = Some(member.vehicle.job().clone());
        } else {
            member.vehicle.forget_tries();
        }
        let may_go_out = |effect: &Effect| is_stored || matches!(effect, Effect::Info(_) | Effect::Warning(_));
        member.vehicle.take_effects().into_iter().filter(may_go_out).for_each(|effect| host.perform(effect));
    }
}
