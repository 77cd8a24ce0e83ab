//! The quality of service of each kind of topic.

use r2r::QosProfile;

use crate::model::limits;

/// Holds the answers to the largest request, or as many single requests.
pub const DEEP: QosProfile = QosProfile::default().keep_last(2 * limits::TASKS_PER_REQUEST);
/// As a subscription, this takes best-effort and reliable publishers alike.
pub const STATUS_IN: QosProfile = QosProfile::default().best_effort().keep_last(10 * limits::AGVS);
pub const STATUS_OUT: QosProfile = QosProfile::default().keep_last(2 * limits::AGVS);
pub const LATCHED: QosProfile = QosProfile::default().transient_local().keep_last(1);
pub const RELIABLE: QosProfile = QosProfile::default();
/// Each message replaces all before it, and an old one must not pass for news.
pub const NEWEST: QosProfile = QosProfile::default().keep_last(1);
/// Only the newest counts.
pub const SENSOR: QosProfile = QosProfile::default().best_effort().keep_last(1);
/// A writer never waits for a reader, and a reader holds the heartbeats of several nodes.
pub const HEARTBEAT: QosProfile = QosProfile::default().best_effort().keep_last(10);
pub const SERVICE: QosProfile = QosProfile::services_default().keep_last(1_000);
pub const ROSOUT: QosProfile =
    QosProfile::default().transient_local().keep_last(1_000).lifespan(std::time::Duration::from_secs(10));
