//! openTCS plant models: points, paths between them, and locations that are linked to points. Lengths are millimetres.

use std::f64::consts::PI;

use rustc_hash::{FxHashMap, FxHashSet};

use super::unread::UnreadKeys;
use crate::document::xml::{Piece, Xml};
use crate::document::{Field, Tree};
use crate::roadmap::{Lane, NodeId, NodeLabel, Permits, RoadmapBuilder};

/// A floor is never quite even, so heights are rounded to this.
const LEVEL_MILLIMETRES: f64 = 2_000.0;

/// A child of the model, with the names and attributes of its own children.
struct Element {
    kind: String,
    line: usize,
    attributes: Tree,
    children: Vec<(String, Tree)>,
}

impl Element {
    fn get(&self, key: &str) -> Field<'_> {
        Field::root(&self.attributes).get(key)
    }

    fn children(&self, kind: &str) -> impl Iterator<Item = Field<'_>> {
        self.children.iter().filter(move |(name, _)| name == kind).map(|(_, attributes)| Field::root(attributes))
    }

    fn place(&self) -> String {
        format!("line {}", self.line)
    }
}

#[derive(Default)]
struct Plant {
    lanes: RoadmapBuilder,
    nodes: FxHashMap<String, NodeId>,
    levels: FxHashMap<i64, u32>,
    charging_types: FxHashSet<String>,
    unread: UnreadKeys,
    warnings: Vec<String>,
}

pub fn read(text: &str, warnings: &mut Vec<String>) -> Result<RoadmapBuilder, String> {
    let mut elements = read_elements(text)?;
    elements.sort_by_key(|element| !matches!(element.kind.as_str(), "point" | "locationType"));
    let mut plant = Plant::default();
    for element in &elements {
        plant.add(element).map_err(|cause| format!("{}: {}: {cause}", element.place(), element.kind))?;
    }
    warnings.extend(plant.warnings.into_iter().chain(plant.unread.warnings()));
    Ok(plant.lanes)
}

fn read_elements(text: &str) -> Result<Vec<Element>, String> {
    let (mut xml, mut elements, mut depth) = (Xml::new(text), Vec::new(), 0);
    while let Some(piece) = xml.next_piece()? {
        match piece {
            Piece::Start { name, attributes } => {
                depth += 1;
                match (depth, elements.last_mut()) {
                    (1, _) if name != "model" => return Err("is XML, but no openTCS plant model".into()),
                    (2, _) => elements.push(Element { kind: name, line: xml.line(), attributes, children: Vec::new() }),
                    (3, Some(parent)) => parent.children.push((name, attributes)),
                    _ => {}
                }
            }
            Piece::End { .. } => depth -= 1,
            Piece::Text(_) => {}
        }
    }
    Ok(elements)
}

impl Plant {
    fn add(&mut self, element: &Element) -> Result<(), String> {
        match element.kind.as_str() {
            "point" => self.add_point(element)?,
            "path" => self.add_path(element)?,
            "location" => self.add_location(element)?,
            "locationType" if element.children("allowedOperation").any(|operation| is_charging(&operation)) => {
                self.charging_types.insert(element.get("name").name()?);
            }
            "block" => self.unread.note("a block", &element.place(), "several AGVs may be in it at once"),
            _ => {}
        }
        Ok(())
    }

    /// Points at different heights are on different levels, each named by its height.
    fn add_point(&mut self, point: &Element) -> Result<(), String> {
        // Version 6 of the format has renamed `xPosition` to `positionX`.
        let axis = |new, old| Some(point.get(old)).filter(Field::is_given).unwrap_or_else(|| point.get(new));
        let metres = |field: Field| field.number_within(-1e11, 1e11).map(|millimetres| millimetres / 1e3);
        let (x, y) = (metres(axis("positionX", "xPosition"))?, metres(axis("positionY", "yPosition"))?);
        let height = axis("positionZ", "zPosition").number_or(0.0, -1e11, 1e11)?;
        let (name, storey) = (point.get("name").name()?, (height / LEVEL_MILLIMETRES).round() as i64);
        let level_name = || (storey * LEVEL_MILLIMETRES as i64).to_string();
        let level = *self.levels.entry(storey).or_insert_with(|| self.lanes.names.add_level(&level_name()));
        let node = self.lanes.add_node((x, y, level).into(), NodeLabel::of(&name, None));
        self.lanes.names.add_id(&name, node);
        self.lanes.names.add_named_node(&name, node, false);
        self.nodes.insert(name.clone(), node).map_or(Ok(()), |_| Err(format!("{name:?} is given twice")))
    }

    fn node(&self, name: &Field) -> Result<NodeId, String> {
        let point = name.name()?;
        self.nodes.get(&point).copied().ok_or_else(|| name.error(format!("there is no point {point:?}")))
    }

    /// A path is driven in each direction for which it has a speed above 0.
    fn add_path(&mut self, path: &Element) -> Result<(), String> {
        let (from, to) = (self.node(&path.get("sourcePoint"))?, self.node(&path.get("destinationPoint"))?);
        if path.get("locked").flag()? {
            return Ok(());
        }
        // The editor gives a new path a length of 1 mm, until its user sets or computes one.
        let length = Some(path.get("length").number_or(0.0, 0.0, 1e11)?).filter(|&millimetres| millimetres > 1.0);
        let metres = length.map_or(self.lanes.metres_between([from, to]), |millimetres| millimetres / 1e3);
        // A vehicle drives a path in reverse with its back first.
        for (ends, key, orientation) in
            [([from, to], "maxVelocity", None), ([to, from], "maxReverseVelocity", Some(PI))]
        {
            let speed = path.get(key).number_or(0.0, 0.0, 1e11)? / 1e3;
            if speed > 0.0 {
                let mut lane = Lane::new(ends, path.get("name").name().ok(), speed);
                lane.manner.orientation = orientation;
                self.lanes.add_lane(lane, metres, Permits::ALL);
            }
        }
        if path.children("peripheralOperation").next().is_some() {
            self.unread.note("a peripheralOperation", &path.place(), "doors and lifts take no time");
        }
        Ok(())
    }

    /// A location with no link, such as a door, is no place to drive to.
    fn add_location(&mut self, location: &Element) -> Result<(), String> {
        let name = location.get("name").name()?;
        if location.get("locked").flag()? {
            self.warnings.push(format!("{}: location {name:?} is left out, as it is locked", location.place()));
            return Ok(());
        }
        let is_charger = self.charging_types.contains(&location.get("type").name_or_empty()?);
        let entrance = |link: Field| Ok((link.get("point").name()?, self.node(&link.get("point"))?, is_charger));
        let entrances: Vec<_> = location.children("link").map(entrance).collect::<Result<_, String>>()?;
        self.lanes.names.add_station(&[name], &entrances);
        Ok(())
    }
}

/// Each vehicle driver has its own name for it: CHARGE, Recharge or startCharging.
fn is_charging(operation: &Field) -> bool {
    let name = operation.get("name").name_or_empty().unwrap_or_default().to_lowercase();
    name.contains("charg") && !name.contains("discharg") && !name.contains("stop")
}
