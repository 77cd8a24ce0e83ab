//! What closures keep AGVs from driving on.

use super::area::Area;
use super::graph::{Edge, Roadmap};
use super::layout::NodeId;
use crate::model::Line;

pub enum Barrier {
    /// The lanes between these nodes, in both directions.
    Lane([NodeId; 2]),
    /// All edges that begin or end there.
    Node(NodeId),
    Area(Area),
}

pub struct Barriers {
    pub all: Vec<Barrier>,
    /// The centre of an AGV stays this many metres away from the areas.
    pub clearance: f64,
}

impl Barriers {
    pub fn areas(&self) -> impl Iterator<Item = &Area> {
        self.all.iter().filter_map(|barrier| if let Barrier::Area(area) = barrier { Some(area) } else { None })
    }

    /// Whether an AGV that drives this straight line would reach into an area.
    pub fn bar_line(&self, line: Line) -> bool {
        self.areas().any(|area| area.is_within(self.clearance, line))
    }

    /// A copy without the edges that lie in a barrier, wholly or in part.
    pub fn laid_over(&self, roadmap: &Roadmap) -> Roadmap {
        roadmap.only(|edge| self.met_by(edge, roadmap.pieces(edge), roadmap).next().is_none())
    }

    /// Whether the edge, which covers these `pieces` of floor, leads into a barrier. Traffic control closes only such
    /// edges, so that an AGV which is already there can leave.
    pub fn are_entered_by(&self, edge: &Edge, pieces: impl Iterator<Item = Line> + Clone, roadmap: &Roadmap) -> bool {
        self.met_by(edge, pieces, roadmap).any(|barrier| match barrier {
            Barrier::Lane(ends) => ends.contains(&edge.from),
            Barrier::Node(node) => edge.to == *node,
            Barrier::Area(area) => {
                !(is_on(area, edge.from, roadmap) && area.is_within(self.clearance, [roadmap[edge.from].point; 2]))
            }
        })
    }

    fn met_by(
        &self,
        edge: &Edge,
        pieces: impl Iterator<Item = Line> + Clone,
        roadmap: &Roadmap,
    ) -> impl Iterator<Item = &Barrier> {
        self.all.iter().filter(move |barrier| match barrier {
            Barrier::Lane(ends) => {
                edge.lane.as_ref().is_some_and(|lane| ends.iter().all(|end| lane.ends.contains(end)))
            }
            Barrier::Node(node) => edge.ends().contains(node),
            Barrier::Area(area) => {
                edge.ends().iter().any(|&end| is_on(area, end, roadmap))
                    && pieces.clone().any(|piece| area.is_within(self.clearance, piece))
            }
        })
    }
}

fn is_on(area: &Area, node: NodeId, roadmap: &Roadmap) -> bool {
    area.is_on(roadmap.names.level_name(roadmap[node].level))
}
