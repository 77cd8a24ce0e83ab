//! What a simulated fleet has achieved, judged by what its AGVs did.

use std::fmt;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::announcements::{Accuracy, Announcements};
use super::traffic::{Congestion, Driven};
use super::{StepKind, TimedStep};
use crate::input::Scenario;
use crate::model::{Millis, TaskId};
use crate::report::count;
use crate::search::Figures;

const STUCK_SHOWN: usize = 5;
const UNDELIVERED_SHOWN: usize = 10;

/// What happened in one simulation.
#[derive(Default)]
pub struct History {
    /// One list for each AGV.
    pub steps: Vec<Vec<TimedStep>>,
    pub announcements: Announcements,
    /// Whether it was given up with tasks still open, as nothing moved any more.
    pub is_stuck: bool,
    /// The tasks that were not delivered, each with the cause. Those that only wait for another come last.
    pub undelivered: Vec<(TaskId, String)>,
    /// The lowest level that any battery has reported.
    pub lowest_battery: Option<f64>,
    /// Present if AGVs took up room.
    pub driven: Option<Driven>,
}

#[derive(Clone, Debug, Default)]
pub struct Results {
    pub agvs: usize,
    pub tasks: usize,
    pub delivered: usize,
    pub outside_window: usize,
    /// The groups that have deadlines.
    pub groups: usize,
    pub late_groups: usize,
    pub lateness: Millis,
    pub worst_lateness: Millis,
    pub empty_travel: Millis,
    /// Driving, loading and unloading, up to the last delivery.
    pub busy: Millis,
    pub charging: Millis,
    pub last_delivery: Millis,
    /// As a plan's. `None` unless all tasks are delivered, and some have a deadline.
    pub score: Option<Millis>,
    pub accuracy: Option<Accuracy>,
    pub congestion: Option<Congestion>,
    /// As in `History`.
    pub undelivered: Vec<(TaskId, String)>,
    pub lowest_battery: Option<f64>,
}

impl Results {
    pub fn of_history(scenario: &Scenario, history: &History) -> Self {
        let results = Self::of(scenario, &history.steps, Millis::ZERO);
        let deliveries = deliveries(&history.steps, Millis::ZERO);
        let tasks = scenario.tasks.iter().zip(&scenario.problem.jobs);
        let groups = tasks.map(|(task, job)| (job.group, &task.id)).into_group_map();
        let error = |tasks: &Vec<&TaskId>| {
            let finish =
                tasks.iter().try_fold(Millis::ZERO, |last, &task| Some(last.max(*deliveries.get(&**task)?)))?;
            history.announcements.error(tasks.iter().copied(), finish)
        };
        let congestion = |driven| Congestion::of(driven, &history.steps, &scenario.warehouse.site, history.is_stuck);
        Self {
            accuracy: Accuracy::of(groups.values().filter_map(error).collect()),
            congestion: history.driven.as_ref().map(congestion),
            undelivered: history.undelivered.clone(),
            lowest_battery: history.lowest_battery,
            ..results
        }
    }

    /// `steps` has one list for each AGV. The scenario's times count from `start`.
    pub fn of(scenario: &Scenario, steps: &[Vec<TimedStep>], start: Millis) -> Self {
        let all = || steps.iter().flatten();
        let time_of = |kind| all().filter(|step| step.kind == kind).map(|step| step.ended - step.began).sum::<Millis>();
        let deliveries = deliveries(steps, start);
        // Over ROS, the AGVs also carry out tasks that other clients send.
        let finishes = || scenario.tasks.iter().filter_map(|task| deliveries.get(&*task.id).copied());
        let problem = &scenario.problem;
        let mut outside_window = 0;
        let mut delays: Vec<Option<Millis>> = vec![None; problem.groups.len()];
        let mut overruns: Vec<Option<Millis>> = vec![None; problem.groups.len()];
        for (task, job) in scenario.tasks.iter().zip(&problem.jobs) {
            let finish = deliveries.get(&*task.id).copied();
            let overrun = finish.filter(|_| job.has_deadline()).map(|finish| finish - job.latest);
            overruns[job.group as usize] = overruns[job.group as usize].max(overrun);
            outside_window += usize::from(finish.is_some_and(|finish| finish < job.earliest || finish > job.latest));
            // A task that was never delivered makes its group late, by a time that nobody knows.
            let delay = finish.map_or(Some(Millis::ZERO), |finish| (finish > job.latest).then(|| finish - job.latest));
            delays[job.group as usize] = delays[job.group as usize].max(delay.filter(|_| job.has_deadline()));
        }
        let last_delivery = deliveries.values().copied().max().unwrap_or_default();
        let work = |step: &TimedStep| match step.kind {
            _ if step.ended - start > last_delivery => Millis::ZERO,
            StepKind::Charging => Millis::ZERO,
            StepKind::Unloading => scenario.warehouse.unload_time,
            _ => step.ended - step.began,
        };
        let has_score = finishes().count() == scenario.tasks.len() && overruns.iter().any(Option::is_some);
        Self {
            agvs: steps.len(),
            tasks: scenario.tasks.len(),
            delivered: finishes().count(),
            outside_window,
            groups: problem.groups.iter().filter(|group| group.has_deadline).count(),
            late_groups: delays.iter().flatten().count(),
            lateness: delays.iter().flatten().copied().sum(),
            worst_lateness: delays.iter().flatten().copied().max().unwrap_or_default(),
            empty_travel: time_of(StepKind::EmptyTrip),
            busy: all().map(work).sum(),
            charging: time_of(StepKind::Charging),
            last_delivery,
            score: has_score.then(|| Figures::of_overruns(overruns.iter().flatten().copied(), Millis::ZERO).score),
            ..Self::default()
        }
    }

