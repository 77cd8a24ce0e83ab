//! A polygon on the floor.

use serde::{Deserialize, Serialize};

use crate::model::{Line, Point, distance_between, limits, lines_cross, normal_form};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredArea")]
pub struct Area {
    /// As x and y in the map frame.
    corners: Vec<[f64; 2]>,
    /// By its name in the map. With none, the area is on all levels.
    level: Option<String>,
}

/// A state file of format 2 has only the corners.
#[derive(Deserialize)]
#[serde(untagged)]
enum StoredArea {
    Corners(Vec<[f64; 2]>),
    Whole { corners: Vec<[f64; 2]>, level: Option<String> },
}

impl From<StoredArea> for Area {
    fn from(stored: StoredArea) -> Self {
        match stored {
            StoredArea::Corners(corners) => Self { corners, level: None },
            StoredArea::Whole { corners, level } => Self { corners, level },
        }
    }
}

impl Area {
    /// Two corners are opposite ones of an upright rectangle.
    pub fn new(corners: &[Point]) -> Result<Self, String> {
        if !(2..=limits::CORNERS).contains(&corners.len()) {
            return Err(format!("an area has 2 to {} corners", limits::CORNERS));
        }
        if !corners.iter().all(|corner| corner.x.is_finite() && corner.y.is_finite()) {
            return Err("a corner of the area is not a number".into());
        }
        let corners = match corners {
            [one, other] => vec![[one.x, one.y], [other.x, one.y], [other.x, other.y], [one.x, other.y]],
            _ => corners.iter().map(|corner| [corner.x, corner.y]).collect(),
        };
        let area = Self { corners, level: None };
        let is_flat = area.sides().all(|side| area.corners().all(|corner| corner.side_of(side) == 0.0));
        if is_flat { Err("the corners of the area lie on one line".into()) } else { Ok(area) }
    }

    pub fn on_level(self, level: Option<String>) -> Self {
        Self { level, ..self }
    }

    pub fn level(&self) -> Option<&str> {
        self.level.as_deref()
    }

    pub fn is_on(&self, level_name: &str) -> bool {
        self.level().is_none_or(|own| normal_form(own) == normal_form(level_name))
    }

    pub fn corners(&self) -> impl Iterator<Item = Point> + Clone {
        self.corners.iter().map(|&[x, y]| Point { x, y })
    }

    fn sides(&self) -> impl Iterator<Item = Line> {
        self.corners().zip(self.corners().cycle().skip(1)).map(|(from, to)| [from, to])
    }

    fn contains(&self, point: Point) -> bool {
        let is_east_of_point = |&[from, to]: &Line| {
            (from.y > point.y) != (to.y > point.y) && (point.side_of([from, to]) > 0.0) == (to.y > from.y)
        };
        self.sides().filter(is_east_of_point).count() % 2 == 1
    }

    /// Whether a straight line enters the area, or comes nearer to it than `metres`. The line may be a point.
    pub fn is_within(&self, metres: f64, line: Line) -> bool {
        let is_clear_along = |axis: fn(Point) -> f64| {
            let (low, high) = (axis(line[0]).min(axis(line[1])) - metres, axis(line[0]).max(axis(line[1])) + metres);
            self.corners().all(|corner| axis(corner) < low) || self.corners().all(|corner| axis(corner) > high)
        };
        if is_clear_along(|point| point.x) || is_clear_along(|point| point.y) {
            return false;
        }
        let is_near = |side: Line| lines_cross(side, line) || distance_between(side, line) < metres;
        self.contains(line[0]) || self.sides().any(is_near)
    }

    /// Whether any of it lies in the upright rectangle with these opposite corners.
    pub fn overlaps_extent(&self, [low, high]: [Point; 2]) -> bool {
        self.overlaps([low, Point { y: low.y, ..high }, high, Point { y: high.y, ..low }])
    }

    /// Whether any of it lies in the square with these corners.
    pub fn overlaps(&self, square: [Point; 4]) -> bool {
        let square = Self { corners: square.map(|corner| [corner.x, corner.y]).into(), level: None };
        square.sides().any(|side| self.is_within(0.0, side)) || self.corners().any(|corner| square.contains(corner))
    }
}
