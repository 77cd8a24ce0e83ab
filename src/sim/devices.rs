//! Simulated doors, lifts and stations, which do what the scheduler asks in the scenario's times.

use std::sync::Arc;

use crate::model::Millis;
use crate::protocol::{ClaimId, DeviceClaim, DeviceReport, EquipmentState, Need};
use crate::roadmap::Resource;
use crate::site::{Site, Warehouse};

const REPORT_EVERY: Millis = Millis::SECOND;

struct SimulatedDevice {
    name: String,
    /// `None` for a station.
    resource: Option<Resource>,
    /// Of a lift: where it stands, or else where it will stop.
    level: Option<u32>,
    /// When a lift stops there.
    arrives_at: Millis,
    /// With the claim's id, for a station.
    request: Option<(Need, Option<ClaimId>)>,
    ready_at: Millis,
    report_at: Millis,
}

impl SimulatedDevice {
    /// A door is shut, and a lift stands at its first stop.
    fn new(name: &str, resource: Option<&Resource>, site: &Site) -> Self {
        let first_stop = resource.and_then(|resource| resource.nodes.first());
        Self {
            name: name.into(),
            resource: resource.cloned(),
            level: site.lanes().zip(first_stop).map(|(lanes, &stop)| lanes[stop].level),
            arrives_at: -Millis::NEVER,
            request: None,
            ready_at: Millis::NEVER,
            report_at: Millis::NEVER,
        }
    }

    /// It shuts at once when its request ends.
    fn report(&self, site: &Site, now: Millis) -> DeviceReport {
        let is_ready = now >= self.ready_at;
        DeviceReport {
            device: self.name.clone(),
            is_open: is_ready && self.resource.is_some(),
            level: self.level.filter(|_| now >= self.arrives_at).map(|level| site.level_name(level).into()),
            ready_for: self.request.as_ref().filter(|_| is_ready).and_then(|&(_, transfer)| transfer),
            fault: None,
        }
    }

    fn ask(&mut self, claim: Option<&DeviceClaim>, site: &Site, now: Millis) {
        let request = claim.map(|claim| (claim.need.clone(), claim.need.is_transfer().then_some(claim.id)));
        if self.request == request {
            return;
        }
        self.ready_at = match &request {
            None => Millis::NEVER,
            Some((Need::Level(name), _)) => self.ride_to(name, site, now).unwrap_or(Millis::NEVER),
            Some(_) => now + self.resource.as_ref().map_or(Millis::ZERO, Resource::response_time),
        };
        (self.request, self.report_at) = (request, now);
    }

    /// A lift ends the ride that it has begun before it turns to another level.
    fn ride_to(&mut self, name: &str, site: &Site, now: Millis) -> Option<Millis> {
        let level = site.level_named(name)?;
        let ride = self.resource.as_ref()?.ride_time([self.level?, level], site.lanes()?)?;
        (self.level, self.arrives_at) = (Some(level), self.arrives_at.max(now) + ride);
        Some(self.arrives_at)
    }

    fn poll_report(&mut self, site: &Site, now: Millis) -> Option<DeviceReport> {
        (now >= self.report_at).then(|| {
            let repeat_at = if self.request.is_some() { now + REPORT_EVERY } else { Millis::NEVER };
            self.report_at = if now < self.ready_at { repeat_at.min(self.ready_at) } else { repeat_at };
            self.report(site, now)
        })
    }
}

/// All devices of a site. Each reports a change at once, and once a second while it is asked for something.
pub struct SimulatedDevices {
    site: Arc<Site>,
    all: Vec<SimulatedDevice>,
    has_doors: bool,
}

impl SimulatedDevices {
    pub fn new(warehouse: &Warehouse) -> Self {
        Self::of(warehouse, true)
    }

    pub fn without_doors(warehouse: &Warehouse) -> Self {
        Self::of(warehouse, false)
    }

    fn of(warehouse: &Warehouse, has_doors: bool) -> Self {
        let site = &warehouse.site;
        let driven =
            site.resources.iter().filter(|resource| resource.is_driven() && (has_doors || !resource.is_door()));
        let doors_and_lifts = driven.map(|resource| SimulatedDevice::new(&resource.name, Some(resource), site));
        let stations = warehouse.handshakes.values().map(|name| SimulatedDevice::new(name, None, site));
        Self { site: site.clone(), all: doors_and_lifts.chain(stations).collect(), has_doors }
    }

    /// Those that the new scenario has just so go on as they are.
    pub fn change_site(&mut self, warehouse: &Warehouse) {
        for old in std::mem::replace(self, Self::of(warehouse, self.has_doors)).all {
            if let Some(new) = self.all.iter_mut().find(|new| new.name == old.name && new.resource == old.resource) {
                *new = old;
            }
        }
    }

    pub fn take_state(&mut self, state: &EquipmentState, now: Millis) {
        for device in &mut self.all {
            device.ask(state.first_claim_on(&device.name), &self.site, now);
        }
    }

    pub fn poll_reports(&mut self, now: Millis) -> Vec<DeviceReport> {
        self.all.iter_mut().filter_map(|device| device.poll_report(&self.site, now)).collect()
    }

    pub fn next_event(&self) -> Millis {
        self.all.iter().map(|device| device.report_at).min().unwrap_or(Millis::NEVER)
    }

    /// How a device really stands.
    #[cfg(test)]
    pub fn truth(&self, name: &str, now: Millis) -> Option<DeviceReport> {
        Some(self.all.iter().find(|device| device.name == name)?.report(&self.site, now))
    }
}
