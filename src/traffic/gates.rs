//! Claims the doors and lifts that the AGVs are about to pass, and tells which steps those are ready for.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::ledger::{Ledger, Step};
use super::network::{AgvIndex, Network};
use super::passages::ResourceId;
use super::planner::WayPlanner;
use crate::model::{AgvId, Millis, Point};
use crate::protocol::{DeviceClient, EquipmentRequest, EquipmentState, FleetMode, Need};
use crate::roadmap::{EdgeId, NodeId, THRESHOLD_METRES};

/// A device is to be ready this long before an AGV would have to brake for it, as the answer passes two nodes.
const HEAD_START: Millis = Millis::from_whole_seconds(3);
/// Planned times drift, so a claim that is made stands while it is no more than this much too early.
const TOLERANCE: Millis = Millis::from_whole_seconds(5);

/// An AGV is to pass a device, on this level.
#[derive(Clone, Copy)]
struct Passage {
    agv: AgvIndex,
    device: ResourceId,
    level: u32,
}

pub struct Gates {
    network: Arc<Network>,
    agvs: Vec<AgvId>,
    client: DeviceClient,
    mode: FleetMode,
    /// The names of the devices that are closed.
    closed: BTreeSet<String>,
    /// The devices that are not to be used.
    unusable: Vec<ResourceId>,
    /// Their edges, which leave an AGV in a cabin one way out.
    shut: FxHashSet<EdgeId>,
    /// The AGVs that have no way but through a device that is out of order. They go on asking it.
    cut_off: Vec<Passage>,
}

impl Gates {
    pub fn new(network: Arc<Network>, agvs: Vec<AgvId>, seed: u64) -> Self {
        let (mode, closed, unusable, shut, cut_off) = Default::default();
        Self { network, agvs, client: DeviceClient::new(seed), mode, closed, unusable, shut, cut_off }
    }

    pub fn take_state(&mut self, state: EquipmentState, now: Millis) {
        self.client.take_state(state, now);
    }

    pub fn next_request(&mut self, now: Millis) -> Option<EquipmentRequest> {
        self.client.next_request(now)
    }

    pub fn is_idle(&self) -> bool {
        self.client.is_idle()
    }

    pub fn set_mode(&mut self, mode: FleetMode) {
        self.mode = mode;
    }

    pub fn is_holding(&self) -> bool {
        self.mode == FleetMode::Hold
    }

    pub fn set_closed(&mut self, devices: BTreeSet<String>) {
        self.closed = devices;
    }

    pub fn shut(&self) -> &FxHashSet<EdgeId> {
        &self.shut
    }

    /// Whether the step may be granted. On hold, an AGV is only led out of a doorway in which it has lost its way.
    pub fn let_pass(&self, agv: AgvIndex, step: &Step, now: Millis) -> bool {
        let passages = &self.network.passages;
        let is_ready = |&device: &ResourceId| {
            let need = self.need(device, step.segment.to.level);
            !passages[device].is_driven() || self.client.is_ready(&self.agvs[agv.0], &passages[device].name, &need, now)
        };
        self.is_wanted(step) && (is_on_the_spot(step) || step.resources.iter().all(is_ready))
    }

    /// Whether the step waits for a device that is not to be used.
    pub fn is_shut(&self, step: &Step) -> bool {
        let needs_unusable = || !is_on_the_spot(step) && step.resources.iter().any(|id| self.unusable.contains(id));
        step.edge.map_or_else(needs_unusable, |edge| self.shut.contains(&edge))
    }

    /// Whether an AGV that has lost its way at this point would enter a lift that is not to be used.
    pub fn bar_joining(&self, point: Point, node: NodeId) -> bool {
        let passages = &self.network.passages;
        point.distance(self.network[node].point) > THRESHOLD_METRES
            && passages.at(node).any(|id| passages[id].is_lift() && self.unusable.contains(&id))
    }

    fn is_wanted(&self, step: &Step) -> bool {
        match step.edge {
            Some(edge) => !self.is_holding() && !self.shut.contains(&edge),
            None => !self.is_holding() || !step.resources.is_empty(),
        }
    }

    fn need(&self, device: ResourceId, level: u32) -> Need {
        if self.network.passages[device].is_door() {
            return Need::Open;
        }
        Need::Level(self.network.names.level_name(level).into())
    }

    /// The level to which the AGV has called the lift.
    fn called_level(&self, agv: AgvIndex, lift: ResourceId) -> Option<u32> {
        match self.client.need(&self.agvs[agv.0], &self.network.passages[lift].name)? {
            Need::Level(name) => self.network.names.level(name),
            _ => None,
        }
    }

    /// Each lift that must be called, with the level to which it is.
    pub fn calls(&self) -> impl Iterator<Item = (ResourceId, Option<u32>)> {
        let lifts = self.network.passages.all().filter(|(_, device)| device.is_lift() && device.is_driven());
        lifts.map(|(lift, _)| (lift, (0..self.agvs.len()).find_map(|agv| self.called_level(AgvIndex(agv), lift))))
    }

    fn is_out_of_order(&self, device: ResourceId) -> bool {
        self.client.status(&self.network.passages[device].name).is_some_and(|status| status.fault.is_some())
    }

