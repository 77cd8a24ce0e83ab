//! How the fleet gives, follows, changes and ends orders, and which commands it sends for them.

use super::agv::{AgvState, ChargingEnd};
use super::order::{Change, Order, PendingChange};
use super::order_state::{OrderEnd, OrderEvent, OrderStage, OrderState, Transition};
use super::pace::Driving;
use super::reading::{self, ChangeAnswer, Reading};
use super::{AgvKey, Fleet};
use crate::dispatch::Context;
use crate::dispatch::tasks::OpenTask;
use crate::model::{LocationId, Millis, RequestId, TaskId};
use crate::protocol::{Command, CommandId, CommandKind, OrderKind};
use crate::site::Site;

/// The names of stops begin with these.
const CHARGE: &str = "charge";
const PARK: &str = "park";
const REPEAT_EVERY: Millis = Millis(500);
/// A task fails once each AGV that could do it has refused or failed it this often.
const MOST_REFUSALS: u32 = 3;
/// A task waits for an unavailable AGV that could do it, until another has refused it this often. That takes minutes.
const MOST_REFUSALS_WHILE_WAITING: u32 = 8;
const _: () = assert!(MOST_REFUSALS <= MOST_REFUSALS_WHILE_WAITING);

pub struct EndedOrder {
    pub order: Order,
    pub end: OrderEnd,
    /// The driving time of a transport at the site's speed. `None` if its real time says nothing, as it was disturbed.
    pub nominal_driving: Option<Millis>,
}

impl Fleet {
    pub fn order_transport(&mut self, key: AgvKey, task: &OpenTask, context: &Context) {
        let site = context.site();
        let [wait_to_load, wait_to_unload] = task.trip.ends.map(|end| has_handshake(site.name(end), context));
        let command = Command {
            wait_to_load,
            wait_to_unload,
            id: self.next_command_id(context),
            kind: CommandKind::Transport,
            task_id: task.id().clone(),
            pickup: site.name(task.trip.ends[0]).into(),
            dropoff: site.name(task.trip.ends[1]).into(),
            earliest: task.earliest(),
            shelf: task.task().shelf.clone(),
            ..Command::default()
        };
        self.give_order(key, OrderKind::Transport(task.id().clone()), command, context);
        let state = &mut self.agvs[key];
        state.nominal_driving =
            (!state.is_between_locations).then(|| task.trip.driving_time(state.at(), state.site(context)));
    }

    pub fn order_charge(&mut self, key: AgvKey, charger: LocationId, charge_to: f64, context: &Context) {
        let command = self.command_to_go(CommandKind::Charge, CHARGE, charger, context);
        self.give_order(key, OrderKind::Charge, Command { charge_to, ..command }, context);
        self.agvs[key].level_before_charging = self[key].battery_level(&context.warehouse);
    }

    pub fn order_parking(&mut self, key: AgvKey, place: LocationId, context: &Context) {
        let command = self.command_to_go(CommandKind::Park, PARK, place, context);
        self.give_order(key, OrderKind::Park, command, context);
    }

    /// A command that is about no task. It gets a name of its own, by which the AGV reports it.
    fn command_to_go(&mut self, kind: CommandKind, name: &str, to: LocationId, context: &Context) -> Command {
        let id = self.next_command_id(context);
        let to = context.site().name(to);
        let task_id = format!("{name}-{}", id.0).into();
        Command { id, kind, task_id, pickup: to.into(), dropoff: to.into(), ..Command::default() }
    }

    fn give_order(&mut self, key: AgvKey, kind: OrderKind, command: Command, context: &Context) {
        let state = &mut self.agvs[key];
        let status = state.link.status().expect("only an AGV that has reported gets work");
        let order = Order {
            kind,
            state: OrderState::Active(OrderStage::Sent),
            pending_change: None,
            moved_window: None,
            is_revoked: false,
            boot_id: status.boot_id,
            reuses_finished_id: status.finished_task_id.as_ref() == Some(&command.task_id),
            command: Command { agv_id: state.id().clone(), start: context.now, ..command },
        };
        state.repeat_command_at = context.now;
        state.nominal_driving = None;
        state.watchdog = None;
        state.level_before_charging = None;
        let record = self.record_mut(key);
        record.order = Some(order);
        record.withdrawn_order = None;
    }

