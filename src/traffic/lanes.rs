//! Makes a network of a lane graph.

use rustc_hash::FxHashMap;

use super::geometry::{Position, Segment};
use super::network::{Course, Curves, Edge, EdgeId, FloorKind, Link, Network, NodeId};
use super::permit::Permits;
use crate::model::Point;
use crate::site::{Lane, Lanes};

/// The nodes that are added along a lane lie at least this many metres apart.
const LEAST_PITCH: f64 = 1.0;
const MOST_PIECES: f64 = 50.0;
/// A curve is driven as straight pieces that stay within this many metres of it.
const MOST_DEVIATION: f64 = 0.05;

/// The graph's nodes keep their numbers. A one-way lane gets more nodes, so that AGVs can queue on it. A straight
/// two-way lane gets none, so that AGVs never meet on it. `speed` is the site's.
pub fn network(lanes: &Lanes, separation: f64, speed: f64) -> Network {
    let (mut positions, links) = straight_links(lanes, speed);
    let whole = Network::new(FloorKind::Lanes, separation, positions.clone(), links);
    let mut links = Vec::new();
    for lane in (0..whole.nodes() as u32).flat_map(|node| whole.leaving(NodeId(node))) {
        let Edge { mut from, to, least_seconds, permits, .. } = whole[lane];
        let mut last_share = 0.0;
        for share in queueing_places(&whole, lane) {
            let added = NodeId(positions.len() as u32);
            positions.push(whole.segment(lane).position(share));
            links.push(Link { from, to: added, least_seconds: least_seconds * (share - last_share), permits });
            from = added;
            last_share = share;
        }
        links.push(Link { from, to, least_seconds: least_seconds * (1.0 - last_share), permits });
    }
    Network::new(FloorKind::Lanes, separation, positions, links)
}

/// Has just the graph's nodes, so that no AGV ever waits or turns anywhere else.
pub fn network_of_whole_lanes(lanes: &Lanes, separation: f64, speed: f64) -> Network {
    let position = |node| Position { point: lanes.point(node), level: lanes.level(node) };
    let (mut links, mut curves) = (Vec::new(), Curves::default());
    for (from, lane) in lanes.all() {
        let (ends, permits) = ((NodeId(from), NodeId(lane.to)), Permits::of(lanes.rule(lane)));
        let least_seconds = least_seconds(lane, lanes.metres_between(from, lane.to), speed);
        links.push(Link { from: ends.0, to: ends.1, least_seconds, permits });
        if lanes.leaving(from).iter().any(|other| other.to == lane.to && !lanes.rule(other).curve.is_empty()) {
            let corners =
                corners(&lanes.course(from, lane)).into_iter().map(|point| Position { point, ..position(from) });
            let line: Vec<Position> = [position(from)].into_iter().chain(corners).chain([position(lane.to)]).collect();
            let pieces = line.windows(2).map(|ends| Segment { from: ends[0], to: ends[1] }).collect();
            curves.entry(ends).or_default().push(Course { permits, pieces });
        }
    }
    let positions = (0..lanes.nodes() as u32).map(position).collect();
    Network::with_curves(FloorKind::WholeLanes, separation, positions, links, curves)
}

/// A map may say that a lane is longer than the metres that are `drawn`.
fn least_seconds(lane: &Lane, drawn: f64, speed: f64) -> f64 {
    let is_longer = f64::from(lane.metres) > 1.01 * drawn + MOST_DEVIATION;
    f64::from(lane.least_seconds).max(if is_longer { f64::from(lane.metres) / speed } else { 0.0 })
}

