//! A round AGV on two driven wheels and two casters, with a colour and a number of its own. It faces along x.

use super::label;
use super::sdf::{BLACK, Colour, Matter, Parts, Solid, WHITE, inertial, slider};
use super::shelf::Shelf;
use crate::model::Point;

const CHASSIS_KILOGRAMS: f64 = 20.0;
const WHEEL_KILOGRAMS: f64 = 2.0;
/// The shelf is only for show, and must not change how the AGV drives.
const SHELF_KILOGRAMS: f64 = 0.01;
const LIFT_METRES_PER_SECOND: f64 = 10.0;

/// Each is dark enough for white numbers.
const PAINTS: [Colour; 8] = [
    [0.85, 0.1, 0.1],
    [0.0, 0.5, 0.15],
    [0.05, 0.15, 0.75],
    [0.95, 0.4, 0.0],
    [0.5, 0.1, 0.7],
    [0.0, 0.55, 0.6],
    [0.15, 0.15, 0.15],
    [0.9, 0.15, 0.6],
];

pub struct Agv<'a> {
    pub name: &'a str,
    /// Its place in the scenario.
    pub index: usize,
    pub number: &'a str,
    pub radius: f64,
}

impl Agv<'_> {
    pub fn model(&self, at: Point) -> String {
        let (name, wheel, track) = (self.name, self.wheel(), 1.2 * self.radius);
        let mut parts = self.chassis() + &self.wheel_on_joint("left", track / 2.0);
        parts += &self.wheel_on_joint("right", -track / 2.0);
        parts += &(self.shelf_on_lift() + &plugins(name, wheel, track));
        format!("<model name='{name}'>\n<pose>{} {} {wheel} 0 0 0</pose>\n{parts}</model>\n", at.x, at.y)
    }

    /// The radius of a wheel. The model's origin is this high above the floor.
    fn wheel(&self) -> f64 {
        self.radius / 3.0
    }

    fn paint(&self) -> Colour {
        PAINTS[self.index % PAINTS.len()]
    }

    fn chassis(&self) -> String {
        let (radius, wheel) = (self.radius, self.wheel());
        let mut parts = Parts::default();
        let hull = Solid::cylinder([0.0, 0.0, wheel / 2.0], radius, 2.0 * wheel);
        parts.collide(&hull, Matter::Agv, 1.0);
        parts.show(&hull, self.paint());
        // The casters hang a millimetre above the floor, so that the wheels carry the weight.
        for x in [0.7 * radius, -0.7 * radius] {
            parts.collide(&Solid::sphere([x, 0.0, 0.001 - wheel / 2.0], wheel / 2.0), Matter::Agv, 0.0);
        }
        let headlight = Solid::cuboid([0.9 * radius, 0.0, 1.2 * wheel], [0.2 * radius, 0.5 * radius, wheel], 0.0);
        parts.show(&headlight, WHITE);
        label::write(&mut parts, self.number, [0.0, 0.0, 1.5 * wheel + 0.004], 1.2 * radius, WHITE);
        // A beacon shows where it is while it drives under shelves.
        let above_shelves = Shelf { robot_radius: radius }.height() - wheel + 0.3 * radius;
        parts.show(&Solid::cylinder([-0.9 * radius, 0.0, above_shelves / 2.0], 0.04 * radius, above_shelves), BLACK);
        parts.show(&Solid::sphere([-0.9 * radius, 0.0, above_shelves], 0.3 * radius), self.paint());
        parts.link("base_link", &inertial(CHASSIS_KILOGRAMS, radius))
    }

    /// The wheel is a sphere, because a sphere touches the floor in one point and so does not scrub in a turn.
    fn wheel_on_joint(&self, side: &str, y: f64) -> String {
        let (mut parts, tyre) = (Parts::default(), Solid::sphere([0.0; 3], self.wheel()));
        parts.collide(&tyre, Matter::Agv, 1.0);
        parts.show(&tyre, BLACK);
        let head = format!("<pose>0 {y} 0 0 0 0</pose>{}", inertial(WHEEL_KILOGRAMS, self.wheel()));
        format!(
            "{}<joint name='{side}_axle' type='revolute'><parent>base_link</parent><child>{side}_wheel</child>\
             <axis><xyz>0 1 0</xyz><limit><lower>-1e16</lower><upper>1e16</upper></limit></axis></joint>\n",
            parts.link(&format!("{side}_wheel"), &head)
        )
    }

    /// While the lift is down, the shelf is under the floor. It hides the AGV, so its lid repeats colour and number.
    fn shelf_on_lift(&self) -> String {
        let shelf = Shelf { robot_radius: self.radius };
        let (mut parts, lid) = (shelf.parts(1), shelf.lid());
        parts.show(&Solid::cuboid([0.0, 0.0, shelf.height()], [lid, lid, 0.01], 0.0), self.paint());
        label::write(&mut parts, self.number, [0.0, 0.0, shelf.height() + 0.01], 0.7 * lid, WHITE);
        let lowest = -self.wheel() - shelf.hidden_depth();
        let head = format!("<pose>0 0 {lowest} 0 0 0</pose>{}", inertial(SHELF_KILOGRAMS, self.radius));
        let topic = format!("/{}/shelf_lift", self.name);
        parts.link("shelf", &head) + &slider("lift", ["base_link", "shelf"], &topic, LIFT_METRES_PER_SECOND)
    }
}

/// The plugins that drive the AGV and report its pose. The odometry of `DiffDrive` counts wheel turns from the
/// spawn point, and drifts. So `OdometryPublisher` provides `odom` instead: it gives the true pose in the world, as
/// an AGV with localisation would know it.
fn plugins(name: &str, wheel: f64, track: f64) -> String {
    format!(
        "<plugin filename='gz-sim-diff-drive-system' name='gz::sim::systems::DiffDrive'>\
         <left_joint>left_axle</left_joint><right_joint>right_axle</right_joint>\
         <wheel_separation>{track}</wheel_separation><wheel_radius>{wheel}</wheel_radius>\
         <topic>/{name}/cmd_vel</topic><odom_topic>/{name}/wheel_odom</odom_topic></plugin>\n\
         <plugin filename='gz-sim-odometry-publisher-system' name='gz::sim::systems::OdometryPublisher'>\
         <odom_topic>/{name}/odom</odom_topic><odom_frame>map</odom_frame>\
         <robot_base_frame>{name}/base_link</robot_base_frame></plugin>\n"
    )
}
