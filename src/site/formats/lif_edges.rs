//! An edge of a LIF layout, which is a lane for each vehicle type that may drive it.

use super::lif_actions::{differ_by_type, read_actions};
use super::notes::Notes;
use super::nurbs::read_curve;
use super::values::{read_angle, read_limit, read_point};
use crate::document::Field;
use crate::model::{Line, VehicleType, lines_through};
use crate::roadmap::{Lane, Manner, NodeId, Permits, RoadmapBuilder, Turning};

/// A trajectory should begin and end within this many metres of its edge's nodes.
const MOST_GAP: f64 = 0.1;

pub struct Node<'a> {
    pub number: NodeId,
    /// What it says for each vehicle type that may use it.
    pub properties: Vec<Field<'a>>,
}

/// How one entry of an edge's properties lets it be driven.
struct Course {
    types: Vec<String>,
    loads: Permits,
    metres: f64,
    lane: Lane,
}

/// `part` is "Node" or "Edge". Drafts of version 2 speak of vehicles or of mobile robots.
pub fn properties<'a>(entry: &Field<'a>, part: &str) -> Result<Vec<Field<'a>>, String> {
    let [old, new] =
        ["vehicleType", "mobileRobotType"].map(|kind| entry.get(&format!("{kind}{part}Properties")).items());
    Ok([old?, new?].concat())
}

pub fn type_ids(entry: &Field) -> Result<Vec<String>, String> {
    let keys = ["vehicleTypeId", "vehicleTypeIds", "mobileRobotTypeId", "mobileRobotTypeIds"];
    let mut ids = Vec::new();
    for field in keys.map(|key| entry.get(key)) {
        // An id such as 1.5 is no valid name, but all that matters is that its edges agree.
        ids.extend(field.names().or_else(|cause| field.number().map(|id| vec![id.to_string()]).or(Err(cause)))?);
    }
    Ok(ids)
}

pub fn note_load_sets(entry: &Field, notes: &mut Notes) -> Result<(), String> {
    let sets = entry.get("loadRestriction").get("loadSetNames");
    if !sets.items()?.is_empty() {
        notes.warn_once(sets.place(), "loadSetNames is not read, so any shelf may pass where some load may");
    }
    Ok(())
}

pub fn add(edge: &Field, ends: [&Node; 2], lanes: &mut RoadmapBuilder, notes: &mut Notes) -> Result<(), String> {
    let straight = Lane::new(ends.map(|node| node.number), edge.get("edgeId").name().ok(), 0.0);
    let points = straight.ends.map(|end| lanes.position(end).point);
    let mut courses = Vec::new();
    for entry in properties(edge, "Edge")? {
        note_load_sets(&entry, notes)?;
        courses.push(read_course(&entry, straight.clone(), points, notes)?);
    }
    if courses.is_empty() {
        let metres = lanes.metres_between(straight.ends);
        courses.push(Course { types: Vec::new(), loads: Permits::ALL, metres, lane: straight });
    }
    let at_ends = |name: Option<&String>| Ok::<_, String>(loads_at(ends[0], name)?.and(loads_at(ends[1], name)?));
    let allowed = lanes.names.vehicle_types().iter().map(|name| {
        let own = courses.iter().filter(|course| course.is_for(name));
        Ok(own.fold(Permits::NONE, |loads, course| loads.or(course.loads)).and(at_ends(Some(name))?))
    });
    let allowed: Vec<Permits> = allowed.collect::<Result<_, String>>()?;
    lanes.names.tells_types_apart |= allowed.windows(2).any(|pair| pair[0] != pair[1]);
    lanes.names.tells_types_apart |= differ_by_type(courses.iter().map(|course| &course.lane.actions));
    let named = lanes.names.named_types().to_vec();
    for (name, vehicle_type) in named.iter().zip(VehicleType::named()) {
        for course in courses.iter().filter(|course| course.is_for(name)) {
            let permits = Permits::of_type(vehicle_type).and(course.loads).and(at_ends(Some(name))?);
            lanes.add_lane(course.lane.clone(), course.metres, permits);
        }
    }
    let untyped = courses.into_iter().reduce(Course::or).expect("there is a course");
    let types = if named.is_empty() { Permits::ALL } else { Permits::of_type(VehicleType::UNNAMED) };
    lanes.add_lane(untyped.lane, untyped.metres, types.and(untyped.loads).and(at_ends(None)?));
    Ok(())
}

impl Course {
    fn is_for(&self, vehicle_type: &String) -> bool {
        self.types.is_empty() || self.types.contains(vehicle_type)
    }

    /// An AGV of unknown type may drive wherever some type may, on the longer course and within the lower limit.
    fn or(self, other: Self) -> Self {
        let max_speed = self.lane.manner.max_speed.into_iter().chain(other.lane.manner.max_speed).reduce(f64::min);
        let mut either =
            Self { loads: self.loads.or(other.loads), ..if other.metres > self.metres { other } else { self } };
        either.lane.manner.max_speed = max_speed;
        either
    }
}

