//! The quickest ways on the part of a floor that one kind of trip may use.

use std::sync::Arc;

use super::floor::Floor;
use super::ways::Ways;
use crate::model::{Motion, Point};

pub struct Router {
    pub floor: Arc<dyn Floor>,
    speed: f64,
    /// Takes the place of the floor's own times and paths, unless the motion is instant.
    ways: Option<Ways>,
}

impl Router {
    pub fn new(floor: Arc<dyn Floor>, speed: f64, motion: Motion) -> Self {
        Self { ways: (!motion.is_instant()).then(|| Ways::on(floor.as_ref(), speed, motion)), floor, speed }
    }

    /// Seconds from `from` to each of `to`: infinite where there is no way.
    pub fn seconds(&self, from: u32, to: &[u32]) -> Vec<f64> {
        self.ways.as_ref().map_or_else(|| self.floor.seconds(from, to, self.speed), |ways| ways.seconds(from, to))
    }

    pub fn path(&self, from: u32, to: u32) -> Vec<Point> {
        self.ways.as_ref().map_or_else(|| self.floor.path(from, to, self.speed), |ways| ways.path(from, to))
    }
}
