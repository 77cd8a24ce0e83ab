//! What a shelf looks like: goods on a table that an AGV fits under. Nothing collides with it.

use super::sdf::{Colour, Parts, Solid};

const CARDBOARD: Colour = [0.75, 0.45, 0.17];
const STEEL: Colour = [0.08, 0.09, 0.11];
const MOST_WITH_LEGS: usize = 100;

/// A shelf's size follows that of the AGVs.
#[derive(Clone, Copy)]
pub struct Shelf {
    pub robot_radius: f64,
}

impl Shelf {
    pub fn height(self) -> f64 {
        2.4 * self.robot_radius
    }

    /// The side of the top of its goods.
    pub fn lid(self) -> f64 {
        1.8 * self.robot_radius
    }

    /// A shelf that is not there is kept this far under the floor.
    pub fn hidden_depth(self) -> f64 {
        self.height() + 0.3
    }

    /// It stands at the origin. Each part slows Gazebo down, so a shelf that is one of many has no legs.
    pub fn parts(self, shelves: usize) -> Parts {
        let radius = self.robot_radius;
        let (deck, leg, corner) = (1.1 * radius, 0.14 * radius, 1.05 * radius);
        let mut parts = Parts::default();
        if shelves <= MOST_WITH_LEGS {
            for (x, y) in [(-corner, -corner), (-corner, corner), (corner, -corner), (corner, corner)] {
                parts.show(&Solid::cuboid([x, y, deck / 2.0], [leg, leg, deck], 0.0), STEEL);
            }
        }
        let side = 2.0 * corner + leg;
        parts.show(&Solid::cuboid([0.0, 0.0, deck], [side, side, leg], 0.0), STEEL);
        let goods = [self.lid(), self.lid(), self.height() - deck];
        parts.show(&Solid::cuboid([0.0, 0.0, deck.midpoint(self.height())], goods, 0.0), CARDBOARD);
        parts
    }
}