fn read_course(entry: &Field, lane: Lane, [from, to]: Line, notes: &mut Notes) -> Result<Course, String> {
    let trajectory = entry.get("trajectory");
    let controls = trajectory.get("controlPoints").items()?;
    // Editors write a trajectory with no points for a straight edge.
    let is_drawn = !controls.is_empty();
    let (mut curve, nurbs) = match is_drawn.then(|| read_curve(&trajectory)) {
        None => (Vec::new(), None),
        Some(Ok((curve, nurbs))) => (curve, Some(nurbs)),
        Some(Err(cause)) => {
            // No curve is longer than the line through its control points.
            notes.warn(format!("{cause}. The edge is taken to run through its control points"));
            (controls.iter().filter_map(|point| read_point(&point.get("x"), &point.get("y")).ok()).collect(), None)
        }
    };
    if let Some((first, last)) = curve.first().zip(curve.last())
        && first.distance(from).max(last.distance(to)) > MOST_GAP
    {
        notes.warn(
            trajectory.error("does not run from the edge's start to its end, and is joined to them by straight lines"),
        );
    }
    curve.retain(|point| point.distance(from).min(point.distance(to)) > 1e-3);
    let whole = [&[from], &curve[..], &[to]].concat();
    let drawn = lines_through(&whole).map(|[start, end]| start.distance(end)).sum();
    let guided =
        entry.get("physicalLineGuidedProperty").get("length").optional(|length| length.number_within(0.0, 1e8))?;
    let (types, loads) = (type_ids(entry)?, read_loads(entry)?);
    let max_speed = Some(read_limit(&entry.get("maxSpeed"))?).filter(|&limit| limit > 0.0);
    let manner = Manner { max_speed, trajectory: nurbs.filter(|_| !curve.is_empty()), ..read_manner(entry) };
    let metres = guided.filter(|_| !is_drawn).unwrap_or(drawn);
    let lane = Lane {
        curve,
        manner,
        actions: read_actions(entry, notes)?,
        allows_reentry: entry.get("reentryAllowed").optional(Field::flag)?.unwrap_or(true),
        turning: [
            read_turning(&entry.get("rotationAtStartNodeAllowed"))?,
            read_turning(&entry.get("rotationAtEndNodeAllowed"))?,
        ],
        ..lane
    };
    Ok(Course { types, loads, metres, lane })
}

/// A value that makes no sense is left out: editors write 0 for a limit that is not set.
fn read_manner(entry: &Field) -> Manner {
    let limit = |keys: &[&str]| keys.iter().find_map(|key| entry.get(key).number().ok().filter(|&limit| limit > 0.0));
    let flag = |key| entry.get(key).optional(Field::flag).ok().flatten();
    let [single, listed] = ["Orientation", "Orientations"]
        .map(|key| ["vehicle", "mobileRobot"].map(|kind| entry.get(&format!("{kind}{key}"))));
    let listed: Vec<Field> =
        listed.iter().flat_map(|list| list.items().unwrap_or_else(|_| vec![list.clone()])).collect();
    // Version 2 leaves the choice to the master control, and driving forwards suits every vehicle.
    let orientation =
        single.iter().chain(&listed).filter_map(read_angle).min_by(|one, other| one.abs().total_cmp(&other.abs()));
    let is_oriented_before = flag("reachOrientationBeforeEntering").or((!listed.is_empty()).then_some(true));
    let is_known = |kind: &String| orientation.is_some() && matches!(kind.as_str(), "GLOBAL" | "TANGENTIAL");
    Manner {
        max_height: limit(&["maxHeight", "maximumMobileRobotHeight"]),
        min_height: limit(&["minHeight", "minimumLoadHandlingDeviceHeight"]),
        orientation,
        orientation_type: entry.get("orientationType").name().ok().map(|kind| kind.to_uppercase()).filter(is_known),
        rotation_allowed: flag("rotationAllowed").or(is_oriented_before.map(|is_before| !is_before)),
        max_rotation_speed: limit(&["maxRotationSpeed"]),
        direction: entry.get("physicalLineGuidedProperty").get("direction").name().ok().filter(|name| !name.is_empty()),
        ..Manner::default()
    }
}

fn read_turning(field: &Field) -> Result<Turning, String> {
    match field.name_or_empty()?.to_uppercase().as_str() {
        "" | "BOTH" => Ok(Turning::BOTH),
        "NONE" => Ok(Turning::NONE),
        "CCW" => Ok(Turning { left: true, right: false }),
        "CW" => Ok(Turning { left: false, right: true }),
        _ => Err(field.expected("NONE, CCW, CW or BOTH")),
    }
}

fn read_loads(entry: &Field) -> Result<Permits, String> {
    let allows = |key| entry.get("loadRestriction").get(key).optional(Field::flag).map(|flag| flag.unwrap_or(true));
    let permits =
        |key, is_loaded| allows(key).map(|may| if may { Permits::with_load(is_loaded) } else { Permits::NONE });
    Ok(permits("unloaded", false)?.or(permits("loaded", true)?))
}

/// With what loads this vehicle type may use the node, or else any type.
fn loads_at(node: &Node, vehicle_type: Option<&String>) -> Result<Permits, String> {
    let mut loads = if node.properties.is_empty() { Permits::ALL } else { Permits::NONE };
    for entry in &node.properties {
        let ids = type_ids(entry)?;
        if ids.is_empty() || vehicle_type.is_none_or(|name| ids.contains(name)) {
            loads = loads.or(read_loads(entry)?);
        }
    }
    Ok(loads)
}
