//! The simulated AGVs of a scenario, known by their place in its list. They never meet, unless they are put under
//! traffic control. Then they have bodies, and exchange requests and grants with it ten times a second.

use std::sync::Arc;

use super::agv::SimulatedAgv;
use super::step::TimedStep;
use super::traffic::{Body, Driven, Stalls};
use crate::model::{Lifts, Millis};
use crate::protocol::{
    AgvStatus, Assignment, BootId, Command, EquipmentRequest, EquipmentState, EvacuationPlaces, FleetMode, Pose,
};
use crate::site::{Closure, Warehouse};
use crate::traffic::{Refusal, TrafficControl, spawns};

const TICK: Millis = Millis(100);

/// Lets the caller watch a simulation, which has no clock or output of its own.
pub trait Observer {
    fn note_delivery(&self) {}

    /// Must call `exchange`, in which traffic control takes a round of requests and gives its grants.
    fn control_traffic(&self, exchange: &mut dyn FnMut()) {
        exchange();
    }
}

impl Observer for () {}

/// An AGV has ended a step.
pub struct News {
    pub agv: usize,
    pub step: TimedStep,
    pub status: AgvStatus,
}

pub struct Fleet {
    agvs: Vec<SimulatedAgv>,
    traffic: Option<Traffic>,
    /// Without traffic control, AGVs still queue at these.
    lifts: Option<Lifts>,
}

struct Traffic {
    control: TrafficControl,
    stalls: Option<Stalls>,
    /// The most that stalls add to one step.
    stall_delay: Millis,
    last_tick: Millis,
    next_tick: Millis,
}

impl Fleet {
    pub fn unhindered(warehouse: &Arc<Warehouse>, slowdown: f64, boot_id: BootId) -> Self {
        let simulated = |agv| SimulatedAgv::new(agv, warehouse.clone(), slowdown, boot_id);
        Self { agvs: warehouse.agvs.iter().map(simulated).collect(), traffic: None, lifts: warehouse.lifts() }
    }

    pub fn in_traffic(
        warehouse: &Arc<Warehouse>,
        slowdown: f64,
        boot_id: BootId,
        stalls: Option<Stalls>,
    ) -> Result<Self, Refusal> {
        let control = TrafficControl::new(warehouse.clone(), 1)?;
        let simulated = |(agv, spawn)| {
            let body = Body::new(agv, spawn, &warehouse.site, slowdown);
            SimulatedAgv::new(agv, warehouse.clone(), slowdown, boot_id).with_body(body)
        };
        let longest_trip = warehouse.site.longest_trip().scaled(slowdown);
        let stall_delay = stalls.map_or(Millis::ZERO, |stalls| stalls.longest_delay(longest_trip));
        Ok(Self {
            agvs: warehouse.agvs.iter().zip(spawns(warehouse)?).map(simulated).collect(),
            lifts: None,
            traffic: Some(Traffic { control, stalls, stall_delay, last_tick: Millis::ZERO, next_tick: Millis::ZERO }),
        })
    }

    /// Traffic control begins anew, with `way_id`. Fails with the cause, and changes nothing, if it cannot.
    pub fn change_site(&mut self, warehouse: &Arc<Warehouse>, way_id: u64, now: Millis) -> Result<(), String> {
        if let Some(traffic) = &mut self.traffic {
            if !warehouse.agvs.iter().map(|agv| &agv.id).eq(self.agvs.iter().map(SimulatedAgv::id)) {
                return Err("its list of AGVs has changed".into());
            }
            traffic.control = TrafficControl::new(warehouse.clone(), way_id).map_err(|cause| cause.to_string())?;
            traffic.tick_soon(now);
        } else {
            let old = std::mem::replace(&mut self.lifts, warehouse.lifts());
            self.lifts.as_mut().zip(old).into_iter().for_each(|(new, old)| new.add_all(&old, Millis::ZERO));
        }
        self.agvs.iter_mut().for_each(|agv| agv.change_site(warehouse, now));
        Ok(())
    }

    pub fn set_closures(&mut self, closures: &[Closure]) {
        self.traffic.iter_mut().for_each(|traffic| traffic.control.set_closures(closures));
    }

    pub fn take_assignment(&mut self, assignment: &Assignment) {
        self.traffic.iter_mut().for_each(|traffic| traffic.control.take_assignment(assignment));
    }

    pub fn take_equipment_state(&mut self, state: &EquipmentState, now: Millis) {
        self.agvs.iter_mut().for_each(|agv| agv.take_equipment_state(state, now));
        if let Some(traffic) = &mut self.traffic {
            traffic.control.take_equipment_state(state.clone(), now);
            traffic.tick_soon(now);
        }
    }

