//! Simulated doors and lifts, which do what the scheduler asks in the scenario's times.

use std::sync::Arc;

use crate::model::Millis;
use crate::protocol::{DeviceReport, EquipmentState, Need};
use crate::roadmap::{Resource, ResourceKind};
use crate::site::Site;

const REPORT_EVERY: Millis = Millis::SECOND;

pub struct SimulatedDevice {
    resource: Resource,
    /// Of a lift: where it stands, or else where it will stop.
    level: Option<u32>,
    /// When a lift stops there.
    arrives_at: Millis,
    request: Option<Need>,
    /// When it is open as requested.
    opens_at: Millis,
    report_at: Millis,
}

impl SimulatedDevice {
    pub fn name(&self) -> &str {
        &self.resource.name
    }

    /// What it would report. It shuts at once when its request ends.
    pub fn report(&self, site: &Site, now: Millis) -> DeviceReport {
        let level = self.level.filter(|_| now >= self.arrives_at).map(|level| site.level_name(level).into());
        DeviceReport { device: self.name().into(), is_open: now >= self.opens_at, level, ..DeviceReport::default() }
    }

    /// A lift ends the ride that it has begun before it turns to another level.
    pub fn ask(&mut self, request: Option<Need>, site: &Site, now: Millis) {
        if self.request == request {
            return;
        }
        self.opens_at = match (&request, self.resource.kind) {
            (Some(Need::Open), ResourceKind::Door { open_time }) => now + open_time,
            (Some(Need::Level(name)), _) => self.ride_to(name, site, now).unwrap_or(Millis::NEVER),
            _ => Millis::NEVER,
        };
        (self.request, self.report_at) = (request, now);
    }

    fn ride_to(&mut self, name: &str, site: &Site, now: Millis) -> Option<Millis> {
        let level = site.level_named(name)?;
        self.arrives_at = self.arrives_at.max(now) + self.resource.ride_time([self.level?, level], site.lanes()?)?;
        self.level = Some(level);
        Some(self.arrives_at)
    }

    fn poll_report(&mut self, site: &Site, now: Millis) -> Option<DeviceReport> {
        (now >= self.report_at).then(|| {
            let repeat_at = if self.request.is_some() { now + REPORT_EVERY } else { Millis::NEVER };
            self.report_at = if now < self.opens_at { repeat_at.min(self.opens_at) } else { repeat_at };
            self.report(site, now)
        })
    }
}

/// All devices of a site. Each reports a change at once, and once a second while it is asked for something.
pub struct SimulatedDevices {
    site: Arc<Site>,
    all: Vec<SimulatedDevice>,
}

impl SimulatedDevices {
    /// The doors are shut, and each lift stands at its first stop.
    pub fn new(site: &Arc<Site>) -> Self {
        let simulated = |resource: &Resource| SimulatedDevice {
            level: site.lanes().zip(resource.nodes.first()).map(|(lanes, &stop)| lanes[stop].level),
            resource: resource.clone(),
            arrives_at: -Millis::NEVER,
            request: None,
            opens_at: Millis::NEVER,
            report_at: Millis::NEVER,
        };
        let all = site.resources.iter().filter(|resource| resource.is_driven()).map(simulated).collect();
        Self { site: site.clone(), all }
    }

    /// They begin anew, unless the site has the same devices.
    pub fn change_site(&mut self, site: &Arc<Site>) {
        if site.resources[..] != self.site.resources[..] {
            *self = Self::new(site);
        }
    }

    pub fn take_state(&mut self, state: &EquipmentState, now: Millis) {
        for device in &mut self.all {
            device.ask(state.first_claim_on(device.name()).map(|claim| claim.need.clone()), &self.site, now);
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
        Some(self.all.iter().find(|device| device.name() == name)?.report(&self.site, now))
    }
}