    pub fn is_on_time(&self) -> bool {
        self.delivered == self.tasks && self.late_groups == 0
    }
}

/// When each task was delivered, counted from `start`.
fn deliveries(steps: &[Vec<TimedStep>], start: Millis) -> FxHashMap<&str, Millis> {
    steps.iter().flatten().filter(|step| step.delivers).map(|step| (&*step.task_id, step.ended - start)).collect()
}

impl fmt::Display for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let on_time = self.groups - self.late_groups;
        let share = (1e3 * on_time as f64 / self.groups as f64).floor() / 10.0;
        let utilisation = 100.0 * self.busy.seconds() / (self.last_delivery.seconds() * self.agvs as f64).max(1e-3);
        let agvs = count(self.agvs, "AGV");
        let inside = self.delivered - self.outside_window;
        writeln!(
            formatter,
            "{} of {} delivered by {agvs}, {inside} in their windows",
            self.delivered,
            count(self.tasks, "task")
        )?;
        if self.groups == 0 {
            writeln!(formatter, "  no task has a deadline")?;
        } else {
            writeln!(formatter, "  groups on time  {on_time} of {} ({share}%)", self.groups)?;
        }
        if self.groups > 0 && self.delivered > 0 {
            let (all, worst) = (self.lateness.seconds(), self.worst_lateness.seconds());
            let of_which = if self.delivered < self.tasks { ", among the tasks that were delivered" } else { "" };
            writeln!(formatter, "  lateness        {all:.0} s in all, {worst:.0} s at worst{of_which}")?;
        }
        if let Some(score) = self.score {
            writeln!(formatter, "  score           {:.0}", score.seconds())?;
        }
        if let Some(accuracy) = self.accuracy {
            writeln!(formatter, "  announced       {accuracy}")?;
        }
        write!(formatter, "  empty travel    {:.0} s", self.empty_travel.seconds())?;
        if self.charging > Millis::ZERO {
            write!(formatter, "\n  charging        {:.0} s", self.charging.seconds())?;
        }
        if let Some(level) = self.lowest_battery {
            write!(formatter, "\n  lowest battery  {level:.2}")?;
        }
        if self.delivered > 0 {
            let last = self.last_delivery.seconds();
            write!(formatter, "\n  utilisation     {utilisation:.0}% up to the last delivery, at {last:.0} s")?;
        }
        if let Some(congestion) = &self.congestion {
            congestion.fmt(formatter)?;
            let stuck = congestion.stuck.iter().map(|(agv, goal)| format!("AGV {agv:?} cannot reach {goal:?}"));
            let heading = "Nothing moves any more, as there is no room to get past each other";
            write_list(formatter, heading, stuck, STUCK_SHOWN)?;
        }
        let undelivered = self.undelivered.iter().map(|(task, cause)| format!("{task:?}: {cause}"));
        write_list(formatter, "Not delivered", undelivered, UNDELIVERED_SHOWN)
    }
}

/// The first `shown` of the lines, and how many more there are.
fn write_list(
    formatter: &mut fmt::Formatter<'_>,
    heading: &str,
    lines: impl ExactSizeIterator<Item = String>,
    shown: usize,
) -> fmt::Result {
    if lines.len() == 0 {
        return Ok(());
    }
    let more = (lines.len() > shown).then(|| format!("and {} more", lines.len() - shown));
    write!(formatter, "\n{heading}:\n  {}", lines.take(shown).chain(more).join("\n  "))
}
