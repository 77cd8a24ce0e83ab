//! What the node shows of itself, once a second: statistics, diagnostics, the schedule, markers and the page.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use r2r::Publisher;
use r2r::agv_scheduler::msg::{Schedule, Statistics};
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use tokio::task::JoinHandle;

use super::diagnostics::{self, Vitals};
use super::markers::Markers;
use super::searcher::Searcher;
use super::web::Web;
use crate::dispatch::{Dispatcher, Output};
use crate::model::Millis;
use crate::ros::shell::{Failure, Shell};
use crate::ros::{convert, qos};
use crate::site::Warehouse;
use crate::store::Keeper;

const PERIOD: Duration = Duration::from_secs(1);
/// The schedule of a large fleet goes out less often: at most this many tasks a second.
const SCHEDULED_TASKS_PER_SECOND: f64 = 2_500.0;

pub struct Monitor {
    statistics: Publisher<Statistics>,
    diagnostics: Publisher<DiagnosticArray>,
    schedule: Publisher<Schedule>,
    schedule_writer: Option<JoinHandle<r2r::Result<()>>>,
    markers: Markers,
    web: Option<Web>,
    pub agv_statuses: u64,
    delivered_tasks: u64,
    is_schedule_stale: bool,
    schedule_due: Instant,
    /// When it last published, with the ROS time and the search's count of candidates.
    last: (Instant, Option<Millis>, u64),
}

impl Monitor {
    pub fn new(shell: &mut Shell, warehouse: &Arc<Warehouse>) -> Result<Self, Failure> {
        Ok(Self {
            statistics: shell.node.create_publisher("statistics", qos::RELIABLE)?,
            diagnostics: shell.node.create_publisher("/diagnostics", qos::RELIABLE)?,
            schedule: shell.node.create_publisher("schedule", qos::LATCHED)?,
            schedule_writer: None,
            markers: Markers::new(shell, warehouse.clone())?,
            web: Web::start(shell, warehouse.clone())?,
            agv_statuses: 0,
            delivered_tasks: 0,
            is_schedule_stale: true,
            schedule_due: Instant::now(),
            last: (Instant::now(), None, 0),
        })
    }

    pub fn count(&mut self, output: &Output) {
        self.delivered_tasks += output.deliveries;
        self.is_schedule_stale |=
            !output.assignments.is_empty() || !output.statuses.is_empty() || !output.departed.is_empty();
    }

    pub fn publish(&mut self, shell: &mut Shell, keeper: &Keeper, searcher: &Searcher) {
        let dispatcher = &keeper.dispatcher;
        if let Some(web) = &mut self.web {
            web.serve(dispatcher);
        }
        let (published_at, time_then, candidates_then) = self.last;
        if published_at.elapsed() < PERIOD {
            return self.publish_schedule(shell, dispatcher);
        }
        self.last = ((published_at + PERIOD).max(Instant::now() - PERIOD / 2), shell.now(), searcher.candidates);
        let (summary, agvs, stamp) =
            (dispatcher.summary(), dispatcher.agvs(), convert::time(shell.now().unwrap_or_default()));
        let statistics = Statistics {
            stamp,
            score: summary.figures.score.seconds(),
            empty_travel: summary.figures.empty_travel.seconds(),
            late_groups: summary.figures.late_groups as u32,
            open_tasks: dispatcher.open_tasks() as u32,
            flagged_tasks: agvs.iter().filter(|agv| agv.needs_operator).count() as u32,
            busy_agvs: agvs.iter().filter(|agv| agv.is_busy).count() as u32,
            available_agvs: agvs.iter().filter(|agv| agv.absence.is_none()).count() as u32,
            search_rate: (searcher.candidates - candidates_then) as f64 / published_at.elapsed().as_secs_f64(),
            delivered_tasks: self.delivered_tasks,
            agv_statuses: self.agv_statuses,
        };
        let vitals =
            Vitals { statistics: &statistics, summary, agvs: &agvs, keeper, searcher, times: [time_then, shell.now()] };
        let diagnostics = diagnostics::of(&vitals, &shell.node.fully_qualified_name().unwrap_or_default());
        shell.publish(&self.statistics, &statistics);
        shell.publish(&self.diagnostics, &diagnostics);
        self.markers.publish(shell, &agvs);
    }

    fn publish_schedule(&mut self, shell: &mut Shell, dispatcher: &Dispatcher) {
        if let Some(writer) = self.schedule_writer.take_if(|writer| writer.is_finished())
            && let Some(Ok(Err(cause))) = writer.now_or_never()
        {
            shell.log.warn(&format!("the schedule cannot be published: {cause}"));
        }
        if !self.is_schedule_stale
            || self.schedule_writer.is_some()
            || Instant::now() < self.schedule_due
            || dispatcher.needs_replan() && self.schedule_due.elapsed() < PERIOD
        {
            return;
        }
        let (publisher, assignments, unplanned) =
            (self.schedule.clone(), dispatcher.assignments(), dispatcher.unplanned());
        let stamp = convert::time(shell.now().unwrap_or_default());
        // Writing out a whole plan would hold up the starts.
        self.schedule_writer = Some(shell.runtime.spawn_blocking(move || {
            let assignments = assignments.into_iter().map(convert::assignment).collect();
            publisher.publish(&Schedule { stamp, assignments, unplanned })
        }));
        let pause =
            Duration::from_secs_f64(dispatcher.open_tasks() as f64 / SCHEDULED_TASKS_PER_SECOND).max(PERIOD / 2);
        (self.is_schedule_stale, self.schedule_due) = (false, Instant::now() + pause);
    }
}
