//! What a device's controller may say, so that a mistake is named before it reaches the scheduler's loop.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bodies::{Name, Text};
use super::failure::Failure;
use crate::dispatch::DeviceKind;
use crate::model::limits::clipped;
use crate::model::{empty_as_none, normal_form};
use crate::protocol::{ClaimId, DeviceReport};
use crate::runtime::Runtime;
use crate::site::Site;

/// How a device stands. A door gives `open`, a lift `level` and `open`, and a station `ready_for`.
#[derive(Default, Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"open": true})))]
pub struct DeviceState {
    /// True only if it is fully open.
    #[serde(skip_serializing_if = "Option::is_none")]
    open: Option<bool>,
    /// Where a lift stands. Leave it out while that moves, or is at a floor which the map does not have.
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<Name>,
    /// The `id` of the request that a station is ready for. Null: none.
    #[serde(skip_serializing_if = "Option::is_none")]
    ready_for: Option<Name>,
    /// Why it is out of order, in words, such as `fire mode`. Leave it out while it works.
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<Text>,
}

impl DeviceState {
    pub fn of(report: DeviceReport, kind: DeviceKind) -> Self {
        Self {
            open: (kind != DeviceKind::Station).then_some(report.is_open),
            level: report.level.as_deref().map(Name::of),
            ready_for: report.ready_for.map(|id| Name::of(&id.0.to_string())),
            fault: report.fault.map(Text),
        }
    }

    fn check_shape(&self, kind: DeviceKind) -> Result<(), &'static str> {
        let says_enough = self.open.is_some() || self.fault.is_some();
        let (fits, shape) = match kind {
            DeviceKind::Door => {
                (says_enough && self.level.is_none() && self.ready_for.is_none(), r#"{"open": true or false}"#)
            }
            DeviceKind::Lift => (says_enough && self.ready_for.is_none(), r#"{"level": NAME, "open": true or false}"#),
            DeviceKind::Station => (self.open.is_none() && self.level.is_none(), r#"{"ready_for": ID or null}"#),
        };
        fits.then_some(()).ok_or(shape)
    }
}

/// The site's devices and levels, by the normal form of their names.
pub struct KnownDevices {
    kinds: BTreeMap<String, DeviceKind>,
    levels: BTreeMap<String, String>,
}

impl KnownDevices {
    pub fn of(runtime: &Runtime, site: &Site) -> Self {
        let levels = site.lanes().into_iter().flat_map(|lanes| lanes.names.levels());
        Self {
            kinds: runtime.device_requests().map(|(name, kind, _)| (normal_form(name).into(), kind)).collect(),
            levels: levels.map(|name| (normal_form(name).into(), name.clone())).collect(),
        }
    }

    pub fn read_report(&self, device: String, state: DeviceState) -> Result<DeviceReport, Failure> {
        let kind = *self.kinds.get(&*normal_form(&device)).ok_or(Failure::UnknownDevice)?;
        let misfit = |shape| Failure::Invalid(format!("{device:?} is a {kind}, whose state is {shape}"));
        state.check_shape(kind).map_err(misfit)?;
        let level = state.level.map(Name::into_text).and_then(empty_as_none::read::<String>);
        Ok(DeviceReport {
            device,
            is_open: state.open.unwrap_or(false),
            level: level.map(|name| self.level(&name)).transpose()?,
            // An id that was never given out is as good as an old one: it is ready for nothing that is asked.
            ready_for: state.ready_for.and_then(|id| id.into_text().parse().ok()).map(ClaimId),
            fault: state.fault.and_then(|Text(words)| empty_as_none::read(clipped(words))),
        })
    }

    fn level(&self, name: &str) -> Result<String, Failure> {
        self.levels.get(&*normal_form(name)).cloned().ok_or_else(|| {
            let (name, levels) = (clipped(name.to_owned()), Vec::from_iter(self.levels.values()));
            Failure::Invalid(format!("the map has no level {name:?}. Give one of {levels:?}, or none"))
        })
    }
}
