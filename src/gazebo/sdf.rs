//! The few SDF elements that the world is made of.

use std::fmt::Write;

use itertools::Itertools;

use crate::model::Line;

/// Red, green and blue, each from 0 to 1.
pub type Colour = [f64; 3];

pub const BLACK: Colour = [0.05, 0.05, 0.05];
pub const WHITE: Colour = [1.0, 1.0, 1.0];

/// An AGV collides with everything. A door slides through the building, and through the doors beside it.
#[derive(Clone, Copy)]
pub enum Matter {
    Agv,
    Building,
    Door(usize),
}

impl Matter {
    /// Two solids collide if these share a bit.
    fn bitmask(self) -> u16 {
        match self {
            Self::Agv => u16::MAX,
            Self::Building => 1,
            Self::Door(index) => 2 << (index % 15),
        }
    }
}

/// A shape with its pose in its link.
pub struct Solid(String);

impl Solid {
    pub fn cuboid(centre: [f64; 3], [width, depth, height]: [f64; 3], yaw: f64) -> Self {
        Self::new(centre, yaw, &format!("<box><size>{width:.4} {depth:.4} {height:.4}</size></box>"))
    }

    /// A box on the line, which reaches from `bottom` to `top` metres above the floor.
    pub fn along([from, to]: Line, width: f64, [bottom, top]: [f64; 2]) -> Self {
        let (middle, size) = (from.towards(to, 0.5), [from.distance(to).max(0.001), width, top - bottom]);
        Self::cuboid([middle.x, middle.y, bottom.midpoint(top)], size, from.heading_to(to))
    }

    pub fn cylinder(centre: [f64; 3], radius: f64, height: f64) -> Self {
        Self::new(centre, 0.0, &format!("<cylinder><radius>{radius}</radius><length>{height}</length></cylinder>"))
    }

    pub fn sphere(centre: [f64; 3], radius: f64) -> Self {
        Self::new(centre, 0.0, &format!("<sphere><radius>{radius}</radius></sphere>"))
    }

    fn new([x, y, z]: [f64; 3], yaw: f64, geometry: &str) -> Self {
        Self(format!("<pose>{x:.4} {y:.4} {z:.4} 0 0 {yaw}</pose><geometry>{geometry}</geometry>"))
    }
}

/// What a link is made of. What is seen and what is touched are added separately.
#[derive(Default)]
pub struct Parts {
    sdf: String,
    count: usize,
    /// The numbers of the parts that collide.
    collisions: Vec<usize>,
}

impl Parts {
    pub fn show(&mut self, solid: &Solid, [red, green, blue]: Colour) {
        let rgba = format!("{red:.2} {green:.2} {blue:.2} 1");
        let material = format!("<material><ambient>{rgba}</ambient><diffuse>{rgba}</diffuse></material>");
        self.add("visual", solid, &material);
    }

    pub fn collide(&mut self, solid: &Solid, matter: Matter, friction: f64) {
        let surface = format!(
            "<surface><friction><ode><mu>{friction}</mu><mu2>{friction}</mu2></ode></friction>\
             <contact><collide_bitmask>{}</collide_bitmask></contact></surface>",
            matter.bitmask()
        );
        self.add("collision", solid, &surface);
        self.collisions.push(self.count);
    }

    /// Gazebo tells on the topic what touches any of the parts so far.
    pub fn sense_contacts(&mut self, topic: &str) {
        let parts = self.collisions.iter().map(|part| format!("<collision>part{part}</collision>")).join("");
        let _ = writeln!(
            self.sdf,
            "<sensor name='touch' type='contact'><contact>{parts}<topic>{topic}</topic></contact></sensor>"
        );
    }

    fn add(&mut self, element: &str, Solid(solid): &Solid, more: &str) {
        self.count += 1;
        let _ = writeln!(self.sdf, "<{element} name='part{}'>{solid}{more}</{element}>", self.count);
    }

    /// `head` is the link's pose and inertia.
    pub fn link(&self, name: &str, head: &str) -> String {
        format!("<link name='{name}'>{head}\n{}</link>\n", self.sdf)
    }

    /// No AGV's model name starts with a digit, so a name that does cannot clash with one.
    pub fn static_model(&self, name: &str, [x, y, z]: [f64; 3]) -> String {
        let link = self.link("link", "");
        format!("<model name='{name}'><static>true</static><pose>{x} {y} {z} 0 0 0</pose>{link}</model>\n")
    }
}

pub fn inertial(kilograms: f64, radius: f64) -> String {
    let moment = 0.4 * kilograms * radius * radius;
    format!(
        "<inertial><mass>{kilograms}</mass><inertia><ixx>{moment}</ixx><iyy>{moment}</iyy><izz>{moment}</izz><ixy>0</ixy><ixz>0</ixz><iyz>0</iyz></inertia></inertial>"
    )
}

/// An upright joint, which goes at a steady speed to the position that is sent on the topic.
pub fn slider(name: &str, [parent, child]: [&str; 2], topic: &str, metres_per_second: f64) -> String {
    format!(
        "<joint name='{name}' type='prismatic'><parent>{parent}</parent><child>{child}</child>\
         <axis><xyz>0 0 1</xyz><limit><lower>-1e16</lower><upper>1e16</upper></limit></axis></joint>\n\
         <plugin filename='gz-sim-joint-position-controller-system' name='gz::sim::systems::JointPositionController'>\
         <joint_name>{name}</joint_name><topic>{topic}</topic><use_velocity_commands>true</use_velocity_commands>\
         <cmd_max>{metres_per_second}</cmd_max></plugin>\n"
    )
}
