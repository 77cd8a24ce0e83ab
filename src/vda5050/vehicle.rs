//! One vehicle: brings what it has been told in line with its job and its way.
//!
//! Nothing here waits for one particular message. Each turn compares the last state with what should be, and sends
//! what is missing. So a message may be lost or repeated. Those of one sender do keep their order, as MQTT promises.

use std::sync::Arc;

use super::job::{ActionKind, Answer, Job, Released, Setback};
use super::link::{Link, News};
use super::messages::{Action, Blocking};
use super::order::{Goal, Order, Progress};
use super::outbox::{Effect, Outbox};
use super::reports::Reports;
use super::roadmap::{Permit, Place, Roadmap};
use super::route::Context;
use super::state::{
    ActionStatus, BadMessage, CANCEL, Connection, ConnectionState, Outage, STATE_REQUEST, STOP_CHARGING, State, parse,
};
use super::way::{ON_THE_WAY_METRES, Way};
use crate::model::{Agv, AgvId, Millis, Point, Vda5050Settings, VehicleType, limits};
use crate::protocol::{Activity, AgvStatus, BootId, Command, CommandKind, Load, Pose};
use crate::traffic::{WayGrant, WayRequest};

/// A message that has not arrived after this long never will.
const LONGEST_TRANSIT: Millis = Millis(1_500);
/// Traffic control takes a second to notice that a vehicle has left its way.
const SETTLING: Millis = Millis(1_500);
const AFTER_REFUSAL: Millis = Millis::from_whole_seconds(2);
/// A loaded vehicle gives up after it has refused this many orders in a row.
const MOST_REFUSALS: u32 = 3;
const CANCEL_EVERY: Millis = Millis::SECOND;
const STOP_CHARGING_EVERY: Millis = Millis::from_whole_seconds(2);
/// A vehicle that charges whenever it stands on its contacts never reports a stop.
const MOST_STOPS: u32 = 3;
/// A vehicle is asked for its state after so long without one: while something should happen, and while it charges or
/// is held up. It keeps each request in its state until the next order, so it is asked no more often.
const ASK_WHILE_AT_WORK: Millis = Millis::from_whole_seconds(2);
const ASK_WHILE_WAITING: Millis = Millis::from_whole_seconds(10);
/// An order is not cancelled so few seconds and nodes before its action, as that might stop a lift halfway.
const TOO_NEAR_SECONDS: f64 = 2.0;
const TOO_NEAR_NODES: usize = 3;
/// An action that waits for this long, on a vehicle that has arrived, has been skipped.
const LONGEST_WAIT_FOR_ACTION: Millis = Millis::from_whole_seconds(5);
/// A vehicle with an order counts as on its lane within this many metres, as it may cut a corner or enter a station.
const LEEWAY_METRES: f64 = 1.0;

/// The ROS clock, which windows are in, and a time that is never set, which paces the work.
#[derive(Clone, Copy)]
pub struct Time {
    pub clock: Millis,
    pub steady: Millis,
}

/// When each kind of instant action last went out.
struct Sent {
    state_request: Millis,
    cancel: Millis,
    stop_charging: Millis,
    /// How often the vehicle has been told to stop since it began to charge.
    stops: u32,
}

pub struct Vehicle {
    settings: Vda5050Settings,
    vehicle_type: VehicleType,
    /// Metres a second.
    speed: f64,
    job: Job,
    link: Link,
    way: Way,
    order: Option<Order>,
    outbox: Outbox,
    reports: Reports,
    sent: Sent,
    /// A change that waits for the end of a released action.
    deferred: Option<Command>,
    setback: Option<Setback>,
    refusals: u32,
    /// Only a state from this time on shows what has become of an order that was given up unconfirmed.
    unsure_until: Millis,
    /// No new order goes out before this.
    resting_until: Millis,
    /// Whether the vehicle stood on its way when it last had no order.
    is_on_its_way: bool,
    /// It has lost its order, and may never drive the rest of its way.
    must_abandon_way: bool,
    must_stop_charging: bool,
    /// Since when it has stood at its goal without beginning the action there.
    action_waits_since: Option<Millis>,
    /// It takes the first node of an order as done if that was also its last, and never runs the action there.
    skips_first_node: bool,
    /// The last message that could not be read, which the log has told of.
    last_fault: Option<BadMessage>,
}

