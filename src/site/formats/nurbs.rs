//! The curves of LIF's trajectories.

use super::values::read_point;
use crate::document::Field;
use crate::model::Point;
use crate::roadmap::{ControlPoint, Trajectory};

const HIGHEST_DEGREE: f64 = 10.0;
/// Between two knots, a curve is cut into at least this many straight pieces, which are halved at most this often.
const FIRST_PIECES: u32 = 4;
const MOST_HALVINGS: u32 = 6;
/// A piece is halved if the curve passes its middle at more than this share of its length. On an arc, the pieces then
/// meet at less than 0.04 rad, so that an AGV does not brake for them, and are 0.01% short.
const MOST_BULGE: f64 = 0.005;

/// A control point times its weight, and that weight.
type Weighted = [f64; 3];

struct Nurbs {
    degree: usize,
    knots: Vec<f64>,
    controls: Vec<Weighted>,
}

/// Gives points along the curve, with both its ends.
pub fn read_curve(trajectory: &Field) -> Result<Vec<Point>, String> {
    let nurbs = Nurbs::read(trajectory)?;
    let mut points = Vec::new();
    for span in (nurbs.degree..nurbs.controls.len()).filter(|&span| nurbs.knots[span] < nurbs.knots[span + 1]) {
        let (from, to) = (nurbs.knots[span], nurbs.knots[span + 1]);
        let pieces = if nurbs.degree == 1 { 1 } else { FIRST_PIECES };
        let cut = |piece: u32| from + (to - from) * f64::from(piece) / f64::from(pieces);
        points.push(nurbs.at(span, from));
        (0..pieces).for_each(|piece| nurbs.follow(span, [cut(piece), cut(piece + 1)], MOST_HALVINGS, &mut points));
    }
    points.dedup_by(|point, before| point.distance(*before) < 1e-9);
    if points.is_empty() || points.iter().any(|point| !(point.x + point.y).is_finite()) {
        return Err(trajectory.error("its knots and weights give no curve"));
    }
    Ok(points)
}

/// The curve as a vehicle is told it. `None` if it is no valid curve.
pub fn read_trajectory(trajectory: &Field) -> Option<Trajectory> {
    let Nurbs { degree, knots, .. } = read_curve(trajectory).and(Nurbs::read(trajectory)).ok()?;
    let (first, last) = (knots[0], knots[knots.len() - 1]);
    let controls = trajectory.get("controlPoints").items().ok()?;
    Some(Trajectory {
        degree,
        knot_vector: knots.iter().map(|knot| (knot - first) / (last - first)).collect(),
        control_points: controls.iter().map(read_control).collect::<Result<_, _>>().ok()?,
    })
}

fn read_control(point: &Field) -> Result<ControlPoint, String> {
    let Point { x, y } = read_point(&point.get("x"), &point.get("y"))?;
    Ok(ControlPoint { x, y, weight: point.get("weight").number_or(1.0, 0.0, 1e9)? })
}

impl Nurbs {
    fn read(trajectory: &Field) -> Result<Self, String> {
        let degree = trajectory.get("degree").number_or(1.0, 1.0, HIGHEST_DEGREE)? as usize;
        let control =
            |point: &Field| read_control(point).map(|ControlPoint { x, y, weight }| [x * weight, y * weight, weight]);
        let controls: Vec<Weighted> =
            trajectory.get("controlPoints").items()?.iter().map(control).collect::<Result<_, _>>()?;
        let (field, needed) = (trajectory.get("knotVector"), controls.len() + degree + 1);
        let knots = field.numbers()?;
        if knots.len() != needed || !knots.is_sorted() {
            let points = controls.len();
            return Err(
                field.error(format!("needs {needed} rising numbers for {points} control points and degree {degree}"))
            );
        }
        Ok(Self { degree, knots, controls })
    }

    /// Adds the points after the first of `ends`, up to the second.
    fn follow(&self, span: usize, ends: [f64; 2], halvings: u32, points: &mut Vec<Point>) {
        let middle = ends[0].midpoint(ends[1]);
        let [start, between, end] = [ends[0], middle, ends[1]].map(|place| self.at(span, place));
        if halvings > 0 && between.side_of([start, end]).abs() > MOST_BULGE * start.distance(end).powi(2) {
            self.follow(span, [ends[0], middle], halvings - 1, points);
            self.follow(span, [middle, ends[1]], halvings - 1, points);
        } else {
            points.push(end);
        }
    }

    /// De Boor's algorithm. `place` lies between the knot `span` and the next.
    fn at(&self, span: usize, place: f64) -> Point {
        let first = span - self.degree;
        let mut blended = self.controls[first..=span].to_vec();
        for round in 1..=self.degree {
            for index in (round..=self.degree).rev() {
                let (low, high) = (self.knots[first + index], self.knots[span + 1 + index - round]);
                let share = (place - low) / (high - low);
                blended[index] =
                    [0, 1, 2].map(|axis| (1.0 - share) * blended[index - 1][axis] + share * blended[index][axis]);
            }
        }
        let [x, y, weight] = blended[self.degree];
        Point { x: x / weight, y: y / weight }
    }
}
