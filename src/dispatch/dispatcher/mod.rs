//! Passes events between the tasks, the fleet, the places and the planner.
//!
//! This file has the time, the starts and the commit, and `planning.rs` the plan. Each kind of event from outside has its
//! own file: `requests.rs` for clients, `statuses.rs` for AGVs, and `operator.rs`. The other files each have one
//! special case.

mod aside;
mod equipment;
mod intruders;
mod mode;
mod operator;
mod planning;
mod quote;
mod requests;
mod site;
mod stalls;
mod statuses;
mod stops;

use std::sync::Arc;

pub use aside::PlanningStep;
pub use quote::{Quote, Trial};
pub use requests::SMALL_REQUEST;

use super::devices::Devices;
use super::evacuation::Evacuation;
use super::fleet::{AgvKey, Fleet};
use super::listing::{Listing, LocationList};
use super::outbox::{Outbox, Output};
use super::places::{Closures, Places};
use super::planner::{Planner, Start};
use super::saved::{Changes, Header, RestoreError, Saved};
use super::tasks::{Ending, TaskKey, TaskRecord, Tasks};
use super::view::{AgvLinkView, View};
use super::{Config, Context, Facts};
use crate::model::{Millis, TaskId};
use crate::protocol::{FleetMode, TaskState};
use crate::site::Warehouse;

/// A clock that is off by no more than this has only been corrected, and moves no window.
pub const LEAST_CLOCK_STEP: Millis = Millis(500);
/// While statuses go unread, an AGV must be silent for this many times `agv_timeout` before that is believed.
const TIMEOUTS_WHILE_BEHIND: f64 = 3.0;
/// A fleet of more AGVs than this sends so many statuses that it would cost too much to review them all after each.
const LARGE_FLEET: usize = 100;
/// So that is done only this often. An AGV is still reviewed whenever it reports.
const REVIEW_LARGE_FLEET_EVERY: Millis = Millis(100);

/// The order of calls, which the runtime keeps in each turn:
///
/// 1. [`set_time`](Self::set_time), and then the events, such as [`handle_request`](Self::handle_request).
/// 2. At most one step of planning: [`replan`](Self::replan), or the beginning or the end of a search.
/// 3. [`tick`](Self::tick), which does what is due.
/// 4. [`commit`](Self::commit), which has the changes stored and then gives what to publish.
///
/// Nothing that is not stored can get out. Only `commit` gives messages, and [`view`](Self::view) gives
/// nothing while a change waits to be stored.
pub struct Dispatcher {
    context: Context,
    tasks: Tasks,
    fleet: Fleet,
    places: Places,
    devices: Devices,
    planner: Planner,
    outbox: Outbox,
    has_clock: bool,
    is_paused: bool,
    mode: FleetMode,
    evacuation: Evacuation,
    rival: Option<Arc<str>>,
    is_header_unsaved: bool,
    is_scenario_unsaved: bool,
    has_commit_failed: bool,
    /// Since when each turn has left statuses unread.
    behind_since: Option<Millis>,
    /// When all AGVs were last reviewed, and whether a tick has left that out since.
    reviewed_at: Millis,
    is_review_owed: bool,
}

