//! The robot's claims on doors. Nav2 gets no grants, so the adapter makes them itself.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::model::{AgvId, Millis};
use crate::protocol::{ClaimId, DeviceClient, EquipmentState, Need};
use crate::ros::equipment_link::EquipmentLink;
use crate::ros::node::RosNode;

/// A robot lets one that has asked before it pass first. That one may have broken down, so it waits only this long.
const LONGEST_TURN: Millis = Millis::from_whole_seconds(20);

pub struct DoorClaims {
    agv: AgvId,
    link: EquipmentLink,
    client: DeviceClient,
    state: EquipmentState,
    /// For each door that stands open, the first claim on it, and since when it has been that.
    turns: BTreeMap<String, (ClaimId, Millis)>,
    now: Millis,
}

impl DoorClaims {
    pub fn new(ros: &mut RosNode, agv: &str) -> r2r::Result<Self> {
        Ok(Self {
            agv: agv.into(),
            link: EquipmentLink::new(&mut ros.node)?,
            client: DeviceClient::new(rand::random()),
            state: EquipmentState::default(),
            turns: BTreeMap::new(),
            now: Millis::ZERO,
        })
    }

    /// Call this after each spin.
    pub fn listen(&mut self, now: Millis) {
        self.now = now;
        let Some(state) = self.link.last_state() else { return };
        let ready = state.claims.iter().filter(|(_, is_ready)| *is_ready).map(|(claim, _)| claim);
        let firsts = ready.unique_by(|claim| &claim.device).map(|claim| {
            let known = self.turns.get(&claim.device).copied().filter(|&(id, since)| id == claim.id && since <= now);
            (claim.device.clone(), known.unwrap_or((claim.id, now)))
        });
        self.turns = firsts.collect();
        self.client.take_state(state.clone(), now);
        self.state = state;
    }

    /// Asks these doors to open, and lets go of all others, also of those that an earlier adapter has claimed.
    pub fn claim(&mut self, ros: &mut RosNode, doors: impl Iterator<Item = String>) {
        self.client.want(&self.agv, doors.unique().map(|door| (door, Need::Open)));
        self.link.send(ros, self.client.next_request(self.now));
    }

    /// Whether the scheduler has no claim of this robot's, and none is wanted.
    pub fn is_idle(&self) -> bool {
        self.client.is_idle()
    }

    /// Whether the door has answered the robot's claim.
    pub fn is_open(&self, door: &str) -> bool {
        self.client.is_ready(&self.agv, door, &Need::Open, self.now)
    }

    /// Robots pass a door one at a time, so that no two meet in it.
    pub fn is_own_turn(&self, door: &str) -> bool {
        self.state.first_claim_on(door).is_none_or(|first| first.agv_id == self.agv)
            || self.turns.get(door).is_some_and(|&(_, since)| self.now - since > LONGEST_TURN)
    }

    pub fn is_out_of_order(&self, door: &str) -> bool {
        self.client.status(door).is_some_and(|status| status.fault.is_some())
    }
}