    /// Finds the edges that are shut, and tells whether they have changed.
    pub fn review(&mut self) -> bool {
        let (network, mut shut) = (&*self.network, FxHashSet::default());
        self.unusable.clear();
        for (id, device) in network.passages.all() {
            let is_evacuated = self.mode == FleetMode::Evacuate && (device.is_driven() || device.is_lift());
            if !(is_evacuated || self.is_out_of_order(id) || self.closed.contains(&device.name)) {
                continue;
            }
            self.unusable.push(id);
            let open_at = self.client.status(&device.name).and_then(|status| status.open_at.as_ref());
            let called = (0..self.agvs.len()).find_map(|agv| self.called_level(AgvIndex(agv), id));
            let exit_level = open_at.and_then(|name| network.names.level(name)).or(called);
            let leads_out = |&edge: &EdgeId| {
                let segment = network.segment(edge);
                device.nodes.contains(&network[edge].from)
                    && exit_level.map_or(!segment.changes_level(), |level| level == segment.to.level)
            };
            shut.extend(network.passages.edges(id).filter(|edge| !leads_out(edge)));
        }
        std::mem::replace(&mut self.shut, shut) != self.shut
    }

    /// Finds the AGVs that are cut off from their goals by a device that is out of order.
    pub fn find_cut_off(&mut self, planner: &mut WayPlanner) {
        self.cut_off.clear();
        let network = self.network.clone();
        if self.mode != FleetMode::Run || !network.passages.all().any(|(id, _)| self.is_out_of_order(id)) {
            return;
        }
        for agv in (0..self.agvs.len()).map(AgvIndex) {
            let way = planner.barred_way(agv).into_iter();
            let first =
                way.flat_map(|edge| passages_on(&network, agv, edge)).find(|at| self.is_out_of_order(at.device));
            self.cut_off.extend(first);
        }
    }

    /// Claims what the AGVs need now or soon. One that has no way keeps its claims on what it `may_be_in`.
    pub fn claim(
        &mut self,
        ledger: &Ledger,
        planner: &WayPlanner,
        may_be_in: impl Fn(AgvIndex) -> Vec<ResourceId>,
        now: Millis,
    ) {
        let passages = &self.network.passages;
        let mut wanted: Vec<Passage> = Vec::new();
        let all = self.committed(ledger).into_iter().chain(self.planned(planner, now)).chain(self.cut_off.clone());
        for passage in all.filter(|passage| passages[passage.device].is_driven()) {
            // A lift serves only the first, and that AGV only on one level.
            let is_covered = |earlier: &Passage| {
                earlier.device == passage.device && (earlier.agv == passage.agv || passages[passage.device].is_lift())
            };
            wanted.extend((!wanted.iter().any(is_covered)).then_some(passage));
        }
        for (agv, id) in (0..).map(AgvIndex).zip(&self.agvs) {
            let own = wanted.iter().filter(|passage| passage.agv == agv);
            let needs: Vec<_> =
                own.map(|at| (passages[at.device].name.clone(), self.need(at.device, at.level))).collect();
            let kept: Vec<String> = may_be_in(agv).into_iter().map(|device| passages[device].name.clone()).collect();
            if kept.is_empty() { self.client.want(id, needs) } else { self.client.keep(id, kept) }
        }
    }

    /// In the order in which they are passed. An AGV that stands in a device keeps that, also while it has nowhere to go.
    fn committed(&self, ledger: &Ledger) -> Vec<Passage> {
        let passages = &self.network.passages;
        let (mut committed, mut is_held_up) = (Vec::new(), vec![false; self.agvs.len()]);
        for (agv, step) in ledger.steps() {
            is_held_up[agv.0] |= !step.is_granted() && (!self.is_wanted(step) || ledger.meets_stray_inside(step));
            let level = step.segment.to.level;
            committed.extend(step.resources.iter().filter(|_| !is_held_up[agv.0]).map(|&device| Passage {
                agv,
                device,
                level,
            }));
        }
        for agv in (0..self.agvs.len()).map(AgvIndex) {
            let Some(node) = ledger.node_now(agv) else { continue };
            for device in passages.at(node) {
                if committed.iter().all(|passage| (passage.agv, passage.device) != (agv, device)) {
                    let level = self.called_level(agv, device).unwrap_or(self.network[node].level);
                    committed.insert(0, Passage { agv, device, level });
                }
            }
        }
        committed
    }

    /// Those for which it is time to ask, the soonest first.
    fn planned(&self, planner: &WayPlanner, now: Millis) -> Vec<Passage> {
        let mut due = Vec::new();
        for agv in (0..self.agvs.len()).map(AgvIndex).filter(|_| !self.is_holding()) {
            for (edge, enter) in planner.moves(agv) {
                for passage in passages_on(&self.network, agv, edge) {
                    let device = &self.network.passages[passage.device];
                    let notice = device.response_time() + HEAD_START + planner.driving(agv).braking_time();
                    let tolerance =
                        self.client.need(&self.agvs[agv.0], &device.name).map_or(Millis::ZERO, |_| TOLERANCE);
                    due.extend((enter <= now + notice + tolerance).then_some((enter, passage)));
                }
            }
        }
        due.sort_by_key(|&(enter, _)| enter);
        due.into_iter().map(|(_, passage)| passage).collect()
    }
}

/// Such a step only sets an AGV straight on its node, as in a cabin.
fn is_on_the_spot(step: &Step) -> bool {
    step.edge.is_none() && step.segment.metres() <= THRESHOLD_METRES
}

fn passages_on(network: &Network, agv: AgvIndex, edge: EdgeId) -> impl Iterator<Item = Passage> {
    let level = network[network[edge].to].level;
    network.passages.on(edge).iter().map(move |&device| Passage { agv, device, level })
}
