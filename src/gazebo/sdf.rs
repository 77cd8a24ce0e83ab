//! The few SDF elements that the world is made of.

use std::fmt::Write;

/// Red, green and blue, each from 0 to 1.
pub type Colour = [f64; 3];

pub const BLACK: Colour = [0.05, 0.05, 0.05];
pub const WHITE: Colour = [1.0, 1.0, 1.0];

/// A shape with its pose in its link.
pub struct Solid(String);

impl Solid {
    pub fn cuboid(centre: [f64; 3], [width, depth, height]: [f64; 3], yaw: f64) -> Self {
        Self::new(centre, yaw, &format!("<box><size>{width:.4} {depth:.4} {height:.4}</size></box>"))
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
}

impl Parts {
    pub fn show(&mut self, solid: &Solid, [red, green, blue]: Colour) {
        let rgba = format!("{red:.2} {green:.2} {blue:.2} 1");
        let material = format!("<material><ambient>{rgba}</ambient><diffuse>{rgba}</diffuse></material>");
        self.add("visual", solid, &material);
    }

    pub fn collide(&mut self, solid: &Solid, friction: f64) {
        let surface =
            format!("<surface><friction><ode><mu>{friction}</mu><mu2>{friction}</mu2></ode></friction></surface>");
        self.add("collision", solid, &surface);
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