    /// An id is at least the time in milliseconds, so that ids still rise if the state file is replaced.
    fn next_command_id(&mut self, context: &Context) -> CommandId {
        self.last_command_id = CommandId((self.last_command_id.0 + 1).max(context.now.0.max(0) as u64));
        self.last_command_id
    }

    /// The command to send or repeat now, if the AGV has one that it has not answered.
    ///
    /// A silent AGV is sent none. It may come back with its memory wiped, and would take an old command for new.
    pub fn poll_command(&mut self, key: AgvKey, context: &Context) -> Option<Command> {
        let state = &self[key];
        let status = state.link.status().filter(|_| !state.link.is_silent(context))?;
        let order = state.order().filter(|order| order.is_active() || order.is_cancelled_in_dispute())?;
        let boot_id = order.boot_id;
        let may_be_changed = order.is_confirmed() || order.is_disputed();
        let has_unsent_change = order.pending_change.is_some() && order.change_command().is_none();
        let command = if may_be_changed && has_unsent_change {
            self.make_change_command(key, context)
        } else if context.now < state.repeat_command_at {
            return None;
        } else if may_be_changed {
            order.change_command().filter(|change| status.command_id != Some(change.id))?.clone()
        } else {
            order.command.clone()
        };
        self.agvs[key].repeat_command_at = context.now + REPEAT_EVERY;
        Some(Command { boot_id, ..command })
    }

    fn make_change_command(&mut self, key: AgvKey, context: &Context) -> Command {
        let id = self.next_command_id(context);
        let vehicle = self[key].at_safe_pace(context);
        let Order { command, pending_change, moved_window, .. } = self.order_mut(key);
        moved_window.iter_mut().for_each(|moved| moved.has_been_tried = true);
        let pending = pending_change.as_mut().expect("a change is pending");
        let (kind, dropoff, earliest) = match &pending.change {
            // The shelf of a cancelled task goes back to where it was picked up.
            Change::Cancel | Change::Stop => (CommandKind::Abort, command.pickup.clone(), None),
            Change::Window => (CommandKind::Redirect, command.dropoff.clone(), command.earliest),
            Change::Update(version) => {
                let site = context.site().of_type(vehicle.vehicle_type);
                (CommandKind::Redirect, entrance(&version.task.dropoff, command, site).into(), version.earliest())
            }
        };
        let wait_to_unload = command.kind == CommandKind::Transport && has_handshake(&dropoff, context);
        // An ABORT of a charging stop asks for no more charge.
        let change = Command {
            id,
            kind,
            dropoff,
            earliest,
            wait_to_unload,
            start: context.now,
            charge_to: 0.0,
            ..command.clone()
        };
        pending.command = Some(change.clone());
        let AgvState { watchdog, record, .. } = &mut self.agvs[key];
        if let Some((watchdog, order)) = watchdog.as_mut().zip(record.order.as_ref()) {
            watchdog.allow_for_change(order, &change.dropoff, &vehicle, context);
        }
        change
    }

    /// The change goes out with the next [`Self::poll_command`] after the AGV has confirmed its order.
    pub fn ask_for_change(&mut self, key: AgvKey, change: Change, request_id: Option<RequestId>) {
        self.order_mut(key).pending_change = Some(PendingChange { change, request_id, command: None });
    }

    /// Has the AGV told of a window that has moved with the clock, if it can be told and no other change is pending.
    pub fn tell_of_moved_window(&mut self, key: AgvKey) {
        let is_due = |order: &Order| {
            let is_untried = order.moved_window.is_some_and(|moved| !moved.has_been_tried);
            is_untried && order.is_active() && order.pending_change.is_none()
        };
        if self[key].record.echoes_commands && self[key].order().is_some_and(is_due) {
            self.ask_for_change(key, Change::Window, None);
        }
    }

