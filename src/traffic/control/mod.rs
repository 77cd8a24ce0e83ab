//! Passes the drivers' requests to the ledger and the planner, and their result back as grants.

mod review;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Either::{Left, Right};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::claims::{Claim, ClaimChanges, StoredClaims};
use super::floorplan::{Floorplan, Refusal};
use super::gates::Gates;
use super::itinerary::Stop;
use super::ledger::Ledger;
use super::member::{Goal, Member, SILENCE, Standing};
use super::messages::{BadRequest, Hindrance, WayGrant, WayRequest};
use super::network::{AgvIndex, Network};
use super::planner::{Driving, WayPlanner};
use crate::model::{AgvId, Millis, Point, Position, Segment, VehicleType, limits};
use crate::protocol::{Assignment, EquipmentRequest, EquipmentState, FleetMode};
use crate::roadmap::{EdgeId, NodeId, Roadmap};
use crate::site::{Closure, Part, Warehouse};

/// At the start, nothing is granted until all AGVs stand still, as they may hold grants of an earlier traffic node.
/// The first time is how long one is waited for that does not report, and the second one that does not stop.
const WAIT_FOR_REPORT: Millis = SILENCE;
const WAIT_FOR_STOP: Millis = Millis::from_whole_seconds(10);
/// A driver that has had no grant for this long has no traffic control.
pub const WAIT_FOR_GRANT: Millis = Millis(WAIT_FOR_STOP.0 + 2_000);

/// Plans the ways of a fleet, and grants each AGV the waypoints that are safe to drive.
///
/// Pass on each request and assignment as it comes. Call `update` after each batch of them and at least five times a
/// second, and send the grants that it gives. If the AGVs outlive it, pass those through `store_claims` first. Send
/// the scheduler what `equipment_request` then gives. All times are on the clock of the assignments.
pub struct TrafficControl {
    warehouse: Arc<Warehouse>,
    network: Arc<Network>,
    docks: Vec<Option<NodeId>>,
    members: Vec<Member>,
    indices: FxHashMap<AgvId, AgvIndex>,
    ledger: Ledger,
    planner: WayPlanner,
    gates: Gates,
    /// What the ledger's ways do not have: the claims from an earlier traffic control, and those of unlisted AGVs.
    held: BTreeMap<AgvId, Claim>,
    stored: StoredClaims,
    /// The AGVs that are said to be off the floor, and those of them that have neither been removed nor reported since.
    removed: BTreeSet<AgvId>,
    to_remove: BTreeSet<AgvId>,
    /// The floor that is taken up by the AGVs which do not move.
    obstacles: Vec<Segment>,
    closures: Vec<Closure>,
    barred_by_closures: Vec<EdgeId>,
    /// The time, which never goes back, and how far it is therefore ahead of the caller's clock.
    now: Millis,
    shift: Millis,
    began: Option<Millis>,
    is_granting: bool,
    review_at: Millis,
}

impl TrafficControl {
    /// `way_id` must differ from that of any earlier traffic control that the drivers have heard.
    pub fn new(warehouse: Arc<Warehouse>, way_id: u64) -> Result<Self, Refusal> {
        let Floorplan { network, docks, spawns } = Floorplan::new(&warehouse)?;
        let network = Arc::new(network);
        let site = &warehouse.site;
        let heeds_loads = site.lanes().is_some_and(Roadmap::cares_about_loads);
        let usual = Driving { speed: site.speed, motion: site.motion, vehicle_type: VehicleType::UNNAMED, heeds_loads };
        let drivings = warehouse.agvs.iter().map(|agv| Driving {
            speed: usual.speed / agv.pace.factor(),
            vehicle_type: agv.vehicle_type,
            ..usual
        });
        let chargers = warehouse.chargers.iter().filter_map(|charger| docks[charger.index()]);
        Ok(Self {
            members: warehouse.agvs.iter().map(|agv| Member::new(agv.id.clone(), way_id.max(1))).collect(),
            indices: warehouse.agvs.iter().map(|agv| agv.id.clone()).zip((0..).map(AgvIndex)).collect(),
            ledger: Ledger::new(network.clone(), &spawns),
            planner: WayPlanner::new(network.clone(), usual, drivings.collect(), chargers.collect()),
            gates: Gates::new(network.clone(), warehouse.agvs.iter().map(|agv| agv.id.clone()).collect(), way_id),
            warehouse,
            network,
            docks,
            held: BTreeMap::new(),
            stored: StoredClaims::default(),
            removed: BTreeSet::new(),
            to_remove: BTreeSet::new(),
            obstacles: Vec::new(),
            closures: Vec::new(),
            barred_by_closures: Vec::new(),
            now: Millis::ZERO,
            shift: Millis::ZERO,
            began: None,
            is_granting: false,
            review_at: Millis::ZERO,
        })
    }