impl Dispatcher {
    /// Fails if the saved state does not fit the site or the clock. `Saved::default()` always fits. What a new
    /// scenario changes is unstored afterwards.
    pub fn restore(warehouse: Arc<Warehouse>, config: Config, saved: Saved) -> Result<Self, RestoreError> {
        let Saved { header, tasks, agvs, shelves, closures, locations, listing } = saved;
        let warnings = locations.compare(&warehouse.site)?;
        let has_open_tasks = tasks.iter().any(|record| !record.state.has_ended());
        if has_open_tasks && header.is_simulated_time != config.is_simulated_time {
            return Err(RestoreError::OtherClock { was_simulated: header.is_simulated_time });
        }
        let open = tasks.iter().filter(|record| !record.state.has_ended());
        let names = open.flat_map(TaskRecord::locations).chain(shelves.iter().map(|(_, at)| at.as_str()));
        let names = names.chain(agvs.iter().filter_map(|(_, record)| record.order.as_ref()?.pending_dropoff()));
        let mut closures = Closures::restore(closures);
        closures.follow_scenario(&locations, &warehouse);
        let warehouse = warehouse.with_closures(closures.all()).map_err(RestoreError::BadClosures)?.with_ids_for(names);
        let is_scenario_unsaved =
            locations != LocationList::of(&warehouse.site) || listing != Some(Listing::of(&warehouse));
        let listed_agvs = listing.as_ref().map(|listing| listing.agvs.clone()).unwrap_or_default();
        let context = Context::new(warehouse, config, header.now);
        let mut dispatcher = Self {
            tasks: Tasks::restore(tasks, shelves, header.revision, header.clock_steps, &context.warehouse)
                .map_err(RestoreError::NoPickup)?,
            fleet: Fleet::restore(agvs, &listed_agvs, header.last_command_id, &context),
            places: Places::with(closures),
            devices: Devices::restore(header.device_claims, header.last_transfer_id, &context),
            context,
            planner: Planner::default(),
            outbox: Outbox::default(),
            has_clock: false,
            is_paused: header.is_paused,
            mode: header.mode,
            evacuation: Evacuation::restore(header.evacuation),
            rival: None,
            is_header_unsaved: false,
            is_scenario_unsaved,
            has_commit_failed: false,
            behind_since: None,
            reviewed_at: -Millis::NEVER,
            is_review_owed: false,
        };
        dispatcher.follow_listing(listing.as_ref(), warnings);
        if is_scenario_unsaved {
            dispatcher.tasks.retrace(&dispatcher.context.warehouse);
        }
        let started = dispatcher.tasks.open().oldest_first().into_iter().filter(|task| !task.is_waiting());
        for task in started {
            let agv = dispatcher.facts().agv_of(task);
            if agv.and_then(|agv| dispatcher.task_of(agv)) != Some(task.key()) {
                return Err(RestoreError::StartedWithoutAgv(task.id().clone()));
            }
        }
        for &agv in dispatcher.fleet.roster().iter() {
            dispatcher.update_places(agv);
            if let Some(key) = dispatcher.task_of(agv) {
                dispatcher.tasks.set_flag(key, dispatcher.facts().flag(&dispatcher.fleet[agv]));
            }
        }
        Ok(dispatcher)
    }

    pub fn config(&self) -> &Config {
        &self.context.config
    }

    pub fn reconfigure(&mut self, config: Config) {
        self.context.config = config;
        self.request_search();
    }

    /// Two schedulers would each send an AGV for the same shelf. So while there is a rival, nothing starts.
    pub fn set_rival(&mut self, rival: Option<Arc<str>>) {
        if self.rival != rival {
            self.rival = rival;
            self.request_search();
        }
    }

    /// A time before the last one is taken as a jump of the clock. After a tiny one, time just stands for that long.
    pub fn set_time(&mut self, now: Millis) {
        if now < self.context.now - LEAST_CLOCK_STEP {
            self.clock_jumped(now - self.context.now);
        }
        let now = now.max(self.context.now);
        if !self.has_clock {
            self.has_clock = true;
            self.tasks.start_clock(now - self.context.now);
            self.devices.shift_times(now - self.context.now);
            self.fleet.start_clock(self.context.now, now);
            self.context.now = now;
            self.stop_repeating_old_commands();
            self.request_search();
        }
        self.context.now = now;
    }

    /// The clock was set by `step`, while no time passed.
    pub fn clock_jumped(&mut self, step: Millis) {
        if step.abs() >= Millis::SECOND {
            self.outbox.warn(format!("the clock has jumped by {step}"));
        }
        self.context.now += step;
        self.is_header_unsaved = true;
        self.behind_since = self.behind_since.map(|since| since + step);
        self.reviewed_at += step;
        self.tasks.shift_times(step);
        self.places.shift_times(step);
        self.devices.shift_times(step);
        self.planner.shift_times(step);
        self.fleet.shift_times(step, self.context.now, |id| {
            self.tasks.record(id).is_some_and(|record| record.version.has_relative_earliest())
        });
        self.request_search();
    }

    /// Does what is due: notices silence, starts tasks, repeats commands and forgets what is old.
    ///
    /// While the caller may have unread statuses, a silent AGV is given more time: its status may be among them.
    pub fn tick(&mut self, may_have_unread_statuses: bool) {
        if !self.has_clock {
            return;
        }
        let now = self.context.now;
        self.behind_since = may_have_unread_statuses.then(|| self.behind_since.unwrap_or(now));
        let patience = self.context.config.agv_timeout.scaled(TIMEOUTS_WHILE_BEHIND);
        let roster = self.fleet.roster();
        self.is_review_owed = roster.len() > LARGE_FLEET && now < self.reviewed_at + REVIEW_LARGE_FLEET_EVERY;
        if !self.is_review_owed {
            self.reviewed_at = now;
        }
        self.review_devices();
        for (agv, time) in self.planner.take_charging_ends() {
            self.fleet.set_charging_end(agv, time);
            self.planner.request_search(&self.context.config);
        }
        for &agv in roster.iter() {
            let is_silence_real = |since: Millis| now - since.max(self.fleet[agv].link.heard_at) > patience;
            if !self.is_review_owed && self.behind_since.is_none_or(is_silence_real) {
                self.review(agv);
            }
            // The command could not go out, and the AGV would then be blamed for not confirming it.
            if !self.has_commit_failed {
                self.start_next(agv);
                self.fleet.end_charging_if_due(agv, now);
            }
            if let Some(command) = self.fleet.poll_command(agv, &self.context) {
                self.outbox.send(command);
            }
        }
        let (planner, facts) = self.planner_and_facts();
        let assignments = planner.follow_progress(facts);
        self.outbox.assign(assignments);
        self.forget_the_old();
        self.review_evacuation();
        self.devices.poll_state(now).into_iter().for_each(|state| self.outbox.tell_of_equipment(state));
    }

