//! Makes the roadmap for traffic control of a layout's lanes.

use rustc_hash::FxHashMap;

use super::network::{FloorKind, MOST_DEVIATION, Network, corners};
use crate::model::{Point, Position, Segment, lines_through};
use crate::roadmap::{Edge, EdgeId, NodeId, Resources, Roadmap};

/// The nodes that are added along a lane lie at least this many metres apart.
const LEAST_PITCH: f64 = 1.0;
const MOST_PIECES: f64 = 50.0;

/// The layout's nodes keep their numbers. A one-way lane gets more nodes, so that AGVs can queue on it. A straight
/// two-way lane gets none, so that AGVs never meet on it. Nor does the lane of a door, a lift or a block, so
/// that none waits in there. `speed` is the site's.
pub fn with_queues(layout: &Roadmap, resources: &Resources, separation: f64, speed: f64) -> Roadmap {
    let stays_whole = |edge: &Edge| resources.iter().any(|resource| resource.is_on(edge, std::iter::empty(), 0.0));
    let straight = Network::new(&with_corners(layout, stays_whole, speed), FloorKind::Lanes, separation);
    let (mut positions, mut edges) = (straight.positions().to_vec(), Vec::new());
    for edge in straight.edge_ids() {
        let first = positions.len() as u32;
        if stays_whole(&straight[edge]) {
            edges.push(straight[edge].clone());
            continue;
        }
        positions.extend(queueing_places(&straight, edge));
        let nodes = through(straight[edge].ends(), first..positions.len() as u32);
        edges.extend(cut(&straight[edge], &nodes, &positions, speed));
    }
    Roadmap::new(positions.into(), edges, layout.names.clone())
}

/// Has just the layout's nodes, so that no AGV ever waits or turns anywhere else.
pub fn whole(layout: &Roadmap, speed: f64) -> Roadmap {
    layout
        .with_edges(layout.edges().iter().flat_map(|lane| cut(lane, &lane.ends(), layout.positions(), speed)).collect())
}

fn through([from, to]: [NodeId; 2], between: impl Iterator<Item = u32>) -> Vec<NodeId> {
    [from].into_iter().chain(between.map(NodeId)).chain([to]).collect()
}

/// An edge from each of `nodes` to the next, as long as the straight line. Together they take the time of `edge`, which
/// a layout may say is longer.
fn cut(edge: &Edge, nodes: &[NodeId], positions: &[Position], speed: f64) -> Vec<Edge> {
    let metres = |ends: &[NodeId]| positions[ends[0].index()].point.distance(positions[ends[1].index()].point);
    let (drawn, stated): (f64, f64) = (nodes.windows(2).map(metres).sum(), edge.metres.into());
    let seconds = if stated > 1.01 * drawn + MOST_DEVIATION { edge.seconds(speed) } else { edge.least_seconds.into() };
    let part = |ends: &[NodeId]| {
        let least_seconds = seconds * if nodes.len() == 2 { 1.0 } else { metres(ends) / drawn };
        Edge {
            from: ends[0],
            to: ends[1],
            metres: metres(ends) as f32,
            least_seconds: least_seconds as f32,
            ..edge.clone()
        }
    };
    nodes.windows(2).map(part).collect()
}

/// Has a node at each corner of a curve. Lanes on one course share those nodes.
fn with_corners(layout: &Roadmap, stays_whole: impl Fn(&Edge) -> bool, speed: f64) -> Roadmap {
    let (mut positions, mut edges) = (layout.positions().to_vec(), Vec::new());
    let mut courses: FxHashMap<[NodeId; 2], Vec<Vec<NodeId>>> = FxHashMap::default();
    for lane in layout.edges() {
        if stays_whole(lane) {
            edges.extend(cut(lane, &lane.ends(), &positions, speed));
            continue;
        }
        // Both directions are worked out from the same end, so that they get the same corners.
        let (ends, is_reversed) = ([lane.from.min(lane.to), lane.from.max(lane.to)], lane.from > lane.to);
        let course = reversed_if(is_reversed, layout.course(lane));
        let known = courses.entry(ends).or_default();
        let is_on_course = |nodes: &&Vec<NodeId>| {
            let line: Vec<Point> = nodes.iter().map(|node| positions[node.index()].point).collect();
            follows(&line, &course, MOST_DEVIATION) && follows(&course, &line, 2.0 * MOST_DEVIATION)
        };
        let nodes = known.iter().find(is_on_course).cloned().unwrap_or_else(|| {
            let first = positions.len() as u32;
            positions.extend(corners(&course).into_iter().map(|point| Position { point, ..layout[lane.from] }));
            known.push(through(ends, first..positions.len() as u32));
            known[known.len() - 1].clone()
        });
        edges.extend(cut(lane, &reversed_if(is_reversed, nodes), &positions, speed));
    }
    Roadmap::new(positions.into(), edges, layout.names.clone())
}

fn reversed_if<T>(is_reversed: bool, mut items: Vec<T>) -> Vec<T> {
    if is_reversed {
        items.reverse();
    }
    items
}

/// Whether each of `points` lies within `metres` of the course.
fn follows(points: &[Point], course: &[Point], metres: f64) -> bool {
    points.iter().all(|point| lines_through(course).any(|line| point.distance_to_line(line) <= metres))
}

/// Where an AGV may wait on a lane. It must not stand in the way of another lane there: it cannot back out, so it could
/// lock in the very AGV that it waits for.
fn queueing_places(network: &Network, lane: EdgeId) -> Vec<Position> {
    let segment = network.segment(lane);
    if network.is_two_way(lane) || segment.changes_level() {
        return Vec::new();
    }
    let pitch = LEAST_PITCH.max(1.1 * network.separation);
    let pieces = (segment.metres() / pitch).floor().min(MOST_PIECES);
    let others: Vec<EdgeId> =
        network.edges_within(network.separation, segment).filter(|&other| other != lane).collect();
    let is_clear = |&place: &Position| {
        others.iter().all(|&other| !Segment::at(place).is_within(network.separation, &network.segment(other)))
    };
    (1..pieces as u32).map(|piece| segment.position(f64::from(piece) / pieces)).filter(is_clear).collect()
}