    /// Follows a traffic control that has stored these claims. Each holds until its AGV has given up its way.
    pub fn inheriting(mut self, claims: BTreeMap<AgvId, Claim>) -> Self {
        for (id, claim) in &claims {
            if let Some(&agv) = self.indices.get(id) {
                self.ledger.remove(agv);
                self.members[agv.0].unheard = if claim.is_empty() { Hindrance::Removed } else { Hindrance::Silent };
            }
            self.held.extend((!claim.is_empty()).then(|| (id.clone(), claim.clone())));
        }
        self.stored = StoredClaims::new(claims);
        self.pass_on_held();
        self
    }

    /// False while it waits for the AGVs to report and to stand still.
    pub fn is_granting(&self) -> bool {
        self.is_granting
    }

    pub fn fleet_size(&self) -> usize {
        self.members.len()
    }

    /// Whether no AGV has anything left to drive, committed or planned.
    pub fn is_at_rest(&self) -> bool {
        self.is_granting
            && !self.planner.has_moves()
            && self.agvs().all(|agv| self.ledger[agv].steps.is_empty())
            && self.gates.is_idle()
    }

    /// The AGVs that the others are routed round, and why.
    pub fn hindrances(&self) -> impl Iterator<Item = (&AgvId, Hindrance)> {
        let listed = self.members.iter().filter_map(|member| Some((&member.id, member.hindrance?)));
        listed.chain(self.held.keys().filter(|id| !self.indices.contains_key(*id)).map(|id| (id, Hindrance::Unlisted)))
    }

    /// Assignments only let it plan further ahead. One for an unknown AGV is ignored.
    pub fn take_assignment(&mut self, assignment: &Assignment) {
        if let Some(&agv) = self.indices.get(&assignment.agv_id) {
            self.members[agv.0].itinerary.assign(assignment, &self.warehouse, &self.docks, self.shift);
            self.update_stops(agv);
        }
    }

    /// Routes the AGVs round these closures, and round no others. Steps that are committed are still driven.
    pub fn set_closures(&mut self, closures: &[Closure]) {
        if self.closures != closures {
            self.closures = closures.into();
            let (devices, others): (_, Vec<_>) = closures.iter().partition_map(|closure| match &closure.part {
                Part::Device(name) => {
                    Left(self.warehouse.site.resources.device(name).map_or(name, |it| &it.name).clone())
                }
                _ => Right(closure.clone()),
            });
            self.gates.set_closed(devices);
            let (barriers, network) = (self.warehouse.barriers(&others), &self.network);
            let lines = |edge| network.footprint(edge).map(|piece| piece.line());
            let is_barred = |&edge: &EdgeId| barriers.are_entered_by(&network[edge], lines(edge), network);
            self.barred_by_closures = network.edge_ids().filter(is_barred).collect();
            self.close_edges();
        }
    }

    /// On hold, nothing more is granted. In an evacuation, no lift is entered and no door is asked to open.
    pub fn set_mode(&mut self, mode: FleetMode) {
        self.gates.set_mode(mode);
    }

    pub fn take_equipment_state(&mut self, state: EquipmentState, now: Millis) {
        let now = self.set_clock(now);
        self.gates.take_state(state, now);
    }

    /// The claims on doors and lifts to make and to end, if that has changed or is due to be repeated.
    pub fn equipment_request(&mut self) -> Option<EquipmentRequest> {
        self.gates.next_request(self.now)
    }

    /// Frees the floor of each AGV that is new in this list, if it is silent here too. It joins anew when it reports.
    pub fn set_removed(&mut self, agvs: &BTreeSet<AgvId>) {
        if self.removed != *agvs {
            self.to_remove.retain(|id| agvs.contains(id));
            self.to_remove.extend(agvs.difference(&self.removed).cloned());
            self.removed.clone_from(agvs);
        }
    }

