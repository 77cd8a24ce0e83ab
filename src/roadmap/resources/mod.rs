//! Doors, lifts and blocks: the parts of a floor that an AGV may enter only when it is allowed to.

mod floor;

use super::area::Area;
use super::layout::NodeId;
use crate::model::{Millis, Segment, normal_form};

/// For a door whose layout and scenario give no time.
pub const USUAL_OPEN_TIME: Millis = Millis::from_whole_seconds(5);
/// A lane between two levels that is shorter than this many metres needs a lift.
pub const SHORTEST_RAMP: f64 = 2.0;
/// An AGV that has stopped within this many metres of a node stands on it.
pub const THRESHOLD_METRES: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResourceKind {
    Door {
        open_time: Millis,
    },
    /// It takes one AGV at a time. `ride_time` is from one stop to the next.
    Lift {
        ride_time: Millis,
    },
    /// An openTCS block or a mutex group, which takes one AGV at a time.
    Block,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Resource {
    pub name: String,
    pub kind: ResourceKind,
    /// With all edges that begin or end there. A lift has its cabin at each stop, in the order of the shaft.
    pub nodes: Vec<NodeId>,
    /// Each in both directions.
    pub lanes: Vec<[NodeId; 2]>,
    pub area: Option<Area>,
    /// A door that opens by itself, or a lift that the AGVs call themselves.
    pub is_automatic: bool,
    /// The floor that its edges cover, up to the thresholds of the nodes outside it.
    inside: Vec<Segment>,
}

impl Resource {
    /// It has no floor yet.
    fn new(name: &str, kind: ResourceKind) -> Self {
        Self {
            name: name.into(),
            kind,
            nodes: Vec::new(),
            lanes: Vec::new(),
            area: None,
            is_automatic: false,
            inside: Vec::new(),
        }
    }

    pub fn is_door(&self) -> bool {
        matches!(self.kind, ResourceKind::Door { .. })
    }

    pub fn is_lift(&self) -> bool {
        matches!(self.kind, ResourceKind::Lift { .. })
    }

    /// Whether it must be asked, and answer, before an AGV may enter.
    pub fn is_driven(&self) -> bool {
        self.kind != ResourceKind::Block && !self.is_automatic
    }

    /// The longest that a sound device takes to do what it is asked.
    pub fn response_time(&self) -> Millis {
        match self.kind {
            ResourceKind::Door { open_time } => open_time,
            ResourceKind::Lift { ride_time } => ride_time.scaled(self.nodes.len().saturating_sub(1) as f64),
            ResourceKind::Block => Millis::ZERO,
        }
    }
}

/// A door and a lift never share a name. A block may have any.
#[derive(Clone, Debug, Default, derive_more::Deref)]
pub struct Resources(Vec<Resource>);

impl Resources {
    /// The one of this name and this kind, which is added if it is new.
    pub fn entry(&mut self, name: &str, kind: ResourceKind) -> &mut Resource {
        let is_it = |other: &Resource| {
            std::mem::discriminant(&other.kind) == std::mem::discriminant(&kind)
                && normal_form(&other.name) == normal_form(name)
        };
        let index = self.0.iter().position(is_it).unwrap_or_else(|| {
            self.0.push(Resource::new(name, kind));
            self.0.len() - 1
        });
        &mut self.0[index]
    }

    /// The doors and the lifts.
    pub fn devices(&self) -> impl Iterator<Item = &Resource> {
        self.iter().filter(|resource| resource.kind != ResourceKind::Block)
    }

    pub fn device(&self, name: &str) -> Option<&Resource> {
        self.devices().find(|device| normal_form(&device.name) == normal_form(name))
    }
}
