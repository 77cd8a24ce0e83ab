//! Commits steps, and grants them.

use std::ops::Index;
use std::sync::Arc;

use itertools::Itertools;

use super::way::{Precedent, Step, StepNumber, Way};
use crate::model::{Point, Position, Segment};
use crate::roadmap::{EdgeId, NodeId, Permit};
use crate::traffic::network::{AgvIndex, FloorKind, Network};
use crate::traffic::passages::ResourceId;

/// A grant grows by at least this many metres, unless it reaches a node.
const SHORTEST_LEG: f64 = 0.05;
/// An AGV that joins within this many metres of a node stands on it.
const ON_THE_NODE: f64 = 0.01;

pub struct Ledger {
    pub(super) network: Arc<Network>,
    pub(super) ways: Vec<Way>,
    /// Floor that AGVs take up apart from their ways.
    held: Vec<Segment>,
    last_step: StepNumber,
}

impl Ledger {
    /// No AGV has joined, and each is taken to stand at its node of `spawns`.
    pub fn new(network: Arc<Network>, spawns: &[NodeId]) -> Self {
        let ways = spawns.iter().map(|&node| Way::astray_at(network[node])).collect();
        Self { network, ways, held: Vec::new(), last_step: StepNumber::default() }
    }

    /// Notes where an AGV stands that has lost its way. It keeps its steps, as it may still be driving them.
    pub fn note_position(&mut self, agv: AgvIndex, point: Point, level: Option<u32>) {
        let way = &mut self.ways[agv.0];
        let is_astray = !way.is_on(level) || way.waypoints_before(point).is_none();
        way.astray = is_astray.then(|| Position { point, level: level.unwrap_or(way.position().level) });
    }

    pub fn resume(&mut self, agv: AgvIndex, point: Point) -> bool {
        self[agv].astray.is_none() && self.ways[agv.0].resume(point)
    }

    /// Drops all steps of an AGV that has given up its way.
    pub fn reset(&mut self, agv: AgvIndex, position: Position) {
        self.ways[agv.0] = Way::astray_at(position);
    }

    /// Frees all the floor that the AGV has in the ledger.
    pub fn remove(&mut self, agv: AgvIndex) {
        self.ways[agv.0] = Way::absent_from(self[agv].position());
    }

    pub fn held(&self) -> &[Segment] {
        &self.held
    }

    /// No step is committed or granted that comes near these.
    pub fn hold(&mut self, floor: Vec<Segment>) {
        self.held = floor;
    }

    /// The AGV's place and the waypoints that it has not reached. `None` if it has not joined.
    pub fn granted_line(&self, agv: AgvIndex) -> Option<Vec<Position>> {
        let way = &self[agv];
        // On a whole lane, the position between two nodes may be a guess.
        let lane = way.steps.front().filter(|_| self.grants_whole_lanes());
        let place = lane.map_or(way.position(), |step| step.segment.from);
        let waypoints = way.waypoints().map(|waypoint| waypoint.position);
        way.node.map(|_| std::iter::once(place).chain(waypoints).collect())
    }

    /// Leads an AGV that was reset onto `node`, and tells whether there was room.
    pub fn join(&mut self, agv: AgvIndex, node: NodeId) -> bool {
        let to = self.network[node];
        let segment = Segment { from: Position { level: to.level, ..self[agv].end }, to };
        // An earlier step towards this AGV would wait for it, and it would wait for that step.
        let separation = self.network.separation;
        let is_awaited = |step: &Step| !step.not_driven().keeps_clear_of(&Segment::at(segment.from), separation);
        if !self.is_free(agv, &segment) || self.others(agv).any(|(_, way)| way.steps.iter().any(is_awaited)) {
            return false;
        }
        let resources = self.resources_on(segment, None, node);
        let is_taken = |step: &Step| self.network.passages.exclude_each_other(&step.resources, &resources);
        if !self.are_free(agv, &resources) || self.others(agv).any(|(_, way)| way.steps.iter().any(is_taken)) {
            return false;
        }
        let is_passed =
            self.others(agv).any(|(_, way)| way.footprint().any(|part| part.is_within(separation, &segment)));
        if segment.metres() > ON_THE_NODE || is_passed {
            self.append(agv, segment, None, node);
        }
        let way = &mut self.ways[agv.0];
        way.astray = None;
        way.end = to;
        way.node = Some(node);
        true
    }