/// All orders of one journal begin with this, so it tells whether a vehicle still has one from before a restart.
fn order_prefix(job: &Job) -> String {
    format!("{:08x}", BootId::to_number(job.status().boot_id) as u32)
}

impl Vehicle {
    /// `run` must differ from that of any earlier bridge with the same `job`.
    pub fn new(agv: &Agv, job: Job, run: u32, state_timeout: Millis, roadmap: &Roadmap, now: Millis) -> Self {
        let never = -Millis::NEVER;
        Self {
            settings: roadmap.warehouse.vda5050[&agv.id].clone(),
            vehicle_type: agv.vehicle_type,
            speed: roadmap.warehouse.site.speed / agv.pace.factor(),
            link: Link::new(state_timeout),
            way: Way::default(),
            order: None,
            outbox: Outbox::new(format!("{}-{run:08x}", order_prefix(&job))),
            reports: Reports::default(),
            sent: Sent { state_request: never, cancel: never, stop_charging: never, stops: 0 },
            deferred: None,
            setback: None,
            refusals: 0,
            unsure_until: if job.released().is_some() { now + LONGEST_TRANSIT } else { never },
            resting_until: never,
            is_on_its_way: false,
            must_abandon_way: false,
            must_stop_charging: false,
            action_waits_since: None,
            skips_first_node: false,
            last_fault: None,
            job,
        }
    }

    pub fn id(&self) -> &AgvId {
        &self.job.status().agv_id
    }

    pub fn job(&self) -> &Job {
        &self.job
    }

    pub fn settings(&self) -> &Vda5050Settings {
        &self.settings
    }

    pub fn connection(&self) -> Option<ConnectionState> {
        self.link.connection()
    }

    /// Whether traffic control has been told where it is.
    pub fn has_asked_for_way(&self) -> bool {
        self.reports.has_asked()
    }

    pub fn take_effects(&mut self) -> Vec<Effect> {
        std::mem::take(&mut self.outbox.effects)
    }

    pub fn cut_off(&mut self) {
        self.link.cut_off();
    }

    pub fn take_connection(&mut self, payload: &[u8]) {
        // An empty message only clears the one that the broker has retained.
        if payload.is_empty() {
            return;
        }
        match parse::<Connection>(payload) {
            Ok(connection) => self.link.hear_connection(connection.connection_state),
            Err(fault) => self.note_fault("connection", fault),
        }
    }

    pub fn take_state(&mut self, payload: &[u8], roadmap: &Roadmap, now: Millis) {
        let state: State = match parse(payload) {
            Ok(state) => state,
            Err(fault) => return self.note_fault("state", fault),
        };
        let has_forgotten = self.link.last_state().is_none() && !state.order_id.starts_with(&order_prefix(&self.job));
        let was_taken_over = self.link.last_state().is_some_and(|last| !last.is_automatic());
        match self.link.hear(state, now) {
            News::Outdated => return,
            News::Reboot => {
                self.warn("has restarted");
                self.lose_order(Setback::Reboot, now);
            }
            News::State if has_forgotten && self.job.command().is_some() => self.lose_order(Setback::Dropped, now),
            News::State => {}
        }
        let Some(state) = self.link.present_state(now) else { return };
        self.job.follow(&state);
        if was_taken_over || !state.is_automatic() {
            self.lose_order(Setback::TakenOver, now);
        }
        match self.order.as_mut().map(|order| order.follow(&state, &mut self.way, roadmap)) {
            None | Some(Progress::UnderWay) => {}
            Some(Progress::Complete) => {
                self.order = None;
                self.refusals = 0;
            }
            Some(Progress::Dropped) => self.lose_order(Setback::Dropped, now),
            // It has only stopped just before the order came.
            Some(Progress::Refused(_)) if self.is_held(&state, roadmap) => self.give_up_order(),
            Some(Progress::Refused(words)) => {
                self.warn(&format!("refuses its order: {words}"));
                // It may be charging still, if each request to stop was lost.
                self.sent.stops = 0;
                self.lose_order(Setback::Refused(words), now);
            }
        }
    }

