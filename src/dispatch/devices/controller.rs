//! One device: what its controller is asked, what it has answered, and whether it is out of order.

use crate::model::Millis;
use crate::protocol::{ClaimId, DeviceReport, Need, REPORT_LAPSES};

/// A controller that is asked may be silent for this long. A door or a lift gets as much more than twice its time.
const PATIENCE: Millis = Millis::from_whole_seconds(15);
/// A station may have a full belt, or a workpiece to finish.
const PATIENCE_WITH_A_STATION: Millis = Millis::from_whole_seconds(300);
/// A device that is out of order is tried again when nobody has asked it or heard of its fault for this long.
const RETRY_AFTER: Millis = Millis::from_whole_seconds(60);
/// A message may be on its way for this long.
pub const LONGEST_DELAY: Millis = Millis::from_whole_seconds(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum DeviceKind {
    Door,
    Lift,
    Station,
}

/// What a device's controller is asked.
#[derive(Clone, Debug, PartialEq)]
pub struct DeviceRequest {
    pub need: Need,
    /// A station answers for one transfer. A door or a lift serves one claim after another without knowing.
    pub transfer: Option<ClaimId>,
}

/// The `Display` of each variant completes a sentence that begins with the device.
#[derive(Clone, Debug, PartialEq, derive_more::Display)]
pub enum DeviceFault {
    #[display("does not answer")]
    Silent,
    #[display("stays shut")]
    Shut,
    #[display("does not get ready")]
    Busy,
    #[display("reports {_0:?}")]
    Reported(String),
}

#[derive(Clone)]
pub struct Controller {
    kind: DeviceKind,
    /// How long it may take to get ready.
    patience: Millis,
    request: Option<DeviceRequest>,
    /// When it last read an older request than the present one, by which it may be closing right now.
    misled_at: Option<Millis>,
    read_at: Option<Millis>,
    /// The last request that has ended, and when.
    withdrawn: Option<(DeviceRequest, Millis)>,
    report: Option<(DeviceReport, Millis)>,
    /// Whether the report was sent after the request.
    is_answered: bool,
    /// When it was last ready, or got a new request.
    served_at: Millis,
    /// With when it was last asked in vain.
    failure: Option<(DeviceFault, Millis)>,
}

impl Controller {
    pub fn new(kind: DeviceKind, response_time: Millis) -> Self {
        let is_station = kind == DeviceKind::Station;
        Self {
            kind,
            patience: if is_station { PATIENCE_WITH_A_STATION } else { response_time.scaled(2.0) + PATIENCE },
            request: None,
            misled_at: None,
            read_at: None,
            withdrawn: None,
            report: None,
            is_answered: false,
            served_at: Millis::ZERO,
            failure: None,
        }
    }

    /// The device as a new scenario describes it, with all that is known of it as `old`.
    pub fn succeeding(self, old: Self) -> Self {
        if self.kind == old.kind { Self { patience: self.patience, ..old } } else { self }
    }

    pub fn kind(&self) -> DeviceKind {
        self.kind
    }

    pub fn request(&self) -> Option<&DeviceRequest> {
        self.request.as_ref()
    }

    /// The last one, until it lapses.
    pub fn report(&self, now: Millis) -> Option<&DeviceReport> {
        self.report.as_ref().filter(|(_, at)| now - *at <= REPORT_LAPSES).map(|(report, _)| report)
    }

    /// A lift with a fault may still be ready, as an AGV must be able to leave it. Traffic control lets none in.
    pub fn is_ready(&self, now: Millis) -> bool {
        self.request.as_ref().zip(self.report(now)).is_some_and(|(request, report)| match &request.need {
            Need::Open => self.is_answered && report.is_open && report.fault.is_none(),
            Need::Level(level) => self.is_answered && report.is_open && report.level.as_ref() == Some(level),
            Need::Pick(_) | Need::Drop(_) => report.ready_for == request.transfer && report.fault.is_none(),
        })
    }

    pub fn fault(&self) -> Option<DeviceFault> {
        let reported = self.report.as_ref().and_then(|(report, _)| report.fault.clone());
        reported.map(DeviceFault::Reported).or_else(|| Some(self.failure.as_ref()?.0.clone()))
    }

    pub fn set_request(&mut self, request: Option<DeviceRequest>, now: Millis) {
        if self.request != request {
            let old = std::mem::replace(&mut self.request, request);
            self.withdrawn = old.map(|old| (old, now)).or(self.withdrawn.take());
            (self.is_answered, self.served_at, self.misled_at) = (false, now, self.read_at);
        }
    }

    pub fn note_read(&mut self, now: Millis) {
        (self.read_at, self.misled_at) = (Some(now), None);
    }

    pub fn take_report(&mut self, report: DeviceReport, now: Millis) {
        let may_answer =
            |(old, at): &(DeviceRequest, Millis)| self.request.as_ref() == Some(old) && now - *at < LONGEST_DELAY;
        let is_misled = self.misled_at.is_some_and(|at| now - at <= REPORT_LAPSES);
        self.is_answered = !is_misled && !self.withdrawn.as_ref().is_some_and(may_answer);
        self.failure.take_if(|(fault, _)| *fault == DeviceFault::Silent || self.request.is_none() && report.is_open);
        self.report = Some((report, now));
    }

    /// A station need not stay ready once its transfer has begun.
    pub fn note_served(&mut self, now: Millis) {
        (self.served_at, self.failure) = (now, None);
    }

    pub fn review(&mut self, now: Millis) {
        self.report.take_if(|(_, at)| now - *at > RETRY_AFTER);
        let heard_at = self.report.as_ref().map_or(self.served_at, |&(_, at)| at.max(self.served_at));
        if self.is_ready(now) {
            self.note_served(now);
        } else if self.request.is_none() {
            self.failure.take_if(|(_, asked_at)| now - *asked_at > RETRY_AFTER);
        } else if now - heard_at > PATIENCE {
            self.failure = Some((DeviceFault::Silent, now));
        } else if now - self.served_at > self.patience {
            let fault = if self.kind == DeviceKind::Station { DeviceFault::Busy } else { DeviceFault::Shut };
            self.failure = Some((fault, now));
        } else if let Some((_, asked_at)) = &mut self.failure {
            *asked_at = now;
        }
    }

    pub fn shift_times(&mut self, step: Millis) {
        let Self { misled_at, read_at, withdrawn, report, served_at, failure, .. } = self;
        let times = [misled_at.as_mut(), read_at.as_mut(), report.as_mut().map(|(_, at)| at), Some(served_at)];
        let more = [withdrawn.as_mut().map(|(_, at)| at), failure.as_mut().map(|(_, at)| at)];
        times.into_iter().chain(more).flatten().for_each(|time| *time += step);
    }
}