    /// Commits the AGV to one more edge, and tells whether there was room.
    pub fn commit(&mut self, agv: AgvIndex, edge: EdgeId, permit: Permit) -> bool {
        let (straight, to) = ([self.network.segment(edge)], self.network[edge].to);
        let curve = self.network.curve(edge, permit).map(<[Segment]>::to_vec);
        let pieces = curve.as_deref().unwrap_or(&straight);
        let is_possible = self[agv].node == Some(self.network[edge].from)
            && pieces.iter().all(|piece| self.is_free(agv, piece))
            && self.are_free(agv, self.network.passages.on(edge));
        if is_possible {
            pieces.iter().for_each(|&piece| self.append(agv, piece, Some(edge), to));
            let steps = self.ways[agv.0].steps.iter_mut().rev().take(pieces.len());
            steps.for_each(|step| step.least_seconds /= pieces.len() as f64);
        }
        is_possible
    }

    pub fn grants_whole_lanes(&self) -> bool {
        self.network.kind == FloorKind::WholeLanes
    }

    /// The metres that the AGV can count on when it next reports. One that drives whole lanes may report only at nodes.
    pub fn metres_in_hand(&self, agv: AgvIndex) -> f64 {
        if self.grants_whole_lanes() { self[agv].metres_after_edge() } else { self[agv].metres_ahead() }
    }

    pub fn record_progress(&mut self, agv: AgvIndex, reached: u64, point: Point) {
        self.ways[agv.0].record_progress(reached, point);
    }

    /// The node on which the AGV stands, or that it has left last.
    pub fn node_now(&self, agv: AgvIndex) -> Option<NodeId> {
        match self[agv].steps.front() {
            Some(step) => Some(self.network[step.edge?].from),
            None => self[agv].node,
        }
    }

    /// Grants each AGV its steps as far as they are clear, and as `lets_pass` allows.
    pub fn grant(&mut self, lets_pass: impl Fn(AgvIndex, &Step) -> bool) {
        let strays = self.strays();
        for agv in (0..self.ways.len()).map(AgvIndex) {
            while self[agv].astray.is_none()
                && let Some(index) = self[agv].steps.iter().position(|step| !step.is_granted())
            {
                let step = &self[agv].steps[index];
                if !lets_pass(agv, step) || self.meets_stray_inside(step) {
                    break;
                }
                let clear = self.clear_share(step, &strays);
                let pieces = index..self[agv].pieces_of_edge(index).end;
                let is_clear = |piece| self.clear_share(&self[agv].steps[piece], &strays) >= 1.0;
                if clear >= 1.0 && pieces.clone().skip(1).all(is_clear) {
                    pieces.for_each(|piece| self.ways[agv.0].grant(piece, 1.0));
                    continue;
                }
                let metres = step.not_granted().metres();
                let clear_metres = (clear * metres).min(metres - SHORTEST_LEG);
                if step.is_divisible && clear_metres >= SHORTEST_LEG {
                    let share = step.granted + clear_metres / step.segment.metres();
                    self.ways[agv.0].grant(index, share);
                }
                break;
            }
        }
    }

    /// All steps that are not yet driven, in their order.
    pub fn steps(&self) -> impl Iterator<Item = (AgvIndex, &Step)> {
        let ways = (0..).map(AgvIndex).zip(&self.ways);
        let steps = ways.flat_map(|(agv, way)| way.steps.iter().map(move |step| (agv, step)));
        steps.sorted_unstable_by_key(|(_, step)| step.number)
    }

    pub(super) fn strays(&self) -> Vec<Segment> {
        self.ways.iter().filter_map(|way| way.astray).map(Segment::at).chain(self.held.iter().copied()).collect()
    }

    /// Whether the step enters a lift or a block in which an AGV may be that has no way.
    pub fn meets_stray_inside(&self, step: &Step) -> bool {
        let passages = &self.network.passages;
        let is_entered = |id| passages.is_exclusive(id) && step.edge.is_some_and(|edge| self.network.enters(edge, id));
        let has_stray = |id| self.strays().into_iter().any(|stray| passages.under(stray).contains(&id));
        step.resources.iter().any(|&id| is_entered(id) && has_stray(id))
    }

    /// Whether no other AGV stands in one of these after all its steps.
    fn are_free(&self, agv: AgvIndex, resources: &[ResourceId]) -> bool {
        let mut nodes = self.network.passages.nodes_of(resources.iter().copied());
        nodes.all(|node| self.others(agv).all(|(_, way)| way.node != Some(node)))
    }