    pub fn take_command(&mut self, command: &Command, roadmap: &Roadmap, now: Millis) {
        // The scheduler repeats a command that gets no answer.
        let Some(state) = self.link.present_state(now) else { return };
        let obstacle = |name: &str| roadmap.node_of(name).is_none().then(|| format!("unknown location {name:?}"));
        let has_no_room = command.kind == CommandKind::Transport && state.is_loaded() == Some(true);
        let refusal = self.outage(&state, roadmap).map(|(_, reason)| reason);
        let refusal = refusal.or(has_no_room.then(|| "it has a load on board".into()));
        let before = self.job.command().map(|command| command.kind);
        if let Answer::AfterAction = self.job.take_command(command, obstacle, refusal) {
            self.deferred = Some(command.clone());
        }
        match (before, self.job.command()) {
            (Some(CommandKind::Charge), None) => self.leave_charger(),
            // What has befallen the vehicle before has no bearing on a new command.
            (None, Some(_)) => {
                self.setback = None;
                self.refusals = 0;
            }
            _ => {}
        }
    }

    pub fn take_grant(&mut self, grant: WayGrant, roadmap: &Roadmap, now: Millis) {
        if self.way.take_grant(grant, roadmap, now) {
            self.give_up_order();
        }
        self.way.set_goal(self.job.goal());
    }

    /// Draws the conclusions from what has come, and gives a request for traffic control if one is due.
    pub fn review(&mut self, roadmap: &Roadmap, now: Millis) -> Option<WayRequest> {
        let state = self.link.present_state(now)?;
        if !self.way.is_valid(now) && self.order.as_ref().is_some_and(Order::has_base_left) {
            self.warn("is stopped, as traffic control has fallen silent");
            self.give_up_order();
        }
        let place = roadmap.place_of(&state, self.settings.map_id.is_none());
        self.watch_action(&state, roadmap, now);
        self.settle(&state, place, roadmap, now);
        self.apply_deferred(&state, place, roadmap, now);
        self.locate(&state, place, roadmap, now);
        let goal = self.job.goal().filter(|_| state.is_automatic());
        self.way.set_goal(goal);
        // Traffic control would take it to stand still, while it may drive on by an order that is being cancelled.
        let may_drive_off = self.order.is_none() && state.is_automatic() && state.base_left() > 0;
        let request = WayRequest {
            agv_id: self.id().clone(),
            point: self.point_on_way(&state, place.filter(|_| !may_drive_off)?, roadmap, now),
            goal: goal.map(String::from),
            way_id: self.way.id(now),
            reached: self.way.reached(),
        };
        self.reports.request_if_due(request, now)
    }

    /// Sends the vehicle what it lacks, and the scheduler its status.
    pub fn act(&mut self, roadmap: &Roadmap, is_online: bool, time: Time) {
        let state = self.link.present_state(time.steady);
        if let Some(effect) = self.reports.note_presence(self.job.status(), state.is_some(), is_online) {
            self.outbox.effects.push(effect);
        }
        if let Some(state) = &state {
            if state.is_automatic() {
                self.cancel_stray_order(state, roadmap, time);
                self.end_charging(state, time);
                self.send_order(state, roadmap, time);
            }
            let status = self.status(state, roadmap);
            self.outbox.effects.extend(self.reports.status_if_due(status, time.clock, time.steady).map(Effect::Status));
        }
        if is_online {
            self.ask_for_state(state, roadmap, time);
        }
    }

    fn warn(&mut self, words: &str) {
        self.outbox.effects.push(Effect::Warning(format!("AGV {:?} {words}", self.id())));
    }

    fn note_fault(&mut self, topic: &str, fault: BadMessage) {
        if self.last_fault.as_ref() != Some(&fault) {
            self.warn(&format!("has sent a {topic} that is ignored: {fault}"));
            self.last_fault = Some(fault);
        }
    }