    /// The next moment at which `tick` has something to do or a replan falls due, if nothing else happens.
    pub fn next_timeout(&self) -> Millis {
        let moments = self.planner.departures().chain([
            self.planner.replan_due(&self.tasks),
            self.planner.next_check(),
            self.devices.next_review(),
        ]);
        let moments = moments.chain(self.is_review_owed.then_some(self.reviewed_at + REVIEW_LARGE_FLEET_EVERY));
        moments.filter(|&moment| moment > self.context.now).fold(self.fleet.next_timeout(&self.context), Millis::min)
    }

    /// How long until the next start that only waits for its time.
    pub fn time_to_next_start(&self) -> Option<Millis> {
        Some(self.planner.departures().min()? - self.context.now)
    }

    fn start_next(&mut self, agv: AgvKey) {
        let (planner, facts) = self.planner_and_facts();
        match planner.poll_start(agv, facts) {
            None => return,
            Some(Start::Charge { charger, to_level }) => self.fleet.order_charge(agv, charger, to_level, &self.context),
            Some(Start::Park(place)) => self.fleet.order_parking(agv, place, &self.context),
            Some(Start::Stranded) => {
                self.fleet.set_stranded(agv, true, &self.context);
                self.review(agv);
            }
            Some(Start::Task(key)) => {
                self.fleet.order_transport(agv, &self.tasks.open()[key], &self.context);
                self.mark_started(key, agv);
            }
        }
        self.update_places(agv);
    }

    fn mark_started(&mut self, key: TaskKey, agv: AgvKey) {
        let finish = self.places.free_at(&self.fleet[agv], &self.context);
        self.tasks.start(key, self.fleet[agv].id().clone(), finish);
        self.note_progress(agv);
        self.announce(key);
    }

    fn forget_the_old(&mut self) {
        let Context { warehouse, config, now, .. } = &self.context;
        self.tasks.forget(*now - config.keep_finished, warehouse);
        self.places.charger_faults.forget_the_old(*now);
        for (agv, id) in self.fleet.remove_departed(&self.context) {
            self.places.remove(agv);
            self.planner.remove_agv(agv);
            self.devices.release(|claim| claim.agv_id == id, self.context.now);
            self.outbox.note_departure(id);
        }
    }

    /// For sizing work and disk space. What is told to others must come from a [`View`].
    pub fn open_tasks(&self) -> usize {
        self.tasks.open().count()
    }

    /// Has `store` write what has changed, and gives what may then be published.
    ///
    /// If that fails, the changes wait for the next commit, and so does all that would tell of them.
    pub fn commit<E>(&mut self, store: impl FnOnce(&Changes) -> Result<(), E>) -> Output {
        if self.store(store).is_err() {
            self.has_commit_failed = true;
            return self.outbox.withhold();
        }
        if std::mem::take(&mut self.has_commit_failed) && self.has_clock {
            // The assignments were dropped meanwhile, so each AGV gets one from the state that is now stored.
            self.planner.expire_assignments();
            self.replan();
            // This asks for the next turn at once, in which the tasks that were held up start.
            self.planner.invalidate();
        }
        self.outbox.release()
    }

    /// Has `store` write what has changed, and keeps the messages for the next commit.
    pub fn store<E>(&mut self, store: impl FnOnce(&Changes) -> Result<(), E>) -> Result<(), E> {
        if !self.is_stored() {
            store(&self.changes())?;
        }
        self.tasks.mark_saved();
        self.fleet.mark_saved();
        self.places.closures.mark_saved();
        self.devices.mark_saved(self.context.now);
        self.is_header_unsaved = false;
        self.is_scenario_unsaved = false;
        Ok(())
    }

    fn is_stored(&self) -> bool {
        let is_site_unsaved =
            self.is_scenario_unsaved || self.places.closures.unsaved().is_some() || self.devices.is_unsaved();
        !(self.is_header_unsaved || is_site_unsaved || self.tasks.has_unsaved() || self.fleet.has_unsaved())
    }

