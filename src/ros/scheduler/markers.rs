//! Markers for RViz: the site, and the AGVs with their next trips, the closures and the devices' states.

use std::collections::BTreeMap;

use r2r::geometry_msgs::msg::{Point as Point3, Vector3};
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::dispatch::{AgvView, View};
use crate::model::{Position, Segment};
use crate::report::{DeviceState, Equipment, EquipmentKind, Shape, closure_shapes, describe_device};
use crate::ros::node::RosNode;
use crate::ros::outlet::{Outlet, Writer};
use crate::ros::qos;
use crate::site::{FloorShape, Site, Warehouse};

/// Each level is drawn this many metres above the one before.
const LEVEL_METRES: f64 = 8.0;
const MOST_LABELS: usize = 300;
const GREY: [f32; 3] = [0.55, 0.58, 0.62];
const BLUE: [f32; 3] = [0.2, 0.5, 0.95];
const GREEN: [f32; 3] = [0.1, 0.7, 0.4];
const RED: [f32; 3] = [0.9, 0.2, 0.15];
const YELLOW: [f32; 3] = [0.95, 0.7, 0.2];
const VIOLET: [f32; 3] = [0.65, 0.55, 0.95];
const WHITE: [f32; 3] = [1.0; 3];

pub struct Markers {
    site: Outlet<MarkerArray>,
    fleet: Outlet<MarkerArray>,
}

impl Markers {
    pub fn new(ros: &mut RosNode, warehouse: &Warehouse) -> r2r::Result<Self> {
        let site = ros.outlet("site_markers", qos::LATCHED, Writer::Monitor)?;
        site.send(MarkerArray { markers: site_markers(warehouse) });
        Ok(Self { site, fleet: ros.outlet("fleet_markers", qos::RELIABLE, Writer::Monitor)? })
    }

    pub fn show_site(&self, warehouse: &Warehouse) {
        self.site.send(MarkerArray { markers: [vec![wipe()], site_markers(warehouse)].concat() });
    }

    pub fn show_fleet(&self, agvs: &[AgvView], view: View) {
        if self.fleet.subscribers() == 0 {
            return;
        }
        let mut scene = Scene::new(&view.warehouse().site);
        agvs.iter().for_each(|agv| add_agv(&mut scene, agv));
        for closure in view.closures() {
            scene.add_shapes("closures", &closure_shapes(closure, view.warehouse()), RED, 0.25);
        }
        add_device_states(&mut scene, view);
        self.fleet.send(MarkerArray { markers: [vec![wipe()], scene.markers].concat() });
    }
}

fn site_markers(warehouse: &Warehouse) -> Vec<Marker> {
    let (site, Some(floor)) = (&warehouse.site, &warehouse.site.floor) else { return Vec::new() };
    let mut scene = Scene::new(site);
    match floor.shape() {
        FloorShape::Cells { walls, .. } => {
            // The inside of a wall would only add to the message.
            let edges =
                (0..walls.blocked.len()).filter(|&cell| walls.blocked[cell] && walls.neighbours(cell).next().is_some());
            let cubes = marker(Marker::CUBE_LIST as i32, GREY, walls.resolution);
            scene.add_lists("walls", &cubes, edges.map(|cell| [walls.centre(cell).into()]));
        }
        FloorShape::Lanes(lanes) => scene.add_lines("lanes", lanes.into_iter(), GREY, 0.05),
    }
    let locations =
        || site.locations.all().filter_map(|location| Some((site.name(location), site.position(location)?)));
    scene.add_lists("locations", &marker(Marker::SPHERE_LIST as i32, BLUE, 0.25), locations().map(|(_, at)| [at]));
    for (name, at) in locations().filter(|_| site.locations.all().len() <= MOST_LABELS) {
        scene.add_label("location names", name, at, 1.0);
    }
    for equipment in Equipment::all(warehouse) {
        let colour = if equipment.kind == EquipmentKind::Block { VIOLET } else { WHITE };
        scene.add_shapes(&format!("{}s", equipment.kind), &equipment.shapes, colour, 0.1);
        // A station has the name of its location.
        for at in equipment.labels().filter(|_| equipment.kind != EquipmentKind::Station) {
            scene.add_label("equipment names", equipment.name, at, 1.5);
        }
    }
    scene.markers
}

