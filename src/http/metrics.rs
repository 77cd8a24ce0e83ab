//! The node's readings and latencies, in Prometheus' text format.

use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use prometheus_client::encoding::prometheus_text;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;
use serde::Serialize;
use utoipa::ToSchema;

use crate::dispatch::{DeviceView, Summary};
use crate::model::AgvId;
use crate::protocol::FleetMode;
use crate::runtime::{Counters, Latency};

const BUCKETS: [f64; 12] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 5.0, 30.0];

/// As in ROS diagnostics, and with the same numbers. A warning may pass, an error needs a person, and stale is silent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Ok,
    Warn,
    Error,
    Stale,
}

/// How one part of the node is doing.
#[derive(Clone, Serialize, ToSchema)]
pub struct Finding {
    pub part: &'static str,
    pub level: Level,
    pub message: String,
}

pub struct AgvHealth {
    pub id: AgvId,
    pub level: Level,
    pub battery: Option<f64>,
}

/// What the node shows of itself once a second.
pub struct Readings {
    pub taken_at: Instant,
    pub summary: Summary,
    pub counters: Counters,
    /// How many candidate plans the search has tried.
    pub candidates: u64,
    /// Why new tasks cannot be stored, if so.
    pub store_fault: Option<String>,
    pub findings: Vec<Finding>,
    pub agvs: Vec<AgvHealth>,
    pub mode: FleetMode,
    /// Empty while the state is not stored.
    pub devices: Vec<DeviceView>,
}

type Labels = Vec<(&'static str, String)>;

pub struct Metrics {
    turns: Histogram,
    commits: Histogram,
    starts: Histogram,
    requests: Family<Labels, Histogram, fn() -> Histogram>,
    responses: Family<Labels, Counter>,
}

impl Metrics {
    pub fn new() -> Self {
        let histogram = || Histogram::new(BUCKETS);
        Self {
            turns: histogram(),
            commits: histogram(),
            starts: histogram(),
            requests: Family::new_with_constructor(histogram),
            responses: Family::default(),
        }
    }

    pub fn note_latency(&self, what: Latency, time: Duration) {
        let histogram = match what {
            Latency::Turn => &self.turns,
            Latency::Commit => &self.commits,
            Latency::Start => &self.starts,
        };
        histogram.observe(time.as_secs_f64());
    }

    /// A client must not be able to choose `method` or `route` freely, as each pair is kept for ever.
    pub fn note_request(&self, method: &str, route: &str, time: Duration) {
        self.requests
            .get_or_create(&vec![("method", method.into()), ("route", route.into())])
            .observe(time.as_secs_f64());
    }

    pub fn note_response(&self, status: u16) {
        self.responses.get_or_create(&vec![("status", status.to_string())]).inc();
    }

    pub fn as_text(&self, readings: &Readings) -> String {
        let mut registry = Registry::with_prefix("agv_scheduler");
        register_statistics(readings, &mut registry);
        register_health(readings, &mut registry);
        register_mode_and_devices(readings, &mut registry);
        registry.register("turn_seconds", "One turn of the loop", self.turns.clone());
        registry.register("commit_seconds", "One write to the state file", self.commits.clone());
        registry.register("start_delay_seconds", "From a start's due time to its command", self.starts.clone());
        registry.register("http_request_seconds", "From a request's head to its response", self.requests.clone());
        registry.register("http_responses", "Responses by their status", self.responses.clone());
        let mut text = String::new();
        prometheus_text::encode(&mut text, &registry).expect("a string takes all text");
        text
    }
}

fn register_statistics(Readings { summary, counters, candidates, .. }: &Readings, registry: &mut Registry) {
    let gauges = [
        ("score_seconds", "The score of the open groups. Lower is better", summary.figures.score.seconds()),
        ("empty_travel_seconds", "The empty travel of the plan", summary.figures.empty_travel.seconds()),
        ("late_groups", "Open groups that will be late", summary.figures.late_groups as f64),
        ("open_tasks", "Tasks that have not ended", summary.open_tasks as f64),
        ("unplanned_tasks", "Tasks that have no place in the plan", summary.unplanned as f64),
        ("flagged_tasks", "Tasks that need a person", summary.flagged_tasks as f64),
        ("busy_agvs", "AGVs that have an order", summary.busy_agvs as f64),
        ("available_agvs", "AGVs that can get work", summary.available_agvs as f64),
        ("paused", "1 while dispatch is paused", f64::from(summary.is_paused)),
    ];
    gauges.into_iter().for_each(|(name, help, value)| registry.register(name, help, ConstGauge::new(value)));
    let counters = [
        ("delivered_tasks", "Deliveries", counters.delivered_tasks),
        ("agv_statuses", "Statuses that have come from AGVs", counters.agv_statuses),
        ("search_candidates", "Plans that the search has tried", *candidates),
    ];
    counters.into_iter().for_each(|(name, help, value)| registry.register(name, help, ConstCounter::new(value)));
}

fn register_health(readings: &Readings, registry: &mut Registry) {
    const LEVELS: &str = "0 is well, 1 a warning, 2 needs a person, and 3 is silent";
    let [parts, agvs, batteries]: [Family<Labels, Gauge<f64, AtomicU64>>; 3] = Default::default();
    for finding in &readings.findings {
        parts.get_or_create(&vec![("part", finding.part.into())]).set((finding.level as u8).into());
    }
    for agv in &readings.agvs {
        let label = vec![("agv", agv.id.to_string())];
        agvs.get_or_create(&label).set((agv.level as u8).into());
        if let Some(level) = agv.battery {
            batteries.get_or_create(&label).set(level);
        }
    }
    registry.register("health", format!("Of each part of the node. {LEVELS}"), parts);
    registry.register("agv_health", format!("Of each AGV. {LEVELS}"), agvs);
    registry.register("agv_battery_ratio", "The level that the AGV reports, from 0 to 1", batteries);
    let age = ConstGauge::new(readings.taken_at.elapsed().as_secs_f64());
    registry.register("readings_age_seconds", "Since the loop has renewed these figures, as it does each second", age);
}

fn register_mode_and_devices(readings: &Readings, registry: &mut Registry) {
    let [modes, faults, claims]: [Family<Labels, Gauge>; 3] = Default::default();
    for mode in [FleetMode::Run, FleetMode::Hold, FleetMode::Evacuate] {
        modes.get_or_create(&vec![("mode", mode.to_string())]).set((mode == readings.mode).into());
    }
    for device in &readings.devices {
        let labels = vec![("device", device.name.clone()), ("kind", device.kind.to_string())];
        faults.get_or_create(&labels).set(device.fault.is_some().into());
        claims.get_or_create(&labels).set(device.agvs.len() as i64);
    }
    registry.register("fleet_mode", "1 for the mode that the fleet is in", modes);
    registry.register("device_out_of_order", "1 while a door, a lift or a station is out of order", faults);
    registry.register("device_claims", "The AGVs that use the device, or wait for it", claims);
}
