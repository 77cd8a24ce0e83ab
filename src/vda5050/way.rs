//! What traffic control has granted one vehicle, as nodes of the layout, and how far along it the vehicle is.

use std::collections::VecDeque;

use super::site_map::{SiteMap, Whereabouts};
use crate::model::Millis;
use crate::roadmap::{NodeId, Permit};
use crate::traffic::{ASTRAY_METRES, NEAR_NODE, SILENCE, WayGrant};

/// A vehicle that has stopped this many metres before a node has reached it.
const REACHED_METRES: f64 = 0.25;
/// These are a little more than traffic control allows: beside a way, and to a node that it leads an AGV onto.
pub const ON_THE_WAY_METRES: f64 = ASTRAY_METRES + TIE_METRES;
const LED_ON_METRES: f64 = NEAR_NODE + TIE_METRES;
/// Distances that differ by less than this many metres do not tell on which of two lanes a vehicle is.
const TIE_METRES: f64 = 0.05;
/// Traffic control gives no new way if it has never heard that the old one had arrived.
const WAIT_FOR_NEW_WAY: Millis = Millis::from_whole_seconds(5);

/// A granted node, with the count of waypoints that a vehicle has reached once it is there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Milestone {
    pub node: NodeId,
    pub count: u64,
}

#[derive(Default)]
pub struct GrantedWay {
    /// 0 before the first grant.
    id: u64,
    reached: u64,
    /// One for each waypoint that is not reached. `None` is the corner of a curve.
    ahead: VecDeque<Option<NodeId>>,
    /// The node that the vehicle stands on, or has left last.
    at: Option<NodeId>,
    ends_at: Option<String>,
    heard_at: Millis,
    /// Until when it asks for a new way in place of this one.
    abandoned_until: Option<Millis>,
}

impl GrantedWay {
    pub fn new(now: Millis) -> Self {
        Self { heard_at: now, ..Self::default() }
    }

    /// When the last grant came, or else when the bridge began.
    pub fn heard_at(&self) -> Millis {
        self.heard_at
    }

    /// The id to name in a request. With 0, traffic control takes back what it has granted and begins a new way.
    pub fn id(&self, now: Millis) -> u64 {
        if self.abandoned_until.is_some_and(|until| now < until) { 0 } else { self.id }
    }

    /// Gives back the nodes ahead, which others would wait for.
    pub fn abandon(&mut self, now: Millis) {
        self.abandoned_until = (!self.ahead.is_empty()).then_some(now + WAIT_FOR_NEW_WAY);
    }

    pub fn reached(&self) -> u64 {
        self.reached
    }

    pub fn at(&self) -> Option<NodeId> {
        self.at
    }

    /// After a silence, traffic control may have begun anew.
    pub fn is_valid(&self, now: Millis) -> bool {
        self.id(now) != 0 && now - self.heard_at <= SILENCE
    }

    pub fn milestones(&self) -> impl Iterator<Item = Milestone> {
        self.ahead.iter().zip(self.reached + 1..).filter_map(|(&node, count)| Some(Milestone { node: node?, count }))
    }

    /// The lane that the vehicle is on, or is to drive next.
    pub fn lane(&self) -> Option<[NodeId; 2]> {
        Some([self.at?, self.milestones().next()?.node])
    }

    /// The node at which the granted way ends.
    fn end(&self) -> Option<NodeId> {
        self.milestones().last().map(|last| last.node).or(self.at)
    }

    /// Whether all the way to this location is granted, and the vehicle may stay there.
    pub fn leads_to(&self, goal: &str, site_map: &SiteMap) -> bool {
        self.ends_at.as_deref() == Some(goal) && self.end() == site_map.node_of(goal)
    }

    /// The vehicle may be moved aside from a goal, so that one must not count if it comes up again.
    pub fn set_goal(&mut self, goal: Option<&str>) {
        self.ends_at.take_if(|end| Some(end.as_str()) != goal);
    }

    /// Tells whether the grant begins a new way, which ends all that was granted before.
    pub fn take_grant(&mut self, grant: WayGrant, site_map: &SiteMap, now: Millis) -> bool {
        if grant.is_superseded_by(self.id) {
            return false;
        }
        let is_new = grant.way_id != self.id;
        if is_new {
            *self = Self { id: grant.way_id, reached: grant.first, at: self.at, ..Self::default() };
        }
        self.heard_at = now;
        if let Some(news) = grant.waypoints_after(self.reached.saturating_add(self.ahead.len() as u64)) {
            for waypoint in news {
                self.ahead.push_back(site_map.node_at(waypoint.position, self.end()));
            }
            self.ends_at = grant.ends_at;
        }
        is_new
    }

    pub fn reach(&mut self, milestone: Milestone) {
        let passed = milestone.count.saturating_sub(self.reached).min(self.ahead.len() as u64);
        self.ahead.drain(..passed as usize);
        self.reached += passed;
        self.at = Some(milestone.node);
    }

    /// Finds a vehicle that has no order on its way, and tells whether it is on it. It may have driven on by an order
    /// that was cancelled, or by hand.
    pub fn locate(&mut self, place: Whereabouts, site_map: &SiteMap, permit: Permit) -> bool {
        let metres_to = |node| site_map.metres_to_node(place, node);
        let milestones: Vec<Milestone> = self.milestones().collect();
        let Some(&first) = milestones.first() else {
            if self.at.is_none_or(|at| metres_to(at) > REACHED_METRES) {
                self.at = site_map.nearest_node(place).filter(|&node| metres_to(node) <= ON_THE_WAY_METRES);
            }
            return self.at.is_some();
        };
        if self.at.is_some_and(|at| metres_to(at) <= REACHED_METRES && site_map.lanes().leads(at, first.node)) {
            return true;
        }
        // A grant does not say where the way begins, so any lane to its first node may be the one.
        let before_first = |node| [Milestone { node, count: self.reached }, first];
        let granted = self.at.map(before_first).into_iter().chain(milestones.windows(2).map(|pair| [pair[0], pair[1]]));
        let mut nearest: Option<(f64, [Milestone; 2])> = None;
        let predecessors = site_map.lanes().entering(first.node).iter().map(|&edge| site_map.lanes()[edge].from);
        let predecessors = predecessors.filter(|&node| !site_map.is_ride([node, first.node]));
        for lane in granted.chain(predecessors.map(before_first)) {
            let Some(point) = site_map.nearest_on_lane(place, lane.map(|end| end.node), permit) else { continue };
            let metres = point.distance(place.point);
            if metres <= nearest.map_or(ON_THE_WAY_METRES, |(least, _)| least - TIE_METRES) {
                nearest = Some((metres, lane));
            }
        }
        let Some((_, [start, end])) = nearest else {
            self.at = None;
            return self.reached == 0 && metres_to(first.node) <= LED_ON_METRES;
        };
        let has_ended = metres_to(end.node) <= REACHED_METRES && metres_to(end.node) < metres_to(start.node);
        self.reach(if has_ended { end } else { start });
        true
    }
}