    fn permit(&self) -> Permit {
        Permit { vehicle_type: self.vehicle_type, is_loaded: self.job.is_loaded() }
    }

    fn outage(&self, state: &State, roadmap: &Roadmap) -> Option<Outage> {
        state.outage().or_else(|| {
            let is_lost = roadmap.place_of(state, self.settings.map_id.is_none()).is_none();
            let reason = || match &state.agv_position {
                Some(position) => format!("it is on the map {:?}, which the layout does not have", position.map_id),
                None => format!("it gives no position, and the layout has no node {:?}", state.last_node_id),
            };
            is_lost.then(|| (Activity::Error, limits::clipped(reason())))
        })
    }

    fn is_held(&self, state: &State, roadmap: &Roadmap) -> bool {
        state.has_field_violation() || self.outage(state, roadmap).is_some()
    }

    fn is_sure(&self) -> bool {
        self.link.heard_at() >= self.unsure_until
    }

    /// Whatever the vehicle still has of the order is then cancelled as a stray one.
    fn give_up_order(&mut self) {
        if let Some(sent_at) = self.order.take().and_then(|order| order.unconfirmed_since()) {
            self.unsure_until = sent_at + LONGEST_TRANSIT;
        }
    }

    fn lose_order(&mut self, setback: Setback, now: Millis) {
        self.must_abandon_way |= self.order.is_some();
        self.give_up_order();
        self.resting_until = now + if matches!(setback, Setback::Refused(_)) { AFTER_REFUSAL } else { SETTLING };
        if self.setback != Some(Setback::TakenOver) {
            self.setback = Some(setback);
        }
    }

    fn leave_charger(&mut self) {
        self.must_stop_charging = true;
        if self.order.as_ref().is_some_and(Order::has_released_action) {
            self.give_up_order();
        }
    }

    fn has_skipped_action(&self, now: Millis) -> bool {
        self.action_waits_since.is_some_and(|since| now - since > LONGEST_WAIT_FOR_ACTION)
    }

    fn watch_action(&mut self, state: &State, roadmap: &Roadmap, now: Millis) {
        let Some(released) = self.job.released().filter(|released| !released.has_begun) else {
            return self.action_waits_since = None;
        };
        if self.has_skipped_action(self.link.heard_at()) {
            self.skips_first_node = true;
            return self.give_up_order();
        }
        let is_on_first_node = state.node_states.is_empty() && state.last_node_sequence_id == 0 && !state.driving;
        let waits = is_on_first_node && state.action_status(&released.action_id) == Some(ActionStatus::Waiting);
        self.action_waits_since =
            (waits && !self.is_held(state, roadmap)).then(|| self.action_waits_since.unwrap_or(now));
    }

    /// How far the vehicle is from the node of its goal.
    fn metres_to_goal(&self, place: Option<Place>, roadmap: &Roadmap) -> Option<f64> {
        Some(roadmap.metres_to_node(place?, roadmap.node_of(self.job.goal()?)?))
    }

    /// Decides what becomes of the job, once the vehicle has no order that could still move the shelf.
    fn settle(&mut self, state: &State, place: Option<Place>, roadmap: &Roadmap, now: Millis) {
        if self.order.is_some() || !self.is_sure() || self.job.released().is_some() && state.is_busy() {
            return;
        }
        let had_command = self.job.command().is_some();
        let is_near = self.metres_to_goal(place, roadmap).is_none_or(|metres| metres <= LEEWAY_METRES);
        self.job.settle_action(state, self.setback.as_ref(), self.has_skipped_action(now), is_near);
        // A person may still take the shelf off, or leave it on.
        if state.is_automatic() || !self.job.is_loaded() {
            match self.setback.take() {
                Some(Setback::Refused(_)) if self.job.is_loaded() && self.refusals + 1 < MOST_REFUSALS => {
                    self.refusals += 1
                }
                Some(setback @ Setback::Refused(_)) if self.job.command().is_some() => {
                    self.job.fail(&setback.to_string())
                }
                Some(setback) => self.job.suffer(&setback, state),
                None => {}
            }
        }
        if had_command && self.job.command().is_none() {
            // A refusal of the change would hide the failure from the scheduler.
            self.deferred = None;
            self.warn(&format!("gives up its command: {}", self.job.status().reason));
        }
    }

