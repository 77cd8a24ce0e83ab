//! A station's controller that is slow, falls silent or fails.

use super::fault::BuildingFault;
use crate::dispatch::DeviceRequest;
use crate::model::Millis;
use crate::protocol::DeviceReport;

const TIME_TO_GET_READY: Millis = Millis(1_500);

pub struct FaultyStation {
    pub name: &'static str,
    pub request: Option<DeviceRequest>,
    asked_at: Millis,
    /// What is wrong with it, and until when.
    pub fault: Option<(BuildingFault, Millis)>,
}

impl FaultyStation {
    pub fn new(name: &'static str) -> Self {
        Self { name, request: None, asked_at: Millis::ZERO, fault: None }
    }

    pub fn ask(&mut self, request: Option<&DeviceRequest>, now: Millis) {
        if self.request.as_ref() != request {
            (self.request, self.asked_at) = (request.cloned(), now);
        }
    }

    pub fn is_asked_since(&self, time: Millis) -> bool {
        self.request.is_some() && self.asked_at <= time
    }

    /// The transfer that it really is ready for.
    pub fn ready_for(&self, now: Millis) -> Option<&DeviceRequest> {
        self.request.as_ref().filter(|_| self.fault.is_none() && now >= self.asked_at + TIME_TO_GET_READY)
    }

    /// Call this once a second.
    pub fn next_report(&mut self, now: Millis) -> Option<DeviceReport> {
        self.fault.take_if(|&mut (.., until)| until <= now);
        let fault = self.fault.map(|(fault, ..)| fault);
        (fault != Some(BuildingFault::SilentStation)).then(|| DeviceReport {
            device: self.name.into(),
            ready_for: self.ready_for(now).and_then(|request| request.transfer),
            fault: (fault == Some(BuildingFault::FailingStation)).then(|| "the belt is jammed".into()),
            ..DeviceReport::default()
        })
    }
}
