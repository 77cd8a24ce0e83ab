//! Markers for RViz: the site, and the AGVs with their next trips.

use r2r::geometry_msgs::msg::{Point as Point3, Vector3};
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::dispatch::AgvView;
use crate::model::Point;
use crate::ros::node::RosNode;
use crate::ros::outlet::{Outlet, Writer};
use crate::ros::qos;
use crate::site::{FloorShape, Site, Warehouse};

const MOST_LABELS: usize = 300;
const GREY: [f32; 3] = [0.55, 0.58, 0.62];
const BLUE: [f32; 3] = [0.2, 0.5, 0.95];
const GREEN: [f32; 3] = [0.1, 0.7, 0.4];
const RED: [f32; 3] = [0.9, 0.2, 0.15];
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

    pub fn publish(&self, agvs: &[AgvView], site: &Site) {
        if self.fleet.subscribers() == 0 {
            return;
        }
        let mut markers = vec![wipe()];
        for (number, agv) in agvs.iter().enumerate() {
            let Some(point) = agv.pose.map(|pose| pose.point) else { continue };
            let colour = if agv.unavailability.is_some() {
                RED
            } else if agv.has_order {
                BLUE
            } else {
                GREEN
            };
            markers.push(placed(marker("agvs", number, Marker::CYLINDER as i32, colour, 0.6), point, 0.3));
            markers.push(label("agv names", number, agv.link.id, point));
            let Some(next) = agv.assignment.iter().next() else { continue };
            let ends = [&next.pickup, &next.dropoff].into_iter().skip(usize::from(agv.has_shelf));
            let points = std::iter::once(point).chain(ends.filter_map(|name| site.point(site.locations.get(name)?)));
            markers.push(Marker {
                points: points.map(on_floor).collect(),
                ..marker("trips", number, Marker::LINE_STRIP as i32, colour, 0.08)
            });
        }
        self.fleet.send(MarkerArray { markers });
    }
}

fn site_markers(warehouse: &Warehouse) -> Vec<Marker> {
    let (site, Some(floor)) = (&warehouse.site, &warehouse.site.floor) else { return Vec::new() };
    let floor = match floor.shape() {
        FloorShape::Cells { walls, .. } => {
            // The inside of a wall would only add to the message.
            let edges =
                (0..walls.blocked.len()).filter(|&cell| walls.blocked[cell] && walls.neighbours(cell).next().is_some());
            let cubes = marker("walls", 0, Marker::CUBE_LIST as i32, GREY, walls.resolution);
            Marker { points: edges.map(|cell| on_floor(walls.centre(cell))).collect(), ..cubes }
        }
        FloorShape::Lanes(lanes) => Marker {
            points: lanes.into_iter().flatten().map(on_floor).collect(),
            ..marker("lanes", 0, Marker::LINE_LIST as i32, GREY, 0.05)
        },
    };
    let locations = || site.locations.all().filter_map(|location| Some((location, site.point(location)?)));
    let spots = Marker {
        points: locations().map(|(_, point)| on_floor(point)).collect(),
        ..marker("locations", 0, Marker::SPHERE_LIST as i32, BLUE, 0.25)
    };
    let labelled = locations().filter(|_| site.locations.all().len() <= MOST_LABELS);
    let labels =
        labelled.map(|(location, point)| label("location names", location.index(), site.name(location), point));
    [floor, spots].into_iter().filter(|marker| !marker.points.is_empty()).chain(labels).collect()
}

fn wipe() -> Marker {
    Marker { action: Marker::DELETEALL as i32, ..marker("", 0, Marker::ARROW as i32, WHITE, 1.0) }
}

fn marker(group: &str, number: usize, kind: i32, [r, g, b]: [f32; 3], size: f64) -> Marker {
    let mut marker = Marker { ns: group.into(), id: number as i32, type_: kind, ..Marker::default() };
    marker.scale = Vector3 { x: size, y: size, z: size };
    marker.color = ColorRGBA { r, g, b, a: 1.0 };
    marker.header.frame_id = "map".into();
    marker.pose.orientation.w = 1.0;
    marker
}

fn placed(mut marker: Marker, point: Point, z: f64) -> Marker {
    marker.pose.position = Point3 { z, ..on_floor(point) };
    marker
}

fn label(group: &str, number: usize, text: &str, point: Point) -> Marker {
    placed(
        Marker { text: text.into(), ..marker(group, number, Marker::TEXT_VIEW_FACING as i32, WHITE, 0.4) },
        point,
        1.0,
    )
}

fn on_floor(point: Point) -> Point3 {
    Point3 { x: point.x, y: point.y, z: 0.0 }
}
