//! Which AGVs the fleet has: those of the scenario, those that join, and those that leave.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{AgvKey, AgvRecord, AgvState, Fleet};
use crate::dispatch::Context;
use crate::model::{Agv, AgvId, LocationId, VehicleType, check_agv_id, limits, topic_name};
use crate::protocol::CommandId;
use crate::site::Site;

impl Fleet {
    /// The scenario's AGVs, and the stored ones besides. The last scenario had those of `listed_before`.
    pub fn restore(
        records: Vec<(AgvId, AgvRecord)>,
        listed_before: &BTreeSet<AgvId>,
        last_command_id: CommandId,
        context: &Context,
    ) -> Self {
        let mut fleet = Self { last_command_id, ..Self::default() };
        for agv in &context.warehouse.agvs {
            fleet.insert(AgvState::new(agv.clone(), true, context.now));
        }
        for (id, record) in records {
            let key = fleet
                .key(&id)
                .unwrap_or_else(|| fleet.insert(AgvState::new(unlisted(id, context), false, context.now)));
            fleet.revoked.extend(record.order.as_ref().filter(|order| order.is_revoked).map(|_| key));
            fleet.disputed_shelves.extend(record.disputed_shelves.iter().map(|shelf| (shelf.clone(), key)));
            fleet.agvs[key].record = record;
            fleet.note_listing(key, listed_before.contains(fleet[key].id()));
        }
        fleet
    }

    /// The context has a new scenario, whose locations have other ids than those of the `old` site.
    pub fn follow_scenario(&mut self, old: &Site, context: &Context) {
        let site = context.site();
        let listed: FxHashMap<&AgvId, &Agv> = context.warehouse.agvs.iter().map(|agv| (&agv.id, agv)).collect();
        for &key in self.roster().iter() {
            let state = &mut self.agvs[key];
            let was_listed = std::mem::replace(&mut state.is_in_scenario, listed.contains_key(&state.agv.id));
            let described =
                listed.get(state.id()).map_or_else(|| unlisted(state.id().clone(), context), |&agv| agv.clone());
            let last_seen = Some(state.at()).filter(|_| state.has_location && state.link.status().is_some());
            let nearest = |at| site.nearest_on(old.point(at)?, site.level_named(old.level_name(old.level(at))));
            let at = last_seen.and_then(|at| site.locations.get(old.name(at)).or_else(|| nearest(at)));
            state.has_location = at.is_some() || state.is_in_scenario;
            state.agv = Agv { at: at.unwrap_or(described.at), ..described };
            self.note_listing(key, was_listed);
        }
        for agv in &context.warehouse.agvs {
            if self.key(&agv.id).is_none() {
                let key = self.insert(AgvState::new(agv.clone(), true, context.now));
                self.note_listing(key, false);
            }
        }
    }

    fn note_listing(&mut self, key: AgvKey, was_listed: bool) {
        let had_left = self[key].record.has_left_scenario;
        let has_left = (was_listed || had_left) && !self[key].is_in_scenario;
        if has_left != had_left {
            self.record_mut(key).has_left_scenario = has_left;
        }
    }

    /// Finds an AGV, or lets it join. Gives the line for the log if it may not.
    pub fn find_or_admit(&mut self, id: &AgvId, context: &Context) -> Result<AgvKey, String> {
        if let Some(key) = self.key(id) {
            return Ok(key);
        }
        self.check_newcomer(id).map_err(|cause| {
            format!("AGV {:?} is refused: {cause}", id.chars().take(limits::AGV_ID_BYTES).collect::<String>())
        })?;
        Ok(self.insert(AgvState::new(unlisted(id.clone(), context), false, context.now)))
    }

    fn check_newcomer(&self, id: &AgvId) -> Result<(), String> {
        check_agv_id(id)?;
        if self.agvs.len() >= limits::AGVS {
            return Err(format!("the limit of {} AGVs is reached", limits::AGVS));
        }
        let topic = topic_name(id);
        let mut candidates = self.agvs.values().map(AgvState::id).filter(|other| other.len() <= topic.len());
        match candidates.find(|other| topic_name(other) == topic) {
            Some(other) => Err(format!("its topic name {topic:?} is that of {other:?}")),
            None => Ok(()),
        }
    }

    fn insert(&mut self, mut state: AgvState) -> AgvKey {
        let id = state.id().clone();
        state.record = self.departed.remove(&id).unwrap_or_default();
        let key = self.agvs.insert(state);
        self.keys.insert(id, key);
        self.roster = self.agvs.keys().collect();
        key
    }

    /// Takes the AGVs that have left off the roster.
    pub fn remove_departed(&mut self, context: &Context) -> Vec<(AgvKey, AgvId)> {
        let departed = self.iter().filter(|(_, state)| state.has_departed(context));
        let departed: Vec<_> = departed.map(|(key, state)| (key, state.id().clone())).collect();
        for (key, id) in &departed {
            let state = self.agvs.remove(*key).expect("the AGV is on the roster");
            let may_go_on = state.seems_to_have_left(context) && state.record.withdrawn_order.is_some();
            // Traffic control keeps the place of one that the scenario has dropped, until it is taken out of service.
            if state.is_out_of_service() || may_go_on || state.record.has_left_scenario {
                self.departed.insert(id.clone(), state.record);
            }
            self.keys.remove(id);
            self.unsaved.insert(id.clone());
        }
        if !departed.is_empty() {
            self.roster = self.agvs.keys().collect();
        }
        departed
    }

    /// False if nothing is remembered of such an AGV.
    pub fn set_departed_in_service(&mut self, id: &AgvId, in_service: bool) -> bool {
        let Some(record) = self.departed.get_mut(id) else { return false };
        record.is_out_of_service = !in_service;
        self.unsaved.insert(id.clone());
        true
    }
}

fn unlisted(id: AgvId, context: &Context) -> Agv {
    Agv {
        id,
        at: LocationId::default(),
        pace: context.warehouse.default_pace,
        vehicle_type: VehicleType::UNNAMED,
        capabilities: Vec::new(),
        level: 1.0,
    }
}