    pub fn take_request(&mut self, request: &WayRequest, now: Millis) -> Result<(), BadRequest> {
        let now = self.set_clock(now);
        let id = &request.agv_id;
        if !(request.point.x.is_finite() && request.point.y.is_finite()) {
            return Err(BadRequest::NoPosition(id.clone()));
        }
        let unknown = |name: &String| BadRequest::UnknownLevel(id.clone(), name.clone());
        let named = request.level.as_ref().filter(|_| self.warehouse.site.has_levels());
        let level = named.map(|name| self.network.names.level(name).ok_or_else(|| unknown(name))).transpose()?;
        self.to_remove.remove(id);
        let Some(&agv) = self.indices.get(id) else {
            self.note_unlisted(id, request.point, level);
            return Err(BadRequest::UnknownAgv(id.clone()));
        };
        let member = &mut self.members[agv.0];
        let is_on_this_way = member.standing == Standing::Joined && request.way_id == member.way_id;
        if is_on_this_way && request.reached < self.ledger[agv].reached() {
            return Ok(());
        }
        // In a cabin, an AGV may change its map a little before or after it counts the ride.
        let is_in_cabin = self.ledger.node_now(agv).is_some_and(|node| self.network.passages.cabins().contains(&node));
        let level = level.filter(|_| !(is_on_this_way && is_in_cabin));
        // An AGV that drives whole lanes counts the corners of a curve only at its end.
        if member.hear(request, level, now) && self.ledger.grants_whole_lanes() {
            member.note_progress(now);
        }
        if is_on_this_way {
            let before = (self.ledger[agv].reached(), self.ledger[agv].position());
            self.ledger.record_progress(agv, request.reached, request.point);
            if before != (self.ledger[agv].reached(), self.ledger[agv].position()) {
                member.note_progress(now);
            }
        }
        if member.standing == Standing::Joined && member.has_left(&self.ledger[agv], now) {
            member.recall();
            self.review_at = now;
        }
        if member.standing != Standing::Joined {
            self.note_unjoined(agv, request.point, level);
        }
        self.set_goal(agv, request.goal.as_deref())
    }

    /// Plans for a bounded number of steps, and gives the grants that are new or due to be repeated, in the order of
    /// the scenario's AGVs.
    pub fn update(&mut self, now: Millis) -> Vec<WayGrant> {
        let now = self.set_clock(now);
        self.is_granting = self.is_granting || self.has_gathered();
        if self.is_granting {
            let have_gates_changed = self.gates.review();
            if have_gates_changed {
                self.close_edges();
            }
            if have_gates_changed || now >= self.review_at {
                self.review();
            }
            self.planner.plan(now);
            if !self.gates.is_holding() {
                self.planner.commit(&mut self.ledger);
            }
            for agv in self.agvs() {
                self.note_arrival(agv);
            }
            self.claim_devices();
            self.ledger.grant(|agv, step| self.gates.let_pass(agv, step, now));
        }
        self.agvs().filter_map(|agv| self.members[agv.0].next_grant(&self.ledger[agv], now)).collect()
    }

    /// Has `store` write the claims that have changed, all or none, and gives those of `grants` that are then covered.
    pub fn store_claims(
        &mut self,
        mut grants: Vec<WayGrant>,
        store: impl FnOnce(&ClaimChanges) -> bool,
    ) -> Vec<WayGrant> {
        let mut claims = self.held.clone();
        for (agv, member) in self.agvs().zip(&self.members) {
            // The start of one that has never reported is the scenario's to say.
            if member.report.is_some() || member.unheard != Hindrance::NeverReported {
                let claim = claims.entry(member.id.clone()).or_default();
                let astray = self.ledger[agv].astray.map(|place| vec![place]);
                self.ledger.granted_line(agv).into_iter().chain(astray).for_each(|line| claim.add(line));
            }
        }
        let unstored = self.stored.follow(claims, self.now, store);
        grants.retain(|grant| !unstored.contains(&grant.agv_id));
        grants
    }

    fn agvs(&self) -> impl Iterator<Item = AgvIndex> + use<> {
        (0..self.members.len()).map(AgvIndex)
    }

    fn set_clock(&mut self, now: Millis) -> Millis {
        self.shift = self.shift.max(self.now - now);
        self.now = now + self.shift;
        self.now
    }

    fn has_gathered(&mut self) -> bool {
        let waited = self.now - *self.began.get_or_insert(self.now);
        let patience = |member: &Member| match (&member.report, member.unheard) {
            (Some(_), _) => WAIT_FOR_STOP,
            (None, Hindrance::Removed) => Millis::ZERO,
            (None, _) => WAIT_FOR_REPORT,
        };
        self.members.iter().all(|member| member.is_ready_to_join() || waited >= patience(member))
    }

    fn claim_devices(&mut self) {
        let passages = &self.network.passages;
        let may_be_in = |agv: AgvIndex| {
            let member = &self.members[agv.0];
            let held = self.held.get(&member.id).into_iter().flat_map(Claim::segments);
            if member.standing == Standing::Joined {
                Vec::new()
            } else if member.report.is_none() && member.unheard == Hindrance::NeverReported {
                passages.all().map(|(id, _)| id).collect()
            } else {
                self.ledger[agv].footprint().chain(held).flat_map(|part| passages.under(part)).collect()
            }
        };
        if !passages.is_empty() {
            self.gates.claim(&self.ledger, &self.planner, may_be_in, self.now);
            self.gates.calls().for_each(|(lift, level)| self.planner.follow_cabin(lift, level, self.now));
        }
    }