/// Each lane as links, with a node at each corner of its curve. Lanes on one course share those nodes.
fn straight_links(lanes: &Lanes, speed: f64) -> (Vec<Position>, Vec<Link>) {
    let position = |node| Position { point: lanes.point(node), level: lanes.level(node) };
    let mut positions: Vec<Position> = (0..lanes.nodes() as u32).map(position).collect();
    let mut courses: FxHashMap<[u32; 2], Vec<Vec<NodeId>>> = FxHashMap::default();
    let mut links = Vec::new();
    for (from, lane) in lanes.all() {
        // Both directions are worked out from the same end, so that they get the same corners.
        let (ends, is_reversed) = ([from.min(lane.to), from.max(lane.to)], from > lane.to);
        let course = reversed_if(is_reversed, lanes.course(from, lane));
        let known = courses.entry(ends).or_default();
        let is_on_course = |node: &NodeId| distance_from(&course, positions[node.index()].point) <= MOST_DEVIATION;
        let covers = |nodes: &[NodeId]| {
            let line: Vec<Point> = nodes.iter().map(|node| positions[node.index()].point).collect();
            course.iter().all(|&point| distance_from(&line, point) <= 2.0 * MOST_DEVIATION)
        };
        let shared = known.iter().find(|nodes| nodes.iter().all(is_on_course) && covers(nodes)).cloned();
        let nodes = shared.unwrap_or_else(|| {
            let first = positions.len() as u32;
            positions.extend(corners(&course).into_iter().map(|point| Position { point, ..position(from) }));
            known.push(
                [ends[0]].into_iter().chain(first..positions.len() as u32).chain([ends[1]]).map(NodeId).collect(),
            );
            known[known.len() - 1].clone()
        });
        let nodes = reversed_if(is_reversed, nodes);
        let metres = |pair: &[NodeId]| positions[pair[0].index()].point.distance(positions[pair[1].index()].point);
        let drawn: f64 = nodes.windows(2).map(metres).sum();
        let seconds = least_seconds(lane, drawn, speed);
        links.extend(nodes.windows(2).map(|pair| {
            let share = if nodes.len() == 2 { 1.0 } else { metres(pair) / drawn };
            Link { from: pair[0], to: pair[1], least_seconds: seconds * share, permits: Permits::of(lanes.rule(lane)) }
        }));
    }
    (positions, links)
}

fn reversed_if<T>(is_reversed: bool, mut items: Vec<T>) -> Vec<T> {
    if is_reversed {
        items.reverse();
    }
    items
}

/// The few points between the ends of a course at which to turn, so as to stay on it.
fn corners(course: &[Point]) -> Vec<Point> {
    let (mut corners, mut last) = (Vec::new(), 0);
    for next in 2..course.len() {
        let chord = [course[last], course[next]];
        if course[last + 1..next].iter().any(|&point| distance_from(&chord, point) > MOST_DEVIATION) {
            last = next - 1;
            corners.push(course[last]);
        }
    }
    corners
}

fn distance_from(line: &[Point], point: Point) -> f64 {
    let at = |point| Position { point, level: 0 };
    line.windows(2)
        .map(|piece| Segment { from: at(piece[0]), to: at(piece[1]) }.distance_to(point))
        .fold(f64::INFINITY, f64::min)
}

/// The shares of a lane at which an AGV may wait. It must not stand in the way of another lane there: it cannot back
/// out, so it could lock in the very AGV that it waits for.
fn queueing_places(network: &Network, lane: EdgeId) -> Vec<f64> {
    let segment = network.segment(lane);
    if network[lane].is_two_way || segment.changes_level() {
        return Vec::new();
    }
    let pitch = LEAST_PITCH.max(1.1 * network.separation);
    let pieces = (segment.metres() / pitch).floor().min(MOST_PIECES);
    let others: Vec<EdgeId> =
        network.edges_within(network.separation, segment).filter(|&other| other != lane).collect();
    let is_clear = |&share: &f64| {
        let place = Segment::at(segment.position(share));
        others.iter().all(|&other| !place.is_within(network.separation, &network.segment(other)))
    };
    (1..pieces as u32).map(|piece| f64::from(piece) / pieces).filter(is_clear).collect()
}
