//! A scenario's doors and lifts, together with those that its layout names.

use itertools::Itertools;

use super::Findings;
use crate::document::Field;
use crate::model::{Millis, Point, limits};
use crate::roadmap::{Area, Edge, NodeId, Resource, ResourceKind, Resources, Roadmap, SHORTEST_RAMP, USUAL_OPEN_TIME};
use crate::site::{Floor, Locations, MapOptions};

/// Also gives the floor the rides of its lifts.
pub fn read(
    root: &Field,
    floor: &mut Floor,
    locations: &Locations,
    options: &MapOptions,
    findings: &mut Findings,
) -> Resources {
    let mut resources = floor.lanes().map(|lanes| lanes.names.resources.clone()).unwrap_or_default();
    let reader = Reader { floor, locations, radius: options.robot_radius };
    for (name, field) in findings.ok_or_note(root.get("doors").entries()).unwrap_or_default() {
        let door = resources.entry(name.trim(), ResourceKind::Door { open_time: USUAL_OPEN_TIME });
        findings.ok_or_note(reader.read_door(&field, door));
    }
    for (name, field) in findings.ok_or_note(root.get("lifts").entries()).unwrap_or_default() {
        let lift = resources.entry(name.trim(), options.lift());
        findings.ok_or_note(reader.read_lift(&field, lift));
    }
    for name in resources.devices().map(|device| &device.name).duplicates() {
        findings.problem(format!("a door and a lift are both called {name:?}"));
    }
    let lifts = resources.iter().filter(|resource| resource.is_lift());
    let shared_stops = lifts.flat_map(|lift| lift.nodes.iter().unique()).duplicates();
    if let Some(lanes) = floor.lanes() {
        shared_stops.for_each(|&node| findings.problem(format!("lifts: two stop at node {:?}", id(node, lanes))));
        let lanes = without_open_shafts(lanes, &resources, findings);
        *floor = resources.install_on(&lanes).into();
    }
    resources
}

/// Nothing would call the cabin for a lane that goes straight up, so an AGV must not be sent along it.
fn without_open_shafts(lanes: &Roadmap, resources: &Resources, findings: &mut Findings) -> Roadmap {
    let has_lift = |edge: &Edge| {
        resources.iter().any(|lift| lift.is_lift() && edge.ends().iter().all(|end| lift.nodes.contains(end)))
    };
    let is_open_shaft = |edge: &Edge| {
        let chord = lanes.chord(edge);
        chord.changes_level() && chord.metres() < SHORTEST_RAMP && edge.curve().is_empty() && !has_lift(edge)
    };
    let shafts = lanes.edges().iter().filter(|edge| is_open_shaft(edge));
    for ends in shafts.map(|edge| [edge.from.min(edge.to), edge.from.max(edge.to)]).unique() {
        let [one, other] = ends.map(|end| id(end, lanes));
        findings.warn(format!(
            "the lane between {one:?} and {other:?} is closed, as it joins two levels and has no lift. \
             Write `lifts: {{NAME: {{stops: [{one:?}, {other:?}]}}}}`, with `automatic: true` if the AGVs call it"
        ));
    }
    lanes.only(|edge| !is_open_shaft(edge))
}

fn id(node: NodeId, lanes: &Roadmap) -> &str {
    lanes.label(node).map_or("", |label| &label.id)
}

struct Reader<'a> {
    floor: &'a Floor,
    locations: &'a Locations,
    radius: f64,
}

impl Reader<'_> {
    fn read_door(&self, field: &Field, door: &mut Resource) -> Result<(), String> {
        field.only_keys(&["lanes", "area", "open_time", "automatic"])?;
        read_common(field, door)?;
        if let Some(seconds) = field.get("open_time").optional(|time| time.number_within(0.0, 3_600.0))? {
            door.kind = ResourceKind::Door { open_time: Millis::from_seconds(seconds) };
        }
        for lane in field.get("lanes").items()? {
            door.lanes.push(self.read_lane(&lane)?);
        }
        door.area = field.get("area").optional(|area| self.read_area(area))?;
        if door.lanes.is_empty() && door.area.is_none() {
            return Err(field.error("the map has no door of this name: give its `lanes`, or on a grid its `area`"));
        }
        Ok(())
    }

    fn read_lift(&self, field: &Field, lift: &mut Resource) -> Result<(), String> {
        field.only_keys(&["stops", "automatic"])?;
        read_common(field, lift)?;
        let stops = field.get("stops");
        if stops.is_given() {
            let lanes = self.floor.lanes().ok_or_else(|| stops.error("a lift needs a graph"))?;
            lift.nodes = stops.items()?.iter().map(|stop| self.read_node(stop, lanes)).collect::<Result<_, _>>()?;
            if lift.nodes.len() < 2 || !lift.nodes.iter().map(|&node| lanes[node].level).all_unique() {
                return Err(stops.error("give the node of its cabin on each of two or more levels"));
            }
        }
        if lift.nodes.is_empty() {
            return Err(field.error("the map has no lift of this name: give its `stops`"));
        }
        Ok(())
    }

    fn read_lane(&self, field: &Field) -> Result<[NodeId; 2], String> {
        let lanes = self.floor.lanes().ok_or_else(|| field.error("this map has no lanes: give an `area`"))?;
        let ends = field.items().unwrap_or_default();
        let [from, to] = &ends[..] else { return Err(field.expected("the two ends of a lane, as [n1, n2]")) };
        let [from, to] = [self.read_node(from, lanes)?, self.read_node(to, lanes)?];
        if !(lanes.leads(from, to) || lanes.leads(to, from)) {
            return Err(field.error("no lane joins these"));
        }
        Ok([from, to])
    }

    fn read_node(&self, field: &Field, lanes: &Roadmap) -> Result<NodeId, String> {
        self.locations.node_named(&field.name()?, lanes).map_err(|cause| field.error(cause))
    }

    /// Each corner is `[x, y]` or `{x, y}`.
    fn read_area(&self, field: &Field) -> Result<Area, String> {
        if self.floor.lanes().is_some() {
            return Err(field.error("on a graph, give the door's `lanes`"));
        }
        let corner = |corner: Field| match corner.numbers().as_deref() {
            Ok(&[x, y]) => Ok(Point { x, y }),
            _ if corner.get("x").is_given() => Ok(Point { x: corner.get("x").number()?, y: corner.get("y").number()? }),
            _ => Err(corner.expected("a corner, as [x, y]")),
        };
        let corners: Vec<Point> = field.items()?.into_iter().map(corner).collect::<Result<_, _>>()?;
        let area = Area::new(&corners).map_err(|cause| field.error(cause))?;
        if !self.floor.extent().is_some_and(|extent| area.overlaps_extent(extent)) {
            return Err(field.error("lies outside the map"));
        }
        let is_inside = |&node: &NodeId| area.is_within(self.radius, [self.floor.point(node); 2]);
        match self.locations.all().zip(self.locations.nodes()).find(|(_, node)| is_inside(node)) {
            Some((at, _)) => Err(field.error(format!("an AGV at {:?} would stand in it", self.locations.name(at)))),
            None => Ok(area),
        }
    }
}

fn read_common(field: &Field, device: &mut Resource) -> Result<(), String> {
    if !(1..=limits::ID_BYTES).contains(&device.name.len()) {
        return Err(field.error(format!("a device's name has 1 to {} bytes", limits::ID_BYTES)));
    }
    device.is_automatic = field.get("automatic").optional(Field::flag)?.unwrap_or(device.is_automatic);
    Ok(())
}
