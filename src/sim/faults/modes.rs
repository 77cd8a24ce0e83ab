//! Checks that the fleet holds and evacuates as the operator says.

use std::collections::BTreeMap;

use super::agv::{FaultyAgv, index_of};
use super::probe::BuildingProbe as Probe;
use crate::dispatch::View;
use crate::model::{AgvId, Millis};
use crate::protocol::{EvacuationPlaces, FleetMode};
use crate::runtime::{Applied, Runtime};
use crate::sim::harness::{check, reach_if};

/// An AGV that reports has its place within this time.
const TIME_TO_PLACE: Millis = Millis::from_whole_seconds(3);

#[derive(Default)]
pub struct ModeChecker {
    /// What the operator was last told, unless a command is unanswered or a crash may have undone it.
    told: Option<(FleetMode, Applied)>,
    places: EvacuationPlaces,
    without_place_since: BTreeMap<AgvId, Millis>,
}

impl ModeChecker {
    pub fn note_command(&mut self) {
        *self = Self::default();
    }

    pub fn note_answer(&mut self, mode: FleetMode, applied: Applied) {
        self.told = Some((mode, applied));
        reach_if(mode != FleetMode::Run && applied == Applied::InMemoryOnly, Probe::FleetIsStoppedOnABrokenDisk);
    }

    pub fn note_crash(&mut self) {
        self.told.take_if(|(_, applied)| *applied == Applied::InMemoryOnly);
        self.without_place_since.clear();
        reach_if(self.told.is_some_and(|(mode, _)| mode != FleetMode::Run), Probe::FleetIsStoppedAfterACrash);
    }

    pub fn check_turn(&self, runtime: &Runtime, starts_something: bool) {
        let (mode, _) = runtime.mode();
        if let Some((told, _)) = self.told {
            check!(Probe::ModeIsAsTheOperatorSaid, mode == told, "it is {mode}");
        }
        if mode != FleetMode::Run {
            check!(Probe::NothingStartsWhileStopped, !starts_something, "in the mode {mode}");
        }
    }

    /// Call this once a second, while the state is stored.
    pub fn check_places(&mut self, view: View, agvs: &[FaultyAgv], now: Millis) {
        if view.mode() != FleetMode::Evacuate {
            return;
        }
        let (places, warehouse, shown) = (view.evacuation(), view.warehouse(), view.agvs());
        let before = std::mem::replace(&mut self.places, places.clone());
        let mut has_room = false;
        for &place in &warehouse.parking {
            let (name, room) = (warehouse.site.name(place), warehouse.room(place).agvs.unwrap_or(1) as usize);
            let sent = places.values().filter(|other| *other == name).count();
            check!(Probe::EvacuationKeepsToTheRoom, sent <= room, "{places:?}");
            has_room |= sent + shown.iter().filter(|agv| agv.at == place).count() < room;
        }
        let are_all_there =
            shown.iter().all(|agv| agv.link.activity.is_some() && !agv.link.is_silent && !agv.is_out_of_service);
        for agv in &shown {
            let (id, place) = (agv.link.id, places.get(agv.link.id));
            if let Some(before) = before.get(id).filter(|_| are_all_there && self.told.is_some()) {
                check!(Probe::EvacuatedAgvKeepsItsPlace, place == Some(before), "{id} had {before}: {places:?}");
            }
            let should_have_one = has_room && are_all_there && agvs[index_of(id, agvs)].nonsense.is_none();
            let since = self.without_place_since.entry(id.clone()).or_insert(now);
            if place.is_some() || !should_have_one {
                *since = now;
            }
            check!(Probe::EvacuatedAgvHasAPlace, now - *since <= TIME_TO_PLACE, "{id}: {places:?}");
            reach_if(place.is_some() && agv.has_shelf, Probe::LoadedAgvIsEvacuated);
        }
        if !are_all_there {
            self.places.clear();
        }
    }

    /// The places that the node gives meanwhile are not seen.
    pub fn note_unstored_state(&mut self) {
        self.places.clear();
        self.without_place_since.clear();
    }
}
