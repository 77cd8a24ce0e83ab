//! The claiming side of doors and lifts, for traffic control and for robots that find their own way.

use std::collections::BTreeMap;

use super::equipment::{ClaimId, DeviceClaim, DeviceStatus, EquipmentRequest, EquipmentState, Need, STATE_LAPSES};
use crate::model::{AgvId, Millis};

const REPEAT_EVERY: Millis = Millis(250);

/// Keeps the scheduler's claims in step with what some AGVs need. Messages may be lost, repeated or late.
pub struct DeviceClient {
    /// Of the AGVs that it answers for. Claims of any other stay as they are, as that AGV may be in a doorway.
    claims: BTreeMap<AgvId, Vec<DeviceClaim>>,
    /// The devices on which an AGV's claims stay as they are.
    kept: BTreeMap<AgvId, Vec<String>>,
    last_id: ClaimId,
    state: EquipmentState,
    heard_at: Millis,
    last_request: (EquipmentRequest, Millis),
}

impl DeviceClient {
    /// Its claims are numbered on from `seed`, which must be random.
    pub fn new(seed: u64) -> Self {
        Self {
            claims: BTreeMap::new(),
            kept: BTreeMap::new(),
            last_id: ClaimId(seed),
            state: EquipmentState::default(),
            heard_at: Millis::ZERO,
            last_request: Default::default(),
        }
    }

    /// Sets all that the AGV needs, by the name of each device. Its other claims end, also those of an earlier client.
    pub fn want(&mut self, agv: &AgvId, needs: impl IntoIterator<Item = (String, Need)>) {
        self.kept.remove(agv);
        let claims = self.claims.entry(agv.clone()).or_default();
        let old = std::mem::take(claims);
        for (device, need) in needs {
            let kept = old.iter().find(|claim| claim.device == device && claim.need == need);
            claims.push(kept.cloned().unwrap_or_else(|| {
                self.last_id.0 = self.last_id.0.wrapping_add(1);
                DeviceClaim { id: self.last_id, device, agv_id: agv.clone(), need }
            }));
        }
    }

    /// Leaves the AGV's claims on these devices as they are, and ends its others, until `want` is called for it again.
    pub fn keep(&mut self, agv: &AgvId, devices: Vec<String>) {
        self.want(agv, []);
        self.kept.insert(agv.clone(), devices);
    }

    /// What the AGV wants of the device.
    pub fn need(&self, agv: &AgvId, device: &str) -> Option<&Need> {
        self.claims.get(agv)?.iter().find(|claim| claim.device == device).map(|claim| &claim.need)
    }

    pub fn take_state(&mut self, state: EquipmentState, now: Millis) {
        (self.state, self.heard_at) = (state, now);
    }

    /// Whether the device has answered the AGV's present claim for this need.
    pub fn is_ready(&self, agv: &AgvId, device: &str, need: &Need, now: Millis) -> bool {
        let mut own = self.claims.get(agv).into_iter().flatten();
        let claim = own.find(|claim| claim.device == device && claim.need == *need);
        claim.is_some_and(|claim| self.known_claims(now).iter().any(|(known, is_ready)| known == claim && *is_ready))
    }

    /// Whether a station is ready for this transfer, which the scheduler has claimed for the AGV.
    pub fn is_transfer_ready(&self, agv: &AgvId, station: &str, transfer: &Need, now: Millis) -> bool {
        let is_it = |claim: &DeviceClaim| claim.agv_id == *agv && claim.device == station && claim.need == *transfer;
        self.known_claims(now).iter().any(|(claim, is_ready)| *is_ready && is_it(claim))
    }

    /// As it was last heard, however long ago.
    pub fn status(&self, device: &str) -> Option<&DeviceStatus> {
        self.state.status(device)
    }

    /// Whether the scheduler has no claim for any of its AGVs, and none is wanted.
    pub fn is_idle(&self) -> bool {
        self.claims.values().all(Vec::is_empty) && self.state.claims.iter().all(|(claim, _)| !self.has_ended(claim))
    }

    /// What the scheduler has yet to do, if that has changed or is due to be repeated.
    pub fn next_request(&mut self, now: Millis) -> Option<EquipmentRequest> {
        let known = || self.known_claims(now).iter().map(|(claim, _)| claim);
        let request = EquipmentRequest {
            claims: self.claims.values().flatten().filter(|own| known().all(|claim| claim != *own)).cloned().collect(),
            released: known().filter(|claim| self.has_ended(claim)).map(|claim| claim.id).collect(),
        };
        let (last, sent_at) = &self.last_request;
        let is_due = request != *last || !(Millis::ZERO..REPEAT_EVERY).contains(&(now - *sent_at));
        if !is_due || request == EquipmentRequest::default() {
            return None;
        }
        self.last_request = (request.clone(), now);
        Some(request)
    }

    fn has_ended(&self, claim: &DeviceClaim) -> bool {
        let is_kept = self.kept.get(&claim.agv_id).is_some_and(|devices| devices.contains(&claim.device));
        !claim.need.is_transfer() && !is_kept && self.claims.get(&claim.agv_id).is_some_and(|own| !own.contains(claim))
    }

    fn known_claims(&self, now: Millis) -> &[(DeviceClaim, bool)] {
        if (now - self.heard_at).abs() <= STATE_LAPSES { &self.state.claims } else { &[] }
    }
}
