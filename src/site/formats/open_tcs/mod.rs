//! openTCS plant models: points, paths between them, and locations that are linked to points. Lengths are millimetres.

mod element;
mod peripherals;
mod properties;

use std::f64::consts::PI;

use rustc_hash::{FxHashMap, FxHashSet};

use self::element::{Element, read_elements};
use self::peripherals::Peripherals;
use self::properties::Properties;
use super::notes::Notes;
use super::options::MapOptions;
use crate::document::Field;
use crate::roadmap::{Lane, NodeId, NodeLabel, Permits, ResourceKind, RoadmapBuilder, Rule, StationRules};

/// A floor is never quite even, so heights are rounded to this.
const LEVEL_MILLIMETRES: f64 = 2_000.0;
/// Each side of the bounding box that the editor gives a new point, in metres. That is no measure of the place.
const UNSET_SIDE: f64 = 1.0;
/// Each kind of element refers only to those before it.
const KINDS: [&str; 5] = ["point", "locationType", "path", "location", "block"];

#[derive(Default)]
struct Plant<'a> {
    lanes: RoadmapBuilder,
    nodes: FxHashMap<String, NodeId>,
    paths: FxHashMap<String, [NodeId; 2]>,
    /// Those that may also be driven in reverse.
    two_way: FxHashSet<[NodeId; 2]>,
    /// The points that each location is linked to.
    links: FxHashMap<String, Vec<NodeId>>,
    location_types: FxHashMap<String, &'a Element>,
    levels: FxHashMap<i64, u32>,
    /// The points that are too small for an AGV.
    closed: FxHashSet<NodeId>,
    max_heights: FxHashMap<NodeId, f64>,
    peripherals: Peripherals,
    robot_radius: f64,
}

pub fn read(text: &str, options: &MapOptions, notes: &mut Notes) -> Result<RoadmapBuilder, String> {
    let elements = read_elements(text)?;
    let mut plant = Plant { robot_radius: options.robot_radius, ..Plant::default() };
    for element in KINDS.iter().flat_map(|kind| elements.iter().filter(move |element| element.kind == *kind)) {
        plant.add(element, notes).map_err(|cause| format!("{}: {}: {cause}", element.place(), element.kind))?;
    }
    let storeys = plant.levels.iter().map(|(&storey, &level)| (level, storey)).collect();
    plant.peripherals.install(&mut plant.lanes, options.lift(), &storeys, notes);
    Ok(plant.lanes)
}

impl<'a> Plant<'a> {
    fn add(&mut self, element: &'a Element, notes: &mut Notes) -> Result<(), String> {
        if element.children("vehicleEnvelope").next().is_some() {
            let words = "a vehicleEnvelope is not read, so AGVs are kept apart by `robot_radius` alone";
            notes.warn_once(&element.place(), words);
        }
        match element.kind.as_str() {
            "point" => self.add_point(element, notes)?,
            "locationType" => _ = self.location_types.insert(element.get("name").name()?, element),
            "path" => self.add_path(element, notes)?,
            "location" => self.add_location(element, notes)?,
            _ => self.add_block(element)?,
        }
        Ok(())
    }

    /// Points at different heights are on different levels, each named by its height.
    fn add_point(&mut self, point: &Element, notes: &mut Notes) -> Result<(), String> {
        // Version 6 of the format has renamed `xPosition` to `positionX`.
        let axis = |new, old| Some(point.get(old)).filter(Field::is_given).unwrap_or_else(|| point.get(new));
        let (x, y) = (metres(&axis("positionX", "xPosition"))?, metres(&axis("positionY", "yPosition"))?);
        let height = axis("positionZ", "zPosition").number_or(0.0, -1e11, 1e11)?;
        let (name, storey) = (point.get("name").name()?, (height / LEVEL_MILLIMETRES).round() as i64);
        let level_name = || (storey * LEVEL_MILLIMETRES as i64).to_string();
        let level = *self.levels.entry(storey).or_insert_with(|| self.lanes.names.add_level(&level_name()));

        let mut properties = Properties::of(&[point]);
        let rules = vec![properties.node_rules(&point.get("vehicleOrientationAngle"))?];
        let label = NodeLabel { rules, ..NodeLabel::of(&name, properties.map_id()?) };
        properties.note_unread(&point.place(), notes);
        if point.get("type").text() == Some("REPORT_POSITION") {
            notes.warn_once(&point.place(), "REPORT_POSITION is not read, so AGVs may wait there");
        }
        let node = self.lanes.add_node((x, y, level).into(), label);
        for bounds in point.children("maxVehicleBoundingBox") {
            self.add_bounding_box(point, &bounds, node, notes)?;
        }
        self.lanes.names.add_id(&name, node);
        self.lanes.names.add_named_node(&name, node, false);
        self.nodes.insert(name.clone(), node).map_or(Ok(()), |_| Err(format!("{name:?} is given twice")))
    }

    /// All that is known of an AGV's size is its circle, so that must fit. Its height is for the vehicle to judge.
    fn add_bounding_box(
        &mut self,
        point: &Element,
        bounds: &Field,
        node: NodeId,
        notes: &mut Notes,
    ) -> Result<(), String> {
        let [length, width, height] = ["length", "width", "height"].map(|key| metres(&bounds.get(key)));
        let (length, width, height) = (length?, width?, height?);
        let offset = |key| bounds.get(key).optional(metres).map(|offset| offset.unwrap_or(0.0).abs());
        let room = (length / 2.0 - offset("referenceOffsetX")?).min(width / 2.0 - offset("referenceOffsetY")?);
        if notes.waives(Rule::BoundingBoxes) {
            return Ok(());
        }
        self.max_heights.extend((height != UNSET_SIDE).then_some((node, height)));
        if [length, width] != [UNSET_SIDE; 2] && room < self.robot_radius {
            self.closed.insert(node);
            let (place, name, waiver) = (point.place(), point.get("name").name()?, Rule::BoundingBoxes.waiver());
            notes.warn(format!(
                "{place}: the paths of point {name:?} are closed, as an AGV's `robot_radius` reaches beyond its \
                 maxVehicleBoundingBox, which has room for {room} m. {waiver}"
            ));
        }
        Ok(())
    }