fn add_agv(scene: &mut Scene, agv: &AgvView) {
    let Some(at) = agv.pose.map(|pose| Position { point: pose.point, level: agv.level }) else { return };
    let colour = if agv.unavailability.is_some() {
        RED
    } else if agv.has_order {
        BLUE
    } else {
        GREEN
    };
    scene.add_at("agvs", marker(Marker::CYLINDER as i32, colour, 0.6), at, 0.3);
    scene.add_label("agv names", agv.link.id, at, 1.0);
    let (site, Some(next)) = (scene.site, agv.assignment.iter().next()) else { return };
    let ends = [&next.pickup, &next.dropoff].into_iter().skip(usize::from(agv.has_shelf));
    let corners = std::iter::once(at).chain(ends.filter_map(|name| site.position(site.locations.get(name)?)));
    let line = Marker { points: corners.map(on_floor).collect(), ..marker(Marker::LINE_STRIP as i32, colour, 0.08) };
    scene.add("trips", at.level, line);
}

/// Only of the devices that are asked or out of order.
fn add_device_states(scene: &mut Scene, view: View) {
    let equipment = Equipment::devices(view.warehouse());
    for device in view.devices() {
        let colour = match DeviceState::of(&device) {
            DeviceState::Idle => continue,
            DeviceState::Asked => YELLOW,
            DeviceState::Ready => GREEN,
            DeviceState::OutOfOrder => RED,
        };
        if let Some(own) = equipment.iter().find(|one| one.name == device.name) {
            scene.add_shapes("devices", &own.shapes, colour, 0.15);
            own.labels().for_each(|at| scene.add_label("device states", &describe_device(&device), at, 2.0));
        }
    }
}

/// Numbers its markers. On a site with levels, a namespace begins with the level's name, so that RViz can hide each.
struct Scene<'a> {
    site: &'a Site,
    markers: Vec<Marker>,
}

impl<'a> Scene<'a> {
    fn new(site: &'a Site) -> Self {
        Self { site, markers: Vec::new() }
    }

    fn add(&mut self, group: &str, level: u32, marker: Marker) {
        let ns = self.site.level_label(level).map_or(group.into(), |level| format!("{level}/{group}"));
        self.markers.push(Marker { ns, id: self.markers.len() as i32, ..marker });
    }

    fn add_at(&mut self, group: &str, mut marker: Marker, at: Position, height: f64) {
        marker.pose.position = on_floor(at);
        marker.pose.position.z += height;
        self.add(group, at.level, marker);
    }

    fn add_label(&mut self, group: &str, text: &str, at: Position, height: f64) {
        let label = Marker { text: text.into(), ..marker(Marker::TEXT_VIEW_FACING as i32, WHITE, 0.4) };
        self.add_at(group, label, at, height);
    }

    /// One marker for each level, with the items that begin there.
    fn add_lists<const N: usize>(&mut self, group: &str, style: &Marker, items: impl Iterator<Item = [Position; N]>) {
        let mut levels: BTreeMap<u32, Vec<Point3>> = BTreeMap::new();
        items.for_each(|item| levels.entry(item[0].level).or_default().extend(item.map(on_floor)));
        for (level, points) in levels {
            self.add(group, level, Marker { points, ..style.clone() });
        }
    }

    fn add_lines(&mut self, group: &str, lines: impl Iterator<Item = Segment>, colour: [f32; 3], width: f64) {
        self.add_lists(group, &marker(Marker::LINE_LIST as i32, colour, width), lines.map(|line| [line.from, line.to]));
    }

    fn add_shapes(&mut self, group: &str, shapes: &[Shape], colour: [f32; 3], width: f64) {
        self.add_lines(group, shapes.iter().flat_map(|shape| Segment::through(shape)), colour, width);
        let spots = shapes.iter().filter_map(|shape| <[Position; 1]>::try_from(shape.as_slice()).ok());
        self.add_lists(group, &marker(Marker::SPHERE_LIST as i32, colour, 2.0 * width), spots);
    }
}

fn wipe() -> Marker {
    Marker { action: Marker::DELETEALL as i32, ..marker(Marker::ARROW as i32, WHITE, 1.0) }
}

fn marker(kind: i32, [r, g, b]: [f32; 3], size: f64) -> Marker {
    let mut marker = Marker { type_: kind, ..Marker::default() };
    marker.scale = Vector3 { x: size, y: size, z: size };
    marker.color = ColorRGBA { r, g, b, a: 1.0 };
    marker.header.frame_id = "map".into();
    marker.pose.orientation.w = 1.0;
    marker
}

fn on_floor(Position { point, level }: Position) -> Point3 {
    Point3 { x: point.x, y: point.y, z: f64::from(level) * LEVEL_METRES }
}
