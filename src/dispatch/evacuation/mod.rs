//! Where each AGV is to wait in an evacuation.

mod ways;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use ways::Ways;

use super::Context;
use super::fleet::{AgvState, Fleet};
use super::places::Places;
use crate::model::{LocationId, Millis};
use crate::protocol::EvacuationPlaces;

const REVIEW_EVERY: Millis = Millis(500);

#[derive(Clone, Default)]
pub struct Evacuation {
    places: EvacuationPlaces,
    ways: Option<Arc<Ways>>,
    reviewed_at: Option<Millis>,
}

impl Evacuation {
    pub fn restore(places: EvacuationPlaces) -> Self {
        Self { places, ..Self::default() }
    }

    pub fn places(&self) -> &EvacuationPlaces {
        &self.places
    }

    /// An AGV keeps its place while it can reach it. The free ones go to the nearest of the other AGVs. Tells whether
    /// anything has changed.
    pub fn review(&mut self, fleet: &Fleet, places: &Places, context: &Context) -> bool {
        let Context { warehouse, now, .. } = context;
        if self.reviewed_at.is_some_and(|at| (*now - at).abs() < REVIEW_EVERY) {
            return false;
        }
        self.reviewed_at = Some(*now);
        self.ways.take_if(|ways| !ways.are_of(warehouse));
        let ways = self.ways.get_or_insert_with(|| Ways::of(warehouse).into());
        let open = warehouse.parking.iter().copied().filter(|&place| places.closures.at(place).is_none());
        let mut room: FxHashMap<LocationId, u32> = open.map(|at| (at, warehouse.room(at).agvs.unwrap_or(1))).collect();
        let mut take =
            |place| room.get_mut(&place).is_some_and(|left| std::mem::replace(left, left.saturating_sub(1)) > 0);

        let (mut kept, mut wishes) = (Vec::new(), Vec::new());
        for (key, agv) in fleet.iter().filter(|(_, agv)| !agv.is_off_the_floor(context)) {
            let own = self.places.get(agv.id()).and_then(|name| warehouse.site.locations.get(name));
            if !follows_the_mode(agv, context) {
                // A silent one may have heard of its place, and be on its way.
                let own = own.filter(|_| !is_laid_up(agv));
                kept.extend(own.map(|place| (agv.id(), place)));
                places.stands_at(key).filter(|&at| Some(at) != own).into_iter().for_each(|at| _ = take(at));
                continue;
            }
            let reachable = ways.places_for(agv, context);
            kept.extend(own.filter(|own| reachable.iter().any(|(_, place)| place == own)).map(|own| (agv.id(), own)));
            wishes
                .extend(reachable.into_iter().map(|(time, place)| (agv.is_in_trouble(context), time, agv.id(), place)));
        }
        wishes.sort_unstable();
        let mut given = EvacuationPlaces::new();
        for (agv, place) in kept.into_iter().chain(wishes.into_iter().map(|(.., agv, place)| (agv, place))) {
            if !given.contains_key(agv) && take(place) {
                given.insert(agv.clone(), warehouse.site.name(place).into());
            }
        }
        std::mem::replace(&mut self.places, given) != self.places
    }
}

fn follows_the_mode(agv: &AgvState, context: &Context) -> bool {
    agv.link.status().is_some() && !agv.link.is_silent(context) && !is_laid_up(agv)
}

/// Somebody may be working on it, and does not expect it to move.
fn is_laid_up(agv: &AgvState) -> bool {
    agv.is_out_of_service() && agv.order().is_none()
}
