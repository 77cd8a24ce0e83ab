//! The level that a vehicle is on, and the change of its map after a ride in a lift.
//!
//! Some vehicles take the map of the node that they have reached. The others are told it by `initPosition`.

use serde_json::{Map, json};

use super::repeats::Repeats;
use super::{MapChange, Time, VehicleAdapter};
use crate::model::{ActionSettings, Point};
use crate::vda5050::messages::Action;
use crate::vda5050::order::SentOrder;
use crate::vda5050::site_map::{SiteMap, Whereabouts};
use crate::vda5050::state::{INIT_POSITION, State};

impl VehicleAdapter {
    pub(super) fn place<'a>(&self, state: &'a State, site_map: &'a SiteMap) -> Option<Whereabouts<'a>> {
        let after_ride = self.map_change.as_ref().map(|change| site_map.place_at(change.cabin));
        after_ride.or_else(|| self.reported_place(state, site_map))
    }

    fn reported_place<'a>(&self, state: &'a State, site_map: &'a SiteMap) -> Option<Whereabouts<'a>> {
        let last_level = self.job.level().and_then(|name| site_map.warehouse.site.level_named(name));
        site_map.place_of(state, self.settings.map_id.is_none(), last_level.unwrap_or(self.start_level))
    }

    pub(super) fn follow_level(&mut self, state: &State, site_map: &SiteMap) {
        if let Some(cabin) = self.order.as_ref().and_then(SentOrder::end_of_ride) {
            self.map_change.get_or_insert(MapChange { cabin, repeats: Repeats::default() });
        }
        let place = self.reported_place(state, site_map);
        let is_on_map = |cabin| place.is_some_and(|place| site_map.is_on_map(place, cabin));
        // A person may drive it anywhere.
        self.map_change.take_if(|change| is_on_map(change.cabin) || !state.is_automatic());
        if let Some(place) = self.place(state, site_map) {
            self.job.set_level(site_map.warehouse.site.level_label(place.level));
        }
    }

    pub(super) fn tell_map(&mut self, state: &State, site_map: &SiteMap, time: Time) {
        let Some(change) = self.map_change.as_mut().filter(|_| !state.is_busy() && !self.pause.is_on()) else { return };
        if !change.repeats.try_now(time.steady) {
            return;
        }
        let (cabin, Point { x, y }) = (change.cabin, site_map.point(change.cabin));
        let heading = site_map.lanes().names.rules_at(cabin, self.vehicle_type).and_then(|rules| rules.heading);
        let theta = heading.unwrap_or(state.pose().unwrap_or_default().yaw);
        let parameters = [
            ("x", json!(x)),
            ("y", json!(y)),
            ("theta", json!(theta)),
            ("mapId", json!(site_map.map_id(cabin))),
            ("lastNodeId", json!(site_map.id(cabin))),
        ];
        let parameters = Map::from_iter(parameters.map(|(key, value)| (key.into(), value)));
        let settings = ActionSettings { action_type: "initPosition".into(), parameters };
        let action = Action::of(&settings, self.outbox.new_id() + INIT_POSITION, None, None);
        self.outbox.send_instant_action(&action, &self.settings, time.clock);
    }

    pub(super) fn failed_map_change(&self, state: &State, site_map: &SiteMap) -> Option<String> {
        let change = self.map_change.as_ref().filter(|change| change.repeats.seems_in_vain())?;
        let (old, new) = (&state.agv_position.as_ref()?.map_id, site_map.map_id(change.cabin)?);
        Some(format!("it has ridden to the map {new:?}, and reports {old:?} in spite of initPosition"))
    }
}