    /// Has the AGV sent an `ABORT`, if it takes one and has none pending.
    pub fn ask_to_stop(&mut self, key: AgvKey) {
        if self[key].record.echoes_commands && self[key].order().is_some_and(|order| order.pending_change.is_none()) {
            self.ask_for_change(key, Change::Stop, None);
        }
    }

    /// With no `time`, it charges on until it is charged.
    pub fn set_charging_end(&mut self, key: AgvKey, time: Option<Millis>) {
        if self[key].may_leave_charger() {
            self.agvs[key].charging_end = time.map_or(ChargingEnd::WhenCharged, ChargingEnd::At);
        }
    }

    pub fn end_charging_if_due(&mut self, key: AgvKey, now: Millis) {
        if matches!(self[key].charging_end, ChargingEnd::At(time) if time <= now) {
            self.agvs[key].charging_end = ChargingEnd::Asked;
            self.ask_to_stop(key);
        }
    }

    /// The AGV whose present charging or parking stop has this name, or whose last cancelled one had.
    pub fn find_stop(&self, name: &TaskId) -> Option<AgvKey> {
        let has_it = |state: &AgvState| state.stop_id() == Some(name) || state.cancelled_stop.as_ref() == Some(name);
        let is_name_of_stop = [CHARGE, PARK].iter().any(|kind| name.starts_with(kind));
        is_name_of_stop.then(|| self.iter().find(|(_, state)| has_it(state)))?.map(|(key, _)| key)
    }

    pub fn note_cancelled_stop(&mut self, key: AgvKey, name: TaskId) {
        self.agvs[key].cancelled_stop = Some(name);
    }

    pub fn take_pending_change(&mut self, key: AgvKey) -> Option<PendingChange> {
        self[key].order()?.pending_change.as_ref()?;
        self.order_mut(key).pending_change.take()
    }

    /// What the AGV's newest status says to the pending change.
    pub fn answer_to_change(&self, key: AgvKey) -> Option<ChangeAnswer> {
        reading::answer_to_change(self[key].order()?, self[key].link.status()?)
    }

    /// Makes the `REDIRECT` that has gone out part of the order. Gives the change that it was for.
    pub fn accept_redirect(&mut self, key: AgvKey) -> PendingChange {
        self.ignore_pace_of_order(key);
        let order = self.order_mut(key);
        let mut pending = order.pending_change.take().expect("a change is pending");
        let redirect = pending.command.take().expect("a REDIRECT has gone out");
        order.command.id = redirect.id;
        order.command.dropoff = redirect.dropoff;
        order.command.earliest = redirect.earliest;
        order.command.wait_to_unload = redirect.wait_to_unload;
        order.moved_window.take_if(|moved| moved.has_been_tried);
        pending
    }

    /// The AGV's present order has been disturbed, so the time that it takes says nothing about the AGV's pace.
    pub fn ignore_pace_of_order(&mut self, key: AgvKey) {
        self.agvs[key].nominal_driving = None;
    }

    /// Moves the order on by what the AGV's newest status says. Gives the order if it has ended.
    pub fn follow_status(&mut self, key: AgvKey, context: &Context) -> Option<EndedOrder> {
        let state = &mut self.agvs[key];
        let status = state.link.status()?;
        let reading = match state.order() {
            Some(order) => reading::read(order, status),
            None if reading::is_busy_unasked(status) => Reading::Mismatch,
            None => Reading::NoNews,
        };
        let is_mismatch = matches!(reading, Reading::Mismatch);
        state.mismatch_since = is_mismatch.then(|| state.mismatch_since.unwrap_or(context.now));
        let Reading::Event(event) = reading else { return None };
        self.apply(key, event, context)
    }

    /// The only place where an order changes its state or ends. Gives the order if it has ended.
    pub fn apply(&mut self, key: AgvKey, event: OrderEvent, context: &Context) -> Option<EndedOrder> {
        let order = self[key].order()?;
        match order.state.on(event, order.answers_for_a_shelf()) {
            Transition::Unchanged => None,
            Transition::To(next) => {
                // An AGV that has restarted and still carries its order out has it under a new boot id.
                let reported_boot = self[key].link.status().and_then(|status| status.boot_id);
                let boot_id = if matches!(next, OrderState::Active(_)) { reported_boot } else { order.boot_id };
                // Most statuses change nothing, and must not cost a write to the disk.
                if next != order.state || boot_id != order.boot_id {
                    let order = self.order_mut(key);
                    order.state = next;
                    order.boot_id = boot_id;
                }
                None
            }
            Transition::End(end) => Some(self.end_order(key, end, context)),
        }
    }

