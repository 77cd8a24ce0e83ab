//! The live fleet as a state machine. Events and the time go in. What to store, what to publish and what
//! to search comes out. It has no I/O, no clock and no thread of its own.
//!
//! Each part of the state has its owner: `Tasks`, `Fleet`, `Places`, `Devices`, `Evacuation` and `Planner`.
//! [`Dispatcher`] passes events between them. `admission` judges a client's request, and `settlement` an operator's.

mod admission;
mod allocation;
mod answer;
mod config;
mod context;
mod device_waits;
mod devices;
mod dispatcher;
mod evacuation;
mod facts;
mod fleet;
mod listing;
mod next_transfer;
mod outbox;
mod pages;
mod places;
mod planner;
mod rejected_moves;
mod rejection;
mod saved;
mod settlement;
mod tasks;
#[cfg(test)]
pub mod tests;
mod view;
mod wait_reason;

pub use answer::Answer;
pub use config::{Config, Policy, Rule};
use context::Context;
pub use devices::{DeviceKind, DeviceRequest, DeviceView};
pub use dispatcher::{Dispatcher, LEAST_CLOCK_STEP, PlanningStep, Quote, SMALL_REQUEST, Trial};
use facts::Facts;
#[cfg(test)]
pub use listing::OtherSite;
pub use outbox::{LogLine, Output};
pub use pages::{GroupView, ShelfView};
pub use planner::SearchJob;
pub use rejection::Rejection;
pub use saved::{Changes, Header, RestoreError, Saved};
pub use settlement::{OperatorError, SETTLED, Settlement, Verdict};
pub use tasks::{TaskKey, TaskRecord};
pub use view::{AgvLinkView, AgvView, SiteView, Summary, TaskView, View};
use wait_reason::WaitReason;