    fn node(&self, name: &Field) -> Result<NodeId, String> {
        let point = name.name()?;
        self.nodes.get(&point).copied().ok_or_else(|| name.error(format!("there is no point {point:?}")))
    }

    /// A path is driven in each direction for which it has a speed above 0.
    fn add_path(&mut self, path: &Element, notes: &mut Notes) -> Result<(), String> {
        let (from, to) = (self.node(&path.get("sourcePoint"))?, self.node(&path.get("destinationPoint"))?);
        let name = path.get("name").name().ok();
        self.paths.extend(name.clone().map(|name| (name, [from, to])));
        if path.get("locked").flag()? || self.closed.contains(&from) || self.closed.contains(&to) {
            return Ok(());
        }
        // The editor gives a new path a length of 1 mm, until its user sets or computes one.
        let length = Some(path.get("length").number_or(0.0, 0.0, 1e11)?).filter(|&millimetres| millimetres > 1.0);
        let metres = length.map_or(self.lanes.metres_between([from, to]), |millimetres| millimetres / 1e3);
        let mut properties = Properties::of(&[path]);
        let actions = properties.actions()?;
        let max_height = [from, to].iter().filter_map(|end| self.max_heights.get(end).copied()).reduce(f64::min);
        // A vehicle drives a path in reverse with its back first.
        for (ends, key, direction, usual_orientation) in
            [([from, to], "maxVelocity", "forward", None), ([to, from], "maxReverseVelocity", "reverse", Some(PI))]
        {
            let speed = path.get(key).number_or(0.0, 0.0, 1e11)? / 1e3;
            let mut lane = Lane { actions: actions.clone(), ..Lane::new(ends, name.clone(), speed) };
            lane.manner.orientation = properties.orientation(direction)?.or(usual_orientation);
            lane.manner.rotation_allowed = properties.rotation_allowed(direction)?;
            lane.manner.max_height = max_height;
            if speed > 0.0 {
                self.lanes.add_lane(lane, metres, Permits::ALL);
                self.two_way.extend((ends != [from, to]).then_some([from, to]));
            }
        }
        properties.note_unread(&path.place(), notes);
        self.peripherals.add_path(path, [from, to])
    }

    /// A location with no link, such as a door, is no place to drive to.
    fn add_location(&mut self, location: &Element, notes: &mut Notes) -> Result<(), String> {
        let name = location.get("name").name()?;
        let kind = self.location_types.get(&location.get("type").name_or_empty()?).copied();
        let is_charger = kind.is_some_and(|kind| kind.children("allowedOperation").any(|it| is_charging(&it)));
        let entrance = |link: Field| Ok((link.get("point").name()?, self.node(&link.get("point"))?, is_charger));
        let entrances: Vec<_> = location.children("link").map(entrance).collect::<Result<_, String>>()?;
        self.links.insert(name.clone(), entrances.iter().map(|&(_, node, _)| node).collect());
        if location.get("locked").flag()? {
            notes.warn(format!("{}: location {name:?} is left out, as it is locked", location.place()));
            return Ok(());
        }
        let mut properties = Properties::of(&kind.into_iter().chain([location]).collect::<Vec<_>>());
        let actions = properties.station_actions()?;
        properties.note_unread(&location.place(), notes);
        self.lanes.names.add_station(&[name], &entrances, StationRules { height: None, actions });
        Ok(())
    }

    /// One that is for one direction at a time also takes one AGV at a time, which is stricter.
    fn add_block(&mut self, block: &Element) -> Result<(), String> {
        let (mut points, mut paths) = (Vec::new(), Vec::new());
        for member in block.children("member") {
            let name = member.get("name").name()?;
            match (self.nodes.get(&name), self.paths.get(&name), self.links.get(&name)) {
                (Some(&node), ..) => points.push(node),
                (_, Some(&ends), _) => paths.push(ends),
                (.., Some(nodes)) => points.extend(nodes),
                _ => return Err(format!("there is no point, path or location {name:?}")),
            }
        }
        let is_directional = block.get("type").text() == Some("SAME_DIRECTION_ONLY");
        if !(is_directional && points.is_empty() && self.has_one_direction(&paths)) {
            let resource = self.lanes.names.resources.entry(&block.get("name").name()?, ResourceKind::Block);
            resource.nodes.extend(points);
            resource.lanes.extend(paths);
        }
        Ok(())
    }

    /// Whether the paths are one-way, and only branch out from one entry.
    fn has_one_direction(&self, paths: &[[NodeId; 2]]) -> bool {
        let entries = paths.iter().filter(|[from, _]| paths.iter().all(|[_, to]| to != from));
        let is_one_way =
            |&[from, to]: &[NodeId; 2]| !self.two_way.contains(&[from, to]) && !paths.contains(&[to, from]);
        entries.count() == 1 && paths.iter().all(is_one_way)
    }
}

fn metres(millimetres: &Field) -> Result<f64, String> {
    Ok(millimetres.number_within(-1e11, 1e11)? / 1e3)
}

/// Each vehicle driver has its own name for it: CHARGE, Recharge or startCharging.
fn is_charging(operation: &Field) -> bool {
    let name = operation.get("name").name_or_empty().unwrap_or_default().to_lowercase();
    name.contains("charg") && !name.contains("discharg") && !name.contains("stop")
}
