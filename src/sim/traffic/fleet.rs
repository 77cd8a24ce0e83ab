//! AGVs with bodies and their traffic control, which exchange requests and grants ten times a second.

use std::sync::Arc;

use super::body::Body;
use super::record::Driven;
use super::stalls::Stalls;
use crate::model::Millis;
use crate::protocol::{AgvStatus, Assignment, BootId, Command};
use crate::sim::agv::SimulatedAgv;
use crate::sim::fleet::{Fleet, News, Observer};
use crate::site::{Closure, Warehouse};
use crate::traffic::{Refusal, TrafficControl, spawns};

const TICK: Millis = Millis(100);

pub struct ControlledFleet<'a> {
    agvs: Vec<SimulatedAgv>,
    control: TrafficControl,
    stalls: Option<Stalls>,
    /// The most that stalls add to one step.
    stall_delay: Millis,
    observer: &'a dyn Observer,
    last_tick: Millis,
    next_tick: Millis,
}

impl<'a> ControlledFleet<'a> {
    pub fn new(
        warehouse: &Arc<Warehouse>,
        slowdown: f64,
        boot_id: BootId,
        stalls: Option<Stalls>,
        observer: &'a dyn Observer,
    ) -> Result<Self, Refusal> {
        let control = TrafficControl::new(warehouse.clone(), 1)?;
        let simulated = |(agv, spawn)| {
            let body = Body::new(agv, spawn, &warehouse.site, slowdown);
            SimulatedAgv::new(agv, warehouse.clone(), slowdown, boot_id).with_body(body)
        };
        let agvs = warehouse.agvs.iter().zip(spawns(warehouse)?).map(simulated).collect();
        let longest_trip = warehouse.site.longest_trip().scaled(slowdown);
        let stall_delay = stalls.map_or(Millis::ZERO, |stalls| stalls.longest_delay(longest_trip));
        Ok(Self { agvs, control, stalls, stall_delay, observer, last_tick: Millis::ZERO, next_tick: Millis::ZERO })
    }

    /// Traffic control begins anew, with `way_id`. Fails with the cause, and changes nothing, if it cannot.
    pub fn change_site(&mut self, warehouse: &Arc<Warehouse>, way_id: u64, now: Millis) -> Result<(), String> {
        if !warehouse.agvs.iter().map(|agv| &agv.id).eq(self.agvs.iter().map(SimulatedAgv::id)) {
            return Err("its list of AGVs has changed".into());
        }
        self.control = TrafficControl::new(warehouse.clone(), way_id).map_err(|cause| cause.to_string())?;
        self.agvs.iter_mut().for_each(|agv| agv.change_site(warehouse, now));
        self.next_tick = self.next_tick.min(first_tick_from(now.max(self.last_tick + TICK)));
        Ok(())
    }

    pub fn set_closures(&mut self, closures: &[Closure]) {
        self.control.set_closures(closures);
    }

    pub fn into_driven(self) -> Driven {
        Driven { tracks: self.agvs.into_iter().filter_map(SimulatedAgv::into_track).collect() }
    }

    fn exchange_messages(&mut self, now: Millis) {
        self.observer.control_traffic(&mut || {
            for request in self.agvs.iter_mut().filter_map(|agv| agv.next_request(now)) {
                // A goal that is not served is never reached, which the results then say.
                let _ = self.control.take_request(request, now);
            }
            let mut agvs = self.agvs.iter_mut();
            for grant in self.control.update(now) {
                if let Some(agv) = agvs.find(|agv| *agv.id() == grant.agv_id) {
                    agv.take_grant(grant);
                }
            }
        });
    }

    fn ends_of_steps(&self) -> impl Iterator<Item = Millis> {
        self.agvs.iter().map(SimulatedAgv::next_event).filter(|&end| end < Millis::NEVER)
    }

    /// While nothing drives, the ticks up to the end of the next step are skipped.
    fn tick_after(&self, now: Millis) -> Millis {
        let is_quiet = self.control.is_at_rest() && self.agvs.iter().all(|agv| agv.bound_for().is_none());
        let due = self.ends_of_steps().min();
        let may_skip = is_quiet && (due.is_none() || self.stalls.is_none());
        first_tick_from(if may_skip { due.unwrap_or(Millis::NEVER).max(now + TICK) } else { now + TICK })
    }
}

fn first_tick_from(time: Millis) -> Millis {
    Millis((time.0 + TICK.0 - 1) / TICK.0 * TICK.0).min(Millis::NEVER)
}

impl Fleet for ControlledFleet<'_> {
    fn status(&mut self, agv: usize, now: Millis) -> AgvStatus {
        self.agvs[agv].next_status(now)
    }

    fn handle_command(&mut self, agv: usize, command: &Command, now: Millis) {
        self.agvs[agv].handle_command(command, now);
        self.next_tick = self.next_tick.min(first_tick_from(now.max(self.last_tick + TICK)));
    }

    fn take_assignment(&mut self, assignment: &Assignment) {
        self.control.take_assignment(assignment);
    }

    fn advance(&mut self, now: Millis) -> Vec<News> {
        let mut news = Vec::new();
        if now < self.next_tick {
            return news;
        }
        let time = TICK.min(now - self.last_tick);
        for (index, agv) in self.agvs.iter_mut().enumerate() {
            agv.work(now, time, self.stalls.is_some_and(|stalls| stalls.is_stalled(index, now - time)));
            while let Some(step) = agv.advance(now) {
                news.push(News { agv: index, step, status: agv.next_status(now) });
            }
        }
        self.exchange_messages(now);
        self.last_tick = now;
        self.next_tick = self.tick_after(now);
        news
    }

    fn next_event(&self) -> Millis {
        self.next_tick
    }

    fn busy_until(&self) -> Millis {
        self.ends_of_steps().max().map_or(Millis::ZERO, |due| due + self.stall_delay)
    }
}