    fn end_order(&mut self, key: AgvKey, end: OrderEnd, context: &Context) -> EndedOrder {
        let order = self.record_mut(key).order.take().expect("the AGV has an order");
        self.revoked.remove(&key);
        let state = &mut self.agvs[key];
        state.mismatch_since = None;
        let has_left_early = state.charging_end == ChargingEnd::Asked;
        state.charging_end = if has_left_early { ChargingEnd::Fixed } else { ChargingEnd::WhenCharged };
        if order.is_confirmed() || end == OrderEnd::Completed {
            state.is_between_locations = end != OrderEnd::Completed;
        }
        // An AGV that stays on a dead charger is known not to charge there.
        if !state.has_stopped_charging() {
            state.watchdog = None;
        }
        let is_parking = order.kind == OrderKind::Park;
        let backoff = if is_parking { &mut state.parking_backoff } else { &mut state.backoff };
        match end {
            OrderEnd::Completed => {
                backoff.note_success();
                let locations = &context.site().locations;
                let named = state.link.status().and_then(|status| locations.get(status.location.as_ref()?));
                state.agv.at = named.or_else(|| locations.get(&order.command.dropoff)).unwrap_or(state.agv.at);
            }
            _ if is_parking => backoff.note_failure(context.now),
            OrderEnd::Returned(_) => backoff.note_failure(context.now),
            OrderEnd::Aborted | OrderEnd::Withdrawn => {}
        }
        EndedOrder { order, end, nominal_driving: state.nominal_driving.take() }
    }

    /// Tells whether the AGV has shown itself to be slower or faster than the plan assumes.
    pub fn learn_pace(&mut self, key: AgvKey, driving: Driving, context: &Context) -> bool {
        let (before, configured) = (self[key].learnt_pace(), self[key].configured_pace());
        self.record_mut(key).pace.learn(configured, driving, context.has_capacities());
        self[key].learnt_pace() != before
    }

    /// Whether to give up on a task that `refuser` has just refused or failed.
    pub fn have_all_refused(&self, task: &OpenTask, refuser: AgvKey, context: &Context) -> bool {
        let refusals = |state: &AgvState| task.record.refusals_by(state.id());
        let waits_for_the_unavailable = refusals(&self[refuser]) < MOST_REFUSALS_WHILE_WAITING;
        let may_yet_do_it = |state: &AgvState| {
            let is_waited_for = waits_for_the_unavailable && !state.is_out_of_service();
            let has_tries_left = refusals(state) < MOST_REFUSALS;
            (state.is_available() || is_waited_for) && has_tries_left && state.can_do(&task.trip, &context.warehouse)
        };
        // The refusal may be due to a change of the site, for which the task waits.
        task.trip.demand.is_ok() && refusals(&self[refuser]) >= MOST_REFUSALS && !self.agvs.values().any(may_yet_do_it)
    }

    pub(super) fn order_mut(&mut self, key: AgvKey) -> &mut Order {
        self.record_mut(key).order.as_mut().expect("the AGV has an order")
    }
}

fn has_handshake(location: &str, context: &Context) -> bool {
    context.warehouse.handshake(location).is_some()
}

/// Where a shelf that is under way with `command` is brought to `dropoff`, which may be a station.
fn entrance<'a>(dropoff: &'a str, command: &'a Command, site: &'a Site) -> &'a str {
    let locations = &site.locations;
    if locations.serves(&command.dropoff, dropoff) {
        return &command.dropoff;
    }
    let nearest = || {
        let pickup = locations.get(&command.pickup)?;
        locations
            .entrances(locations.named(dropoff)?)
            .min_by_key(|&at| (site.check_trip(pickup, at).is_err(), site.loaded().time(pickup, at)))
    };
    nearest().map_or(dropoff, |at| locations.name(at))
}