    /// Whether the vehicle is at its released action, or about to begin it.
    fn is_near_action(&self, state: &State, place: Option<Place>, roadmap: &Roadmap) -> bool {
        self.job.released().is_some_and(|released| {
            let is_open = state.open_actions().any(|id| id == released.action_id);
            let metres = self.metres_to_goal(place.filter(|_| state.agv_position.is_some()), roadmap);
            let is_near = metres.map_or(state.base_left() <= 1, |metres| metres <= TOO_NEAR_SECONDS * self.speed);
            is_open && (released.has_begun || state.base_left() == 0 || is_near && state.base_left() <= TOO_NEAR_NODES)
        })
    }

    fn apply_deferred(&mut self, state: &State, place: Option<Place>, roadmap: &Roadmap, now: Millis) {
        let Some(command) = self.deferred.take() else { return };
        self.take_command(&command, roadmap, now);
        let is_confirmed = self.order.as_ref().is_some_and(|order| order.unconfirmed_since().is_none());
        if self.deferred.is_some() && is_confirmed && !self.is_near_action(state, place, roadmap) {
            self.give_up_order();
        }
    }

    /// Finds a vehicle that has no order on its way, and notes where it has come to rest.
    fn locate(&mut self, state: &State, place: Option<Place>, roadmap: &Roadmap, now: Millis) {
        self.is_on_its_way = false;
        if self.order.is_some() {
            return;
        }
        let is_at_rest = self.is_sure() && !state.driving && (state.base_left() == 0 || !state.is_automatic());
        // A loaded vehicle that goes on keeps its turn.
        if is_at_rest
            && state.base_left() == 0
            && self.job.released().is_none()
            && std::mem::take(&mut self.must_abandon_way)
            && (self.job.command().is_none() || !state.is_automatic())
        {
            self.way.abandon(now);
        }
        let may_count = is_at_rest && state.is_automatic() && now >= self.resting_until;
        let permit = self.permit();
        self.is_on_its_way = may_count && place.is_some_and(|place| self.way.locate(place, roadmap, permit));
        let is_at = |node: &u32| place.is_some_and(|place| roadmap.metres_to_node(place, *node) <= ON_THE_WAY_METRES);
        match self.job.goal() {
            Some(goal) => {
                let has_arrived = self.is_on_its_way && self.way.lane().is_none() && self.way.leads_to(goal, roadmap);
                if has_arrived && self.job.is_parking() {
                    self.job.finish();
                }
            }
            None => {
                let named = self.job.status().location.as_deref().and_then(|name| roadmap.node_of(name));
                if is_at_rest && named.filter(is_at).is_none() {
                    self.job.set_location(self.way.at().filter(is_at).and_then(|node| roadmap.location_at(node)));
                }
            }
        }
    }

    /// The point that traffic control is told. It recalls an AGV that strays from its line or does not seem to move.
    fn point_on_way(&self, state: &State, place: Place, roadmap: &Roadmap, now: Millis) -> Point {
        let (Some(at), Some(_)) = (self.way.at(), &self.order) else { return place.point };
        let Some(lane) = self.way.lane() else {
            let is_at_node = roadmap.metres_to_node(place, at) <= LEEWAY_METRES;
            return if is_at_node { roadmap.lanes().point(at) } else { place.point };
        };
        let mut place = place;
        if state.driving {
            // Only the count of nodes frees any floor, so this guess need only show that it moves between two states.
            let since = if state.agv_position.is_some() { self.link.heard_at() } else { self.reports.reached_at() };
            let (next, metres) = (roadmap.lanes().point(lane[1]), self.speed * (now - since).seconds());
            place.point = place.point.towards(next, metres / (metres + place.point.distance(next)).max(1e-3));
        }
        let leeway = LEEWAY_METRES + roadmap.bulge(lane, self.permit());
        let nearest = roadmap.nearest_on_lane(place, lane, self.permit());
        nearest.filter(|nearest| nearest.distance(place.point) <= leeway).unwrap_or(place.point)
    }

