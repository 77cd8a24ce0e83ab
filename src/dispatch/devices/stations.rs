//! The claims on stations, which the scheduler makes itself.

use std::collections::BTreeMap;

use super::Devices;
use super::transfer::{Stage, Transfer};
use super::turns::Turns;
use crate::dispatch::Context;
use crate::model::AgvId;
use crate::protocol::{ClaimId, DeviceClaim};

impl Devices {
    /// Claims each station for the one of `transfers` that it will serve next, and ends all other claims on stations.
    pub fn serve(&mut self, transfers: &[Transfer], context: &Context) {
        let is_over = |claim: &DeviceClaim| !transfers.iter().any(|transfer| transfer.is_claimed_by(claim));
        self.release(|claim| claim.need.is_transfer() && is_over(claim), context.now);
        let mut lines: BTreeMap<&str, Vec<&Transfer>> = BTreeMap::new();
        transfers.iter().for_each(|transfer| lines.entry(&transfer.station).or_default().push(transfer));
        self.turns.retain(|station, _| lines.contains_key(station.as_str()));
        self.held_up.clear();
        for (station, line) in lines {
            let mut turns = self.turns.remove(station).unwrap_or_default();
            let served = self.serve_at(station, &line, &mut turns, context);
            let held_up = line.iter().filter(|transfer| turns.holds_up(transfer) && served != Some(&transfer.agv));
            self.held_up.extend(held_up.map(|transfer| (transfer.agv.clone(), station.into())));
            self.turns.insert(station.into(), turns);
        }
    }

    /// Gives the AGV that the station is ready for.
    fn serve_at<'a>(
        &mut self,
        station: &str,
        line: &[&'a Transfer],
        turns: &mut Turns,
        context: &Context,
    ) -> Option<&'a AgvId> {
        let now = context.now;
        if let Some(claim) = self.first_claim_on(station) {
            let holder = *line.iter().find(|transfer| transfer.is_claimed_by(claim))?;
            let is_ready = self.is_ready_for(claim, now);
            if let Some(controller) = self.controllers.get_mut(station).filter(|_| holder.stage == Stage::Begun) {
                controller.note_served(now);
            }
            if turns.keeps_claim(holder, is_ready, line, context) {
                return is_ready.then_some(&holder.agv);
            }
            self.release(|claim| claim.device == station, now);
        }
        let Transfer { agv, need, .. } = turns.begin_next(line)?.clone();
        // An id is at least the time in milliseconds, so that ids still rise if the state file is replaced.
        self.last_transfer_id = (self.last_transfer_id + 1).max(now.0.max(0) as u64);
        self.claims.push(DeviceClaim { id: ClaimId(self.last_transfer_id), device: station.into(), agv_id: agv, need });
        self.is_unsaved = true;
        None
    }

    pub fn station_that_holds_up(&self, agv: &AgvId) -> Option<&str> {
        self.held_up.get(agv).map(String::as_str)
    }
}