    fn changes(&self) -> Changes<'_> {
        let shelves = self.tasks.shelves();
        let name_of_place = |shelf| shelves.location(shelf).map(|at| self.context.site().name(at));
        Changes {
            header: Header {
                now: self.context.now,
                is_simulated_time: self.context.config.is_simulated_time,
                is_paused: self.is_paused,
                mode: self.mode,
                evacuation: self.evacuation.places().clone(),
                last_command_id: self.fleet.last_command_id(),
                revision: self.tasks.revision(),
                clock_steps: self.tasks.clock_steps(),
                device_claims: self.devices.claims().into(),
                last_transfer_id: self.devices.last_transfer_id(),
            },
            tasks: self.tasks.unsaved().collect(),
            agvs: self.fleet.unsaved().collect(),
            shelves: shelves.unsaved().iter().map(|shelf| (shelf, name_of_place(shelf))).collect(),
            closures: self.places.closures.unsaved(),
            scenario: self
                .is_scenario_unsaved
                .then(|| (LocationList::of(self.context.site()), Listing::of(&self.context.warehouse))),
        }
    }

    /// `None` while some change is not stored.
    pub fn view(&self) -> Option<View<'_>> {
        self.is_stored().then(|| View {
            facts: self.facts(),
            planner: &self.planner,
            is_paused: self.is_paused,
            #[cfg(test)]
            evacuation: self.evacuation.places(),
            has_clock: self.has_clock,
        })
    }

    pub fn agv_links(&self) -> Vec<AgvLinkView<'_>> {
        self.fleet.iter().map(|(_, agv)| AgvLinkView::of(agv, &self.context)).collect()
    }

    /// Publishes the present status of each of these tasks.
    pub fn announce_all(&mut self, ids: &[TaskId]) {
        for id in ids {
            if let Some(status) = self.facts().task_status(id) {
                self.outbox.tell(status);
            }
        }
    }

    fn announce(&mut self, key: TaskKey) {
        let id = self.tasks.open().get(key).map(|task| task.id().clone());
        self.announce_all(id.as_slice());
    }

    fn end_task(&mut self, key: TaskKey, ending: Ending) {
        let ended = self.end_task_unannounced(key, ending);
        self.announce_all(&ended);
    }

    /// Gives the ids of the task, and of those that end with it.
    fn end_task_unannounced(&mut self, key: TaskKey, ending: Ending) -> Vec<TaskId> {
        let is_at_dropoff = ending.shelf_at == Some(self.tasks.open()[key].trip.dropoff);
        let agv = self.facts().agv_of(&self.tasks.open()[key]);
        let is_delivered = ending.state == TaskState::Delivered;
        if is_delivered {
            self.outbox.count_delivery();
        }
        let ended = self.tasks.end(key, ending, &self.context);
        let is_as_planned = is_at_dropoff && ended.len() == 1;
        match agv.filter(|_| is_delivered) {
            _ if !is_as_planned => self.request_search(),
            Some(agv) => self.note_progress(agv),
            None => self.planner.invalidate(),
        }
        ended
    }

    fn note_progress(&mut self, agv: AgvKey) {
        let (planner, facts) = self.planner_and_facts();
        planner.note_progress(agv, facts);
    }

    fn request_search(&mut self) {
        self.places.invalidate_slots();
        self.planner.request_search(&self.context.config);
    }

    /// Call this whenever an AGV's status or order has changed.
    fn update_places(&mut self, agv: AgvKey) {
        self.places.follow(agv, &self.fleet[agv], &self.context);
    }

    fn task_of(&self, agv: AgvKey) -> Option<TaskKey> {
        Some(self.facts().task_of(&self.fleet[agv])?.key())
    }

    fn starts_nothing(&self) -> bool {
        self.is_paused || self.mode != FleetMode::Run
    }

    fn facts(&self) -> Facts<'_> {
        let is_paused = self.starts_nothing();
        let Self { context, tasks, fleet, places, devices, rival, .. } = self;
        Facts { context, tasks, fleet, places, devices, is_paused, mode: self.mode, rival: rival.as_ref() }
    }

    fn prepare_for_planning(&mut self) -> (&mut Planner, Facts<'_>) {
        self.places.review_slots(&self.tasks, &self.fleet, &self.context);
        self.planner_and_facts()
    }

    fn planner_and_facts(&mut self) -> (&mut Planner, Facts<'_>) {
        let is_paused = self.starts_nothing();
        let Self { context, tasks, fleet, places, devices, rival, planner, .. } = self;
        (planner, Facts { context, tasks, fleet, places, devices, is_paused, mode: self.mode, rival: rival.as_ref() })
    }
}
