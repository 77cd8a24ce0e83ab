//! Finds the location that is nearest to a pose, without looking at them all.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::model::{LocationId, Point};

/// A pose is taken to be at most this far out, so that the squares of distances stay finite.
const FARTHEST_METRES: f64 = 1e12;

pub struct LocationIndex(RTree<GeomWithData<[f64; 2], LocationId>>);

impl LocationIndex {
    pub fn of(points: impl Iterator<Item = (LocationId, Point)>) -> Self {
        Self(RTree::bulk_load(points.map(|(id, point)| GeomWithData::new([point.x, point.y], id)).collect()))
    }

    /// Of several that are equally near, this gives the first in the site's list.
    pub fn nearest(&self, point: Point) -> Option<LocationId> {
        let position = [point.x, point.y].map(|metres| metres.clamp(-FARTHEST_METRES, FARTHEST_METRES));
        if position.iter().any(|metres| metres.is_nan()) {
            return None;
        }
        let mut by_distance = self.0.nearest_neighbor_iter_with_distance_2(position).peekable();
        let least = by_distance.peek()?.1;
        by_distance.take_while(|&(_, distance)| distance == least).map(|(location, _)| location.data).min()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_site_heeds_the_level_of_a_pose() {
        let level = |name, x| {
            format!("{{vertices: [[{x}, 0, {{name: {name}}}], [9, 0, {{lift: up}}]], lanes: [[0, 1, {{}}]]}}")
        };
        let map = format!("levels: {{L1: {}, L2: {}}}", level("below", 0), level("above", 4));
        let site = crate::site::tests::on(map, "").unwrap().warehouse.site.clone();
        let nearest = |x, level| site.nearest_on(Point { x, y: 0.0 }, level).map(|at| site.name(at));
        assert_eq!([nearest(0.0, Some(1)), nearest(4.0, Some(0))], [Some("above"), Some("below")]);
        assert_eq!(
            [nearest(1.0, None), nearest(3.0, None), nearest(1.0, Some(2))],
            [Some("below"), Some("above"), None]
        );
    }

    #[test]
    fn it_agrees_with_a_look_at_every_location() {
        let mut random = rand::rngs::StdRng::seed_from_u64(0);
        let mut point = |reach: i32| Point {
            x: random.random_range(-reach..reach).into(),
            y: random.random_range(-reach..reach).into(),
        };
        let points: Vec<_> = (0..500).map(|id| (LocationId(id), point(20))).collect();
        let index = LocationIndex::of(points.iter().copied());
        for pose in (0..2_000).map(|_| point(30)) {
            let squared = |at: Point| ((at.x - pose.x).powi(2) + (at.y - pose.y).powi(2)) as i64;
            assert_eq!(index.nearest(pose), points.iter().min_by_key(|&&(_, at)| squared(at)).map(|&(id, _)| id));
        }
        assert!(index.nearest(Point { x: f64::MAX, y: 0.0 }).is_some());
        assert_eq!(index.nearest(Point { x: f64::NAN, y: 0.0 }), None);
    }
}
