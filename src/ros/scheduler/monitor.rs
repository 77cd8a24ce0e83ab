//! What the node shows of itself, once a second: statistics, diagnostics, the schedule, markers and metrics.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::agv_scheduler::msg::{Schedule, Statistics};
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::std_msgs::msg::Header;

use super::diagnostics::{Diagnostics, Readings};
use super::markers::Markers;
use super::searcher::Searcher;
use super::site_state::SiteStatePublisher;
use crate::dispatch::Summary;
use crate::http::{self, Server};
use crate::model::{AgvId, Millis};
use crate::ros::fault_report::PERIOD;
use crate::ros::node::{Failure, RosNode};
use crate::ros::outlet::{Outlet, Writer};
use crate::ros::peers::Peers;
use crate::ros::{convert, qos};
use crate::runtime::Runtime;
use crate::site::Warehouse;

/// The schedule of a large fleet goes out less often: at most this many tasks a second.
const SCHEDULED_TASKS_PER_SECOND: f64 = 2_500.0;

pub struct Monitor {
    statistics: Outlet<Statistics>,
    diagnostics: Outlet<DiagnosticArray>,
    schedule: SchedulePublisher,
    site_state: SiteStatePublisher,
    /// Some parts have an entry in the diagnostics only from when something is first amiss with them.
    amiss_once: BTreeSet<&'static str>,
    markers: Markers,
    /// Of the last state that was stored. It is shown again while the state file cannot be written.
    summary: Summary,
    /// When the statistics last went out, with the ROS time and the search's count of candidates at that moment.
    published_at: Instant,
    time_then: Option<Millis>,
    candidates_then: u64,
}

impl Monitor {
    pub fn new(ros: &mut RosNode, runtime: &Runtime, warehouse: &Arc<Warehouse>) -> Result<Self, Failure> {
        Ok(Self {
            statistics: ros.outlet("statistics", qos::RELIABLE, Writer::Monitor)?,
            diagnostics: ros.outlet("/diagnostics", qos::RELIABLE, Writer::Monitor)?,
            schedule: SchedulePublisher::new(ros)?,
            site_state: SiteStatePublisher::new(ros, runtime, warehouse.clone())?,
            amiss_once: BTreeSet::new(),
            markers: Markers::new(ros, warehouse)?,
            summary: Summary::default(),
            published_at: Instant::now(),
            time_then: None,
            candidates_then: 0,
        })
    }

    /// Call this after each turn. It tells of a site that has changed.
    pub fn follow_site(
        &mut self,
        ros: &RosNode,
        runtime: &Runtime,
        removed: &BTreeSet<AgvId>,
        server: Option<&Server>,
    ) {
        if let Some(warehouse) = self.site_state.follow(ros, runtime, removed) {
            server.iter().for_each(|server| server.show_site(runtime, warehouse.clone()));
            self.markers.show_site(&warehouse);
        }
    }

    /// Call this after each turn. It publishes what is due.
    pub fn publish(
        &mut self,
        ros: &mut RosNode,
        runtime: &Runtime,
        searcher: &Searcher,
        peers: &Peers,
        server: Option<&Server>,
    ) {
        if self.published_at.elapsed() < PERIOD {
            return self.schedule.publish_if_due(ros, runtime);
        }
        self.summary = runtime.view().map_or(self.summary, |view| view.summary());
        let summary = self.summary;
        let agvs = runtime.view().map(|view| view.agvs());
        let statistics = Statistics {
            stamp: ros.stamp(),
            score: summary.figures.score.seconds(),
            empty_travel: summary.figures.empty_travel.seconds(),
            late_groups: summary.figures.late_groups as u32,
            open_tasks: summary.open_tasks as u32,
            flagged_tasks: summary.flagged_tasks as u32,
            busy_agvs: summary.busy_agvs as u32,
            available_agvs: summary.available_agvs as u32,
            search_rate: (searcher.candidates - self.candidates_then) as f64
                / self.published_at.elapsed().as_secs_f64(),
            delivered_tasks: runtime.counters().delivered_tasks,
            agv_statuses: runtime.counters().agv_statuses,
        };
        let links = runtime.agv_links();
        let (mode, devices) = (runtime.mode().0, runtime.view().map(|view| view.devices()));
        let readings = Readings {
            mode,
            devices: devices.as_deref(),
            site: runtime.view().map(|view| view.site()),
            warehouse: self.site_state.warehouse(),
            peers,
            are_ways_asked_for: ros.publishers_of("way_request") > 0,
            statistics: &statistics,
            summary,
            links: &links,
            agvs: agvs.as_deref(),
            store: runtime.store_health(),
            searcher,
            times: [self.time_then, ros.now()],
        };
        let node = ros.node.fully_qualified_name().unwrap_or_default();
        let diagnostics = Diagnostics::of(&readings, &node, &mut self.amiss_once);
        if let Some(server) = server {
            server.show_readings(http::Readings {
                taken_at: Instant::now(),
                summary,
                counters: runtime.counters(),
                candidates: searcher.candidates,
                store_fault: runtime.store_health().fault().map(ToString::to_string),
                findings: diagnostics.findings,
                agvs: diagnostics.agvs,
                mode,
                devices: devices.unwrap_or_default(),
            });
        }
        let header = Header { stamp: statistics.stamp.clone(), ..Header::default() };
        self.statistics.send(statistics);
        self.diagnostics.send(DiagnosticArray { header, status: diagnostics.entries });
        if let Some((agvs, view)) = agvs.as_ref().zip(runtime.view()) {
            self.markers.show_fleet(agvs, view);
        }
        // This keeps a steady rate, but does not catch up in a burst after a stall.
        self.published_at = (self.published_at + PERIOD).max(Instant::now() - PERIOD / 2);
        self.time_then = ros.now();
        self.candidates_then = searcher.candidates;
    }
}

struct SchedulePublisher {
    outlet: Outlet<Schedule>,
    /// The runtime's count of changes when the schedule last went out.
    published_changes: Option<u64>,
    due: Instant,
}

impl SchedulePublisher {
    fn new(ros: &mut RosNode) -> r2r::Result<Self> {
        let outlet = ros.outlet("schedule", qos::LATCHED, Writer::Schedule)?;
        Ok(Self { outlet, published_changes: None, due: Instant::now() })
    }

    fn publish_if_due(&mut self, ros: &RosNode, runtime: &Runtime) {
        let changes = Some(runtime.counters().schedule_changes);
        let is_due = changes != self.published_changes && self.outlet.is_idle() && Instant::now() >= self.due;
        // It is worth waiting a moment for a plan that is about to be renewed.
        let is_worth_sending = runtime.is_plan_current() || self.due.elapsed() >= PERIOD;
        let Some(view) = runtime.view().filter(|_| is_due && is_worth_sending) else { return };

        let assignments = view.assignments();
        let unplanned = view.unplanned();
        let stamp = ros.stamp();
        // Writing out a whole plan would hold up the starts, so another thread does it.
        self.outlet.send_made_by(move || {
            let assignments = assignments.into_iter().map(convert::assignment).collect();
            let unplanned = unplanned.iter().map(ToString::to_string).collect();
            Schedule { stamp, assignments, unplanned }
        });
        let pause = Duration::from_secs_f64(view.open_tasks() as f64 / SCHEDULED_TASKS_PER_SECOND);
        self.published_changes = changes;
        self.due = Instant::now() + pause.max(PERIOD / 2);
    }
}
