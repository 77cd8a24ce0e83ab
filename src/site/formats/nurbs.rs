//! The curves of LIF's trajectories.

use itertools::Itertools;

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

/// Gives points along the curve, with both its ends, and the curve as a vehicle is told it.
pub fn read_curve(field: &Field) -> Result<(Vec<Point>, Trajectory), String> {
    let nurbs = read_nurbs(field)?;
    let knots = &nurbs.knot_vector;
    let mut points = Vec::new();
    for span in (nurbs.degree..nurbs.control_points.len()).filter(|&span| knots[span] < knots[span + 1]) {
        let (from, to) = (knots[span], knots[span + 1]);
        let pieces = if nurbs.degree == 1 { 1 } else { FIRST_PIECES };
        let cut = |piece: u32| from + (to - from) * f64::from(piece) / f64::from(pieces);
        points.push(point_at(&nurbs, span, from));
        (0..pieces).for_each(|piece| follow(&nurbs, span, [cut(piece), cut(piece + 1)], MOST_HALVINGS, &mut points));
    }
    points.dedup_by(|point, before| point.distance(*before) < 1e-9);
    if points.is_empty() || points.iter().any(|point| !(point.x + point.y).is_finite()) {
        return Err(field.error("its knots and weights give no curve"));
    }
    let (first, last) = (knots[0], knots[knots.len() - 1]);
    let knot_vector = knots.iter().map(|knot| (knot - first) / (last - first)).collect();
    Ok((points, Trajectory { knot_vector, ..nurbs }))
}

/// Its knots are still those of the file, which need not run from 0 to 1.
fn read_nurbs(field: &Field) -> Result<Trajectory, String> {
    let degree = field.get("degree").number_or(1.0, 1.0, HIGHEST_DEGREE)? as usize;
    let control_points: Vec<_> = field.get("controlPoints").items()?.iter().map(read_control).try_collect()?;
    let (points, needed) = (control_points.len(), control_points.len() + degree + 1);
    let knot_vector = field.get("knotVector").numbers()?;
    if knot_vector.len() != needed || !knot_vector.is_sorted() {
        let cause = format!("needs {needed} rising numbers for {points} control points and degree {degree}");
        return Err(field.get("knotVector").error(cause));
    }
    Ok(Trajectory { degree, knot_vector, control_points })
}

fn read_control(point: &Field) -> Result<ControlPoint, String> {
    let Point { x, y } = read_point(&point.get("x"), &point.get("y"))?;
    Ok(ControlPoint { x, y, weight: point.get("weight").number_or(1.0, 0.0, 1e9)? })
}

/// Adds the points after the first of `ends`, up to the second.
fn follow(nurbs: &Trajectory, span: usize, ends: [f64; 2], halvings: u32, points: &mut Vec<Point>) {
    let middle = ends[0].midpoint(ends[1]);
    let [start, between, end] = [ends[0], middle, ends[1]].map(|place| point_at(nurbs, span, place));
    if halvings > 0 && between.side_of([start, end]).abs() > MOST_BULGE * start.distance(end).powi(2) {
        follow(nurbs, span, [ends[0], middle], halvings - 1, points);
        follow(nurbs, span, [middle, ends[1]], halvings - 1, points);
    } else {
        points.push(end);
    }
}

/// De Boor's algorithm. `place` lies between the knot `span` and the next.
fn point_at(Trajectory { degree, knot_vector, control_points }: &Trajectory, span: usize, place: f64) -> Point {
    let first = span - degree;
    let weighted = |&ControlPoint { x, y, weight }: &ControlPoint| [x * weight, y * weight, weight];
    let mut blended: Vec<_> = control_points[first..=span].iter().map(weighted).collect();
    for round in 1..=*degree {
        for index in (round..=*degree).rev() {
            let (low, high) = (knot_vector[first + index], knot_vector[span + 1 + index - round]);
            let share = (place - low) / (high - low);
            blended[index] =
                [0, 1, 2].map(|axis| (1.0 - share) * blended[index - 1][axis] + share * blended[index][axis]);
        }
    }
    let [x, y, weight] = blended[*degree];
    Point { x: x / weight, y: y / weight }
}