    pub fn set_mode(&mut self, mode: FleetMode, places: &EvacuationPlaces, now: Millis) {
        if let Some(traffic) = &mut self.traffic {
            traffic.control.set_mode(mode);
            traffic.tick_soon(now);
        }
        for agv in &mut self.agvs {
            agv.set_mode(mode, places.get(agv.id()).map(String::as_str), now);
        }
        self.queue_at_lifts();
    }

    /// Call this after `advance`.
    pub fn equipment_request(&mut self) -> Option<EquipmentRequest> {
        self.traffic.as_mut()?.control.equipment_request()
    }

    pub fn handle_command(&mut self, agv: usize, command: &Command, now: Millis) {
        self.agvs[agv].handle_command(command, now);
        self.queue_at_lifts();
        self.traffic.iter_mut().for_each(|traffic| traffic.tick_soon(now));
    }

    pub fn status(&mut self, agv: usize, now: Millis) -> AgvStatus {
        self.agvs[agv].next_status(now)
    }

    pub fn pose(&mut self, agv: usize, now: Millis) -> Option<Pose> {
        self.agvs[agv].pose(now)
    }

    pub fn advance(&mut self, now: Millis, observer: &dyn Observer) -> Vec<News> {
        let end_step = |index: usize, agv: &mut SimulatedAgv| {
            Some(News { agv: index, step: agv.advance(now)?, status: agv.next_status(now) })
        };
        let Some(traffic) = &mut self.traffic else {
            let news = self.agvs.iter_mut().enumerate().filter_map(|(index, agv)| end_step(index, agv)).collect();
            self.queue_at_lifts();
            return news;
        };
        let mut news = Vec::new();
        if now >= traffic.next_tick {
            let time = TICK.min(now - traffic.last_tick);
            for (index, agv) in self.agvs.iter_mut().enumerate() {
                agv.work(now, time, traffic.stalls.is_some_and(|stalls| stalls.is_stalled(index, now - time)));
                news.extend(std::iter::from_fn(|| end_step(index, agv)));
            }
            observer.control_traffic(&mut || traffic.exchange_messages(&mut self.agvs, now));
            traffic.end_tick(&self.agvs, now);
        }
        news
    }

    fn queue_at_lifts(&mut self) {
        if let Some(lifts) = &mut self.lifts {
            self.agvs.iter_mut().for_each(|agv| agv.queue_at(lifts));
        }
    }

    pub fn next_event(&self) -> Millis {
        match &self.traffic {
            Some(traffic) => traffic.next_tick,
            None => ends_of_steps(&self.agvs).min().unwrap_or(Millis::NEVER),
        }
    }

    /// A time until which the fleet is known to get on with its work.
    pub fn busy_until(&self) -> Millis {
        let stall_delay = self.traffic.as_ref().map_or(Millis::ZERO, |traffic| traffic.stall_delay);
        ends_of_steps(&self.agvs).max().map_or(Millis::ZERO, |due| due + stall_delay)
    }

    /// `None` without traffic control.
    pub fn into_driven(self) -> Option<Driven> {
        self.traffic.map(|_| Driven { tracks: self.agvs.into_iter().filter_map(SimulatedAgv::into_track).collect() })
    }
}

impl Traffic {
    fn exchange_messages(&mut self, agvs: &mut [SimulatedAgv], now: Millis) {
        for request in agvs.iter_mut().filter_map(|agv| agv.next_request(now)) {
            // A goal that is not served is never reached, which the results then say.
            let _ = self.control.take_request(request, now);
        }
        let mut agvs = agvs.iter_mut();
        for grant in self.control.update(now) {
            if let Some(agv) = agvs.find(|agv| *agv.id() == grant.agv_id) {
                agv.take_grant(grant);
            }
        }
    }

    /// While nothing drives, the ticks up to the end of the next step are skipped.
    fn end_tick(&mut self, agvs: &[SimulatedAgv], now: Millis) {
        let is_quiet = self.control.is_at_rest() && agvs.iter().all(|agv| agv.bound_for().is_none());
        let due = ends_of_steps(agvs).min();
        let may_skip = is_quiet && (due.is_none() || self.stalls.is_none());
        (self.last_tick, self.next_tick) = (now, Millis::NEVER);
        self.tick_soon(if may_skip { due.unwrap_or(Millis::NEVER) } else { now });
    }

    /// The next tick comes no later than the first that is still to come from `time` on.
    fn tick_soon(&mut self, time: Millis) {
        let time = time.max(self.last_tick + TICK);
        self.next_tick = self.next_tick.min(Millis((time.0 + TICK.0 - 1) / TICK.0 * TICK.0));
    }
}

fn ends_of_steps(agvs: &[SimulatedAgv]) -> impl Iterator<Item = Millis> {
    agvs.iter().map(SimulatedAgv::next_event).filter(|&end| end < Millis::NEVER)
}