    /// A stray order is one that the bridge has given up, or one from before its restart. Its base is not granted.
    fn cancel_stray_order(&mut self, state: &State, roadmap: &Roadmap, time: Time) {
        if self.order.is_some() || !state.is_busy() || time.steady - self.sent.cancel < CANCEL_EVERY {
            return;
        }
        let is_cancelling = state.open_actions().any(|id| id.ends_with(CANCEL));
        let has_order = !state.node_states.is_empty()
            || state.open_actions().any(|id| !id.ends_with(STOP_CHARGING) && !id.ends_with(STATE_REQUEST));
        let place = roadmap.place_of(state, self.settings.map_id.is_none());
        let is_spared = self.is_near_action(state, place, roadmap) && !self.has_skipped_action(self.link.heard_at());
        if has_order && !is_cancelling && !is_spared {
            self.sent.cancel = time.steady;
            self.job.note_cancel();
            let action = Action::plain("cancelOrder", self.outbox.new_id() + CANCEL, Blocking::Hard);
            self.outbox.send_instant_action(&action, &self.settings, time.clock);
        }
    }

    fn end_charging(&mut self, state: &State, time: Time) {
        if !state.battery_state.charging {
            self.sent.stops = 0;
        }
        let is_charged = self.job.charge_target().is_some_and(|target| state.battery_level() >= target);
        if is_charged && self.stop_charging(state, time) {
            self.job.finish();
            self.leave_charger();
        }
        // It may still begin to charge by the order that is being cancelled.
        if self.must_stop_charging && self.stop_charging(state, time) && !state.is_busy() && self.is_sure() {
            self.must_stop_charging = false;
        }
    }

    /// Tells the vehicle to stop if that is due, and gives true once there is no more to wait for.
    fn stop_charging(&mut self, state: &State, time: Time) -> bool {
        let is_due = time.steady - self.sent.stop_charging >= STOP_CHARGING_EVERY;
        let is_stopping = state.open_actions().any(|id| id.ends_with(STOP_CHARGING));
        if !state.battery_state.charging || is_due && !is_stopping && self.sent.stops >= MOST_STOPS {
            return true;
        }
        if is_due && !is_stopping {
            self.sent.stop_charging = time.steady;
            self.sent.stops += 1;
            let location = self.job.status().location.as_deref();
            let action = Action::of(&self.settings.stop_charging, self.outbox.new_id() + STOP_CHARGING, location, None);
            self.outbox.send_instant_action(&action, &self.settings, time.clock);
        }
        false
    }

    fn send_order(&mut self, state: &State, roadmap: &Roadmap, time: Time) {
        if self.is_held(state, roadmap) || !self.way.is_valid(time.steady) {
            return;
        }
        // A change that waits must not find the action released once more.
        let kind = self.job.action_due(time.clock).filter(|_| self.deferred.is_none());
        if self.order.is_none() && self.needs_new_order(state, kind, roadmap) && self.stop_charging(state, time) {
            self.order = Some(Order::new(self.outbox.new_id()));
            self.must_stop_charging = false;
        }
        self.extend_order(state, kind, roadmap);
        if let Some(message) = self.order.as_mut().and_then(|order| order.poll_message(time.steady)) {
            self.outbox.send_order(message, &self.settings, time.clock);
        }
    }

    fn needs_new_order(&self, state: &State, action: Option<ActionKind>, roadmap: &Roadmap) -> bool {
        let is_free = self.is_on_its_way && !state.is_busy() && self.job.released().is_none() && self.setback.is_none();
        let may_act = || action.is_some() && self.job.goal().is_some_and(|goal| self.way.leads_to(goal, roadmap));
        is_free && (self.way.milestones().next().is_some() || may_act())
    }

