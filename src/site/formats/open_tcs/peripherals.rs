//! The operations that paths ask of peripheral devices, as doors and lifts.
//!
//! openTCS knows nothing of a device but its location's name, and the names of its operations are free. So a device is
//! told by where and when vehicles use it.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::element::Element;
use crate::roadmap::{NodeId, ResourceKind, RoadmapBuilder, Rule, SHORTEST_RAMP, USUAL_OPEN_TIME};
use crate::site::formats::notes::Notes;
use crate::site::formats::values::DoorMove;

/// A door that is closed more than this many paths after it was opened has only been left open.
const LONGEST_DOORWAY: usize = 3;

type Path = [NodeId; 2];

struct Operation {
    name: String,
    device: String,
    path: Path,
    /// Or else it is asked for before the vehicle enters the path.
    is_after_movement: bool,
    is_awaited: bool,
    place: String,
}

#[derive(Default)]
pub struct Peripherals {
    paths: Vec<Path>,
    operations: Vec<Operation>,
}

impl Peripherals {
    pub fn add_path(&mut self, element: &Element, path: Path) -> Result<(), String> {
        self.paths.push(path);
        for operation in element.children("peripheralOperation") {
            self.operations.push(Operation {
                name: operation.get("name").name()?,
                device: operation.get("locationName").name()?,
                path,
                is_after_movement: operation.get("executionTrigger").name_or_empty()? == "AFTER_MOVEMENT",
                is_awaited: operation.get("completionRequired").flag()?,
                place: element.place(),
            });
        }
        Ok(())
    }

    /// `storeys` has the height of each level.
    pub fn install(
        &self,
        lanes: &mut RoadmapBuilder,
        lift: ResourceKind,
        storeys: &FxHashMap<u32, i64>,
        notes: &mut Notes,
    ) {
        for device in self.operations.iter().map(|operation| &operation.device).unique() {
            let operations = self.operations.iter().filter(|operation| operation.device == *device).collect_vec();
            let rides = operations.iter().filter(|operation| operation.is_ride(lanes));
            let mut stops = rides.flat_map(|ride| ride.path).unique().collect_vec();
            stops.sort_by_key(|&stop| storeys[&lanes.position(stop).level]);
            if !stops.is_empty() {
                lanes.names.resources.entry(device, lift).nodes = stops;
                continue;
            }
            let doorway = operations.iter().flat_map(|it| self.doorway(it, &operations, notes)).unique().collect_vec();
            if !doorway.is_empty() {
                lanes.names.resources.entry(device, ResourceKind::Door { open_time: USUAL_OPEN_TIME }).lanes = doorway;
            }
        }
    }

    /// The paths for which the operation has its device open. `all` are the operations of that device.
    fn doorway(&self, operation: &Operation, all: &[&Operation], notes: &mut Notes) -> Vec<Path> {
        let Operation { name, device, path, is_after_movement, is_awaited, place } = operation;
        let what = format!("{name:?} of {device:?}");
        match (DoorMove::of(name), is_awaited, is_after_movement) {
            (Some(DoorMove::Open), _, false) => return [vec![*path], self.until_closed(*path, all)].concat(),
            (Some(DoorMove::Open), _, true) => {
                let until_closed = self.until_closed(*path, all);
                return if until_closed.is_empty() { self.onward(*path).collect() } else { until_closed };
            }
            (Some(DoorMove::Close), false, _) => {}
            (Some(DoorMove::Close), true, _) => {
                notes.warn_once(place, format!("no AGV waits for {what}. The door is let go when the AGV is clear"));
            }
            (None, true, false) => {
                notes.warn_once(place, format!("{what} is taken for the opening of a door, as AGVs must wait for it"));
                return vec![*path];
            }
            (None, true, true) => notes.hazard(Rule::Operations, place, format!("no AGV asks or waits for {what}")),
            (None, false, _) => notes.warn_once(place, format!("no AGV asks for {what}, which none has to wait for")),
        }
        Vec::new()
    }

    /// The paths after `first`, up to the nearest place where the door is closed again. It may be anywhere on them.
    fn until_closed(&self, first: Path, all: &[&Operation]) -> Vec<Path> {
        let find = |path, door_move| all.iter().find(|it| it.path == path && DoorMove::of(&it.name) == Some(door_move));
        if find(first, DoorMove::Close).is_some_and(|closing| closing.is_after_movement) {
            return Vec::new();
        }
        let (mut ways, mut seen) = (VecDeque::from([(first, Vec::new())]), FxHashSet::from_iter([first]));
        while let Some((last, way)) = ways.pop_front() {
            for next in self.onward(last).filter(|&next| seen.insert(next)) {
                let longer = [&way[..], &[next]].concat();
                match (find(next, DoorMove::Close), find(next, DoorMove::Open)) {
                    (Some(closing), _) => return if closing.is_after_movement { longer } else { way },
                    (None, None) if longer.len() < LONGEST_DOORWAY => ways.push_back((next, longer)),
                    (None, _) => {}
                }
            }
        }
        Vec::new()
    }

    fn onward(&self, [from, to]: Path) -> impl Iterator<Item = Path> {
        self.paths.iter().copied().filter(move |&[start, end]| start == to && end != from)
    }
}

impl Operation {
    fn is_ride(&self, lanes: &RoadmapBuilder) -> bool {
        let [from, to] = self.path.map(|end| lanes.position(end).level);
        from != to && (DoorMove::of(&self.name).is_none() || lanes.metres_between(self.path) < SHORTEST_RAMP)
    }
}