    fn pass_on_held(&mut self) {
        self.ledger.hold(self.held.values().flat_map(Claim::segments).collect());
    }

    fn release(&mut self, id: &AgvId) {
        if self.held.remove(id).is_some() {
            self.pass_on_held();
        }
    }

    /// An AGV that does not say on which level it is may be on any.
    fn note_unlisted(&mut self, id: &AgvId, point: Point, level: Option<u32>) {
        let has_room = self.held.len() < self.members.len() + limits::AGVS && id.len() <= limits::ID_BYTES;
        if self.held.get(id).map_or(has_room, |claim| !claim.has(point)) {
            let mut claim = Claim::default();
            level
                .map_or(0..self.network.levels(), |level| level..level + 1)
                .for_each(|level| claim.add(vec![Position { point, level }]));
            self.held.insert(id.clone(), claim);
            self.pass_on_held();
        }
    }

    fn note_unjoined(&mut self, agv: AgvIndex, point: Point, level: Option<u32>) {
        let member = &mut self.members[agv.0];
        let inherited = self.held.get(&member.id);
        if inherited.is_some() || self.ledger[agv].is_absent {
            let level = level.or_else(|| inherited?.level_near(point)).unwrap_or(self.ledger[agv].end.level);
            self.ledger.reset(agv, Position { point, level });
        }
        self.ledger.note_position(agv, point, level);
        if !member.is_ready_to_join() {
            return;
        }
        // It may only be held up, and drive on later. So its claim ends only once it has given up that way.
        if inherited.is_some() && member.has_foreign_way() {
            member.standing = Standing::Recalled;
            return;
        }
        // No two stand on one spot, so an unlisted AGV that was just there is this one under an old id.
        let is_old_self = |(id, claim): &(&AgvId, &Claim)| {
            !self.indices.contains_key(*id) && claim.is_only_at(point) && self.network.levels() == 1
        };
        let mut ended: Vec<AgvId> = self.held.iter().filter(is_old_self).map(|(id, _)| id.clone()).collect();
        ended.push(member.id.clone());
        ended.iter().for_each(|id| self.release(id));
    }

    fn set_goal(&mut self, agv: AgvIndex, name: Option<&str>) -> Result<(), BadRequest> {
        let member = &mut self.members[agv.0];
        if member.goal.as_ref().map(|goal| &*goal.name) == name {
            return Ok(());
        }
        let node = name.and_then(|name| self.docks[self.warehouse.site.locations.get(name)?.index()]);
        let goal =
            name.zip(node).map(|(name, node)| Goal { name: name.into(), node, is_promised: false, arrived_at: None });
        if let Some(old) = std::mem::replace(&mut member.goal, goal) {
            member.itinerary.leave(old.node, self.now);
            self.planner.end_stop(agv, self.now);
        }
        if member.hindrance == Some(Hindrance::Staying) {
            self.review_at = self.now;
        }
        self.update_stops(agv);
        let unknown = name.filter(|_| node.is_none());
        unknown.map_or(Ok(()), |name| Err(BadRequest::UnknownGoal(self.members[agv.0].id.clone(), name.into())))
    }

    fn stops_of(&self, agv: AgvIndex) -> Vec<Stop> {
        let usual_dwell = self.warehouse.load_time.max(self.warehouse.unload_time);
        let is_free = |node| self.agvs().all(|other| other == agv || !self.members[other.0].is_bound_for(node));
        self.members[agv.0].stops(usual_dwell, self.now, is_free)
    }

    fn update_stops(&mut self, agv: AgvIndex) {
        self.planner.want(agv, self.stops_of(agv), self.now);
    }

    fn note_arrival(&mut self, agv: AgvIndex) {
        let (member, way) = (&mut self.members[agv.0], &self.ledger[agv]);
        if way.waypoints().len() == 0 || self.gates.is_holding() {
            member.note_progress(self.now);
        }
        let Some(goal) = member.goal.as_mut().filter(|goal| goal.arrived_at.is_none()) else { return };
        goal.is_promised |= self.planner.stops_at(agv) == Some(goal.node);
        if goal.is_promised && way.steps.is_empty() {
            goal.arrived_at = Some(self.now);
            self.update_stops(agv);
        }
    }
}
