//! A door's model. Its leaf sinks into the floor, as only there is room for it wherever it stands.

use super::leaf::Leaf;
use super::sdf::{Colour, Matter, Parts, Solid, inertial, slider};
use crate::model::{Millis, Point};
use crate::roadmap::Resource;
use crate::site::Warehouse;

const HEIGHT_METRES: f64 = 0.9;
/// The height of the leaf's foot above the floor, in metres.
const SHUT: f64 = 0.0;
const OPEN: f64 = -HEIGHT_METRES - 0.02;
const TOLERANCE_METRES: f64 = 0.005;
const KILOGRAMS: f64 = 50.0;
/// For a door that the scenario gives no time at all.
const QUICKEST: Millis = Millis(100);

const LEAF: Colour = [0.8, 0.08, 0.08];
const THRESHOLD: Colour = [0.35, 0.05, 0.05];

pub struct Door<'a> {
    pub resource: &'a Resource,
    /// Its place among the site's doors. Their own names may have any letter, which a topic's may not.
    index: usize,
    leaf: Leaf,
}

impl<'a> Door<'a> {
    pub fn all(warehouse: &'a Warehouse) -> Result<Vec<Self>, String> {
        let door = |(index, resource): (usize, &'a Resource)| {
            let leaf = match (&resource.area, warehouse.site.lanes()) {
                (Some(area), _) => Leaf::around(area),
                (None, Some(roadmap)) => Leaf::across(resource, roadmap, warehouse.robot_radius.max(0.05))?,
                (None, None) => return Err(format!("door {:?} has no place on the floor", resource.name)),
            };
            Ok(Self { resource, index, leaf })
        };
        warehouse.site.resources.iter().filter(|resource| resource.is_door()).enumerate().map(door).collect()
    }

    /// What its topics begin with. No AGV's has two parts.
    pub fn namespace(&self) -> String {
        format!("doors/door_{}", self.index)
    }

    pub fn is_within(&self, metres: f64, point: Point) -> bool {
        self.leaf.is_within(metres, point)
    }

    /// By the height in its odometry.
    pub fn is_open_at(height: f64) -> bool {
        height <= OPEN + TOLERANCE_METRES
    }

    /// The position that its joint should have, in metres.
    pub fn slide(&self, is_to_open: bool) -> f64 {
        (if is_to_open { OPEN } else { SHUT }) - self.first_height()
    }

    /// No AGV waits for an automatic door, and one may start right before it.
    fn first_height(&self) -> f64 {
        if self.resource.is_automatic { OPEN } else { SHUT }
    }

    /// Shows where it is while it is open.
    pub fn mark_threshold(&self, floor: &mut Parts) {
        self.panels([0.0, 0.006]).for_each(|panel| floor.show(&panel, THRESHOLD));
    }

    /// `JointStatePublisher` would send the leaf's position at each step of the physics. Odometry has a rate.
    pub fn model(&self) -> String {
        let (index, namespace, mut parts) = (self.index, self.namespace(), Parts::default());
        for panel in self.panels([0.0, HEIGHT_METRES]) {
            parts.collide(&panel, Matter::Door(index), 0.0);
            parts.show(&panel, LEAF);
        }
        parts.sense_contacts(&format!("/{namespace}/contacts"));
        let speed = (SHUT - OPEN) / self.resource.response_time().max(QUICKEST).seconds();
        format!(
            "<model name='0_door_{index}'>\n<pose>0 0 {} 0 0 0</pose>\n{}{}\
             <plugin filename='gz-sim-odometry-publisher-system' name='gz::sim::systems::OdometryPublisher'>\
             <odom_topic>/{namespace}/odom</odom_topic><odom_frame>map</odom_frame><dimensions>3</dimensions>\
             <odom_publish_frequency>10</odom_publish_frequency></plugin>\n</model>\n",
            self.first_height(),
            parts.link("leaf", &inertial(KILOGRAMS, HEIGHT_METRES)),
            slider("slide", ["world", "leaf"], &format!("/{namespace}/slide"), speed),
        )
    }

    fn panels(&self, heights: [f64; 2]) -> impl Iterator<Item = Solid> {
        self.leaf.panels.iter().map(move |&panel| Solid::along(panel, self.leaf.thickness, heights))
    }
}