    fn extend_order(&mut self, state: &State, kind: Option<ActionKind>, roadmap: &Roadmap) {
        let (permit, settings) = (self.permit(), &self.settings);
        let goal = self.job.goal().and_then(|location| Some((location, roadmap.node_of(location)?)));
        let target = goal.map(|(_, node)| node);
        let Some(order) = self.order.as_mut().filter(|order| order.is_outdated(&self.way, target)) else { return };
        let Some(place) = roadmap.place_of(state, settings.map_id.is_none()) else { return };
        let action = kind.zip(goal).map(|(kind, (location, _))| {
            let wanted = [&settings.pick, &settings.drop, &settings.start_charging][kind as usize];
            let shelf = self.job.command().and_then(|command| command.shelf.as_deref());
            Action::of(wanted, format!("{}-{}", order.id(), kind.name()), Some(location), shelf)
        });
        let action_id = action.as_ref().map(|action| action.action_id.clone());
        let own_map_id = state.agv_position.as_ref().map_or("map", |position| &position.map_id);
        let context = Context { roadmap, settings, permit, place, own_map_id };
        order.extend(
            &self.way,
            goal.map(|(location, node)| Goal { location, node, action }),
            self.skips_first_node,
            context,
        );
        if let (true, Some(kind), Some(action_id), Some(node)) = (order.has_released_action(), kind, action_id, target)
        {
            self.job.release(Released {
                kind,
                action_id,
                order_id: order.id().into(),
                node_id: roadmap.id(node).into(),
                earlier_order_id: (!order.is_accepted()).then(|| state.order_id.clone()),
                has_begun: false,
                is_cancelled: false,
            });
        }
    }

    /// A state may be lost, and the next that the vehicle sends by itself may be 30 s away.
    fn ask_for_state(&mut self, state: Option<Arc<State>>, roadmap: &Roadmap, time: Time) {
        let now = time.steady;
        let is_ordered = |order: &Order| order.has_base_left() || order.unconfirmed_since().is_some();
        let patience = match &state {
            None => Millis::ZERO,
            Some(_) if !self.is_sure() => (self.unsure_until - self.link.heard_at()).max(Millis::ZERO),
            Some(state) if self.job.charge_target().is_some() || self.is_held(state, roadmap) => ASK_WHILE_WAITING,
            Some(state) if self.order.as_ref().map_or(state.is_busy() || state.driving, is_ordered) => {
                ASK_WHILE_AT_WORK
            }
            Some(state)
                if self.job.released().is_some()
                    || self.sent.stops > 0 && state.battery_state.charging && self.sent.stops < MOST_STOPS =>
            {
                ASK_WHILE_AT_WORK
            }
            Some(_) => Millis::NEVER,
        };
        // Two requests fit in before the vehicle counts as silent.
        let patience = patience.min(self.link.timeout() - ASK_WHILE_AT_WORK.scaled(2.0));
        let is_due = now - self.link.heard_at() >= patience && now - self.sent.state_request >= ASK_WHILE_AT_WORK;
        if is_due && self.link.last_state().is_none_or(State::is_automatic) {
            self.sent.state_request = now;
            let action = Action::plain("stateRequest", self.outbox.new_id() + STATE_REQUEST, Blocking::None);
            self.outbox.send_instant_action(&action, &self.settings, time.clock);
        }
    }

    fn status(&self, state: &State, roadmap: &Roadmap) -> AgvStatus {
        let mut status = self.job.status().clone();
        let place = roadmap.place_of(state, self.settings.map_id.is_none());
        status.pose = place.map(|place| Pose { point: place.point, ..state.pose().unwrap_or_default() });
        status.battery = Some(state.battery_level());
        // An empty vehicle is not passed on as such. After a failure, that would say that the shelf is at its pickup.
        if state.is_loaded() == Some(true) && status.activity != Activity::ToPickup {
            status.load = Load::Shelf;
        }
        let charges_unasked = state.battery_state.charging && !self.must_stop_charging && self.sent.stops == 0;
        if status.activity == Activity::Idle && charges_unasked && roadmap.warehouse.battery.is_some() {
            status.activity = Activity::Charging;
        }
        if let Some(outage) = self.outage(state, roadmap) {
            (status.activity, status.reason) = outage;
        }
        status
    }
}