    fn resources_on(&self, segment: Segment, edge: Option<EdgeId>, to: NodeId) -> Vec<ResourceId> {
        let passages = &self.network.passages;
        edge.map_or_else(
            || passages.under(segment).chain(passages.at(to)).unique().collect(),
            |edge| passages.on(edge).into(),
        )
    }

    /// The share that is clear of the part of `step` that is not yet granted.
    fn clear_share(&self, step: &Step, strays: &[Segment]) -> f64 {
        let rest = step.not_granted();
        let past_strays = strays.iter().map(|stray| rest.clear_share(stray, self.network.separation));
        let past_precedents = step.precedents.iter().map(|precedent| self.share_clear_of(precedent, &rest));
        past_strays.chain(past_precedents).fold(1.0, f64::min)
    }

    pub(super) fn share_clear_of(&self, precedent: &Precedent, segment: &Segment) -> f64 {
        match self[precedent.agv].step(precedent.step) {
            None => 1.0,
            Some(_) if precedent.must_end => 0.0,
            Some(earlier) => segment.clear_share(&earlier.not_driven(), self.network.separation),
        }
    }

    pub(super) fn others(&self, agv: AgvIndex) -> impl Iterator<Item = (AgvIndex, &Way)> {
        (0..).map(AgvIndex).zip(&self.ways).filter(move |&(other, way)| other != agv && !way.is_absent)
    }

    /// Whether the segment keeps clear of the held floor, and of where the other AGVs stand after all their steps.
    pub(super) fn is_free(&self, agv: AgvIndex, segment: &Segment) -> bool {
        let is_clear = |obstacle: &Segment| segment.keeps_clear_of(obstacle, self.network.separation);
        self.others(agv).all(|(_, way)| is_clear(&Segment::at(way.end))) && self.held.iter().all(is_clear)
    }

    pub(super) fn append(&mut self, agv: AgvIndex, segment: Segment, edge: Option<EdgeId>, to: NodeId) {
        let network = &*self.network;
        let lane = |edge: Option<EdgeId>| {
            let edge = &network[edge.filter(|&edge| network.kind == FloorKind::Lanes && network.is_two_way(edge))?];
            Some((edge.from.min(edge.to), edge.from.max(edge.to)))
        };
        let is_whole = self.grants_whole_lanes();
        let resources = self.resources_on(segment, edge, to);
        let mut precedents = Vec::new();
        for (other, way) in self.others(agv) {
            for step in &way.steps {
                let is_exclusive = network.passages.exclude_each_other(&resources, &step.resources);
                if is_exclusive || step.segment.is_within(network.separation, &segment) {
                    let shares_lane = lane(edge).is_some() && lane(edge) == lane(step.edge);
                    let must_end = shares_lane || is_whole || is_exclusive;
                    precedents.push(Precedent { agv: other, step: step.number, must_end });
                }
            }
        }
        // The ride in a lift that is called is granted once it is over.
        let is_over = segment.changes_level()
            && resources.iter().any(|&id| network.passages[id].is_driven() && network.passages[id].is_lift());
        // An AGV cannot back out of a one-way lane. If it has a choice, it enters only when the whole step is clear.
        let gives_up_choice = |edge: EdgeId| !network.is_two_way(edge) && network.leaving(network[edge].from).len() > 1;
        let manner = edge.and_then(|edge| network[edge].lane.as_ref()).map(|lane| &lane.manner);
        self.last_step.0 += 1;
        let way = &mut self.ways[agv.0];
        way.steps.push_back(Step {
            number: self.last_step,
            segment,
            edge,
            least_seconds: edge.filter(|_| !is_over).map_or(0.0, |edge| network[edge].least_seconds.into()),
            is_divisible: !is_whole
                && resources.is_empty()
                && !segment.changes_level()
                && !edge.is_some_and(gives_up_choice),
            max_speed: manner.and_then(|manner| manner.max_speed),
            is_reverse: manner.zip(segment.heading()).is_some_and(|(manner, heading)| manner.is_reverse(heading)),
            resources,
            precedents,
            granted: 0.0,
            driven: 0.0,
        });
        way.end = segment.to;
        way.node = Some(to);
    }
}

impl Index<AgvIndex> for Ledger {
    type Output = Way;

    fn index(&self, agv: AgvIndex) -> &Way {
        &self.ways[agv.0]
    }
}
