//! One vehicle: brings what it has been told in line with its job and its way.
//!
//! Nothing here waits for one particular message. Each turn compares the last state with what should be, and sends
//! what is missing. So a message may be lost or repeated. Those of one sender do keep their order, as MQTT promises.

mod pause;
mod repeats;
mod review;
mod riding;
mod sending;
mod stopping;

use pause::Pause;
use repeats::Repeats;

use super::job::{Answer, Job, Setback};
use super::link::{News, VehicleLink};
use super::order::{OrderProgress, SentOrder};
use super::outbox::{Effect, Outbox};
use super::reports::Reports;
use super::site_map::SiteMap;
use super::state::{BadMessage, Connection, ConnectionState, Outage, State, parse};
use super::way::{GrantedWay, ON_THE_WAY_METRES};
use crate::model::{Agv, AgvId, Millis, Vda5050Settings, VehicleType, limits};
use crate::protocol::{Activity, BootId, Command, CommandKind, FleetMode};
use crate::roadmap::{NodeId, Permit};
use crate::traffic::WayGrant;

/// A message that has not arrived after this long never will.
const LONGEST_TRANSIT: Millis = Millis(1_500);
/// Traffic control takes a second to notice that a vehicle has left its way.
const SETTLING: Millis = Millis(1_500);
const AFTER_REFUSAL: Millis = Millis::from_whole_seconds(2);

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

/// The vehicle has ridden to this node, and still reports the map that it has left.
struct MapChange {
    cabin: NodeId,
    repeats: Repeats,
}

pub struct VehicleAdapter {
    settings: Vda5050Settings,
    vehicle_type: VehicleType,
    /// Metres a second.
    speed: f64,
    start_level: u32,
    job: Job,
    link: VehicleLink,
    way: GrantedWay,
    order: Option<SentOrder>,
    outbox: Outbox,
    reports: Reports,
    sent: Sent,
    pause: Pause,
    map_change: Option<MapChange>,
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
    /// It is yet to come under the bridge's control, which the layout does not allow on every lane.
    is_entering: bool,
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

impl VehicleAdapter {
    /// `run` must differ from that of any earlier bridge with the same `job`.
    pub fn new(agv: &Agv, mut job: Job, run: u32, state_timeout: Millis, site_map: &SiteMap, now: Millis) -> Self {
        let never = -Millis::NEVER;
        // Only the scheduler knows where an evacuation leads.
        if job.mode() == FleetMode::Evacuate {
            job.set_mode(FleetMode::Hold, None);
        }
        Self {
            settings: site_map.warehouse.vda5050[&agv.id].clone(),
            vehicle_type: agv.vehicle_type,
            speed: site_map.warehouse.site.speed / agv.pace.factor(),
            start_level: site_map.warehouse.site.level(agv.at),
            link: VehicleLink::new(state_timeout),
            way: GrantedWay::new(now),
            order: None,
            outbox: Outbox::new(format!("{}-{run:08x}", order_prefix(&job))),
            reports: Reports::default(),
            sent: Sent { state_request: never, cancel: never, stop_charging: never, stops: 0 },
            pause: Pause::default(),
            map_change: None,
            deferred: None,
            setback: None,
            refusals: 0,
            unsure_until: never,
            resting_until: never,
            is_on_its_way: false,
            must_abandon_way: false,
            is_entering: true,
            must_stop_charging: false,
            action_waits_since: None,
            skips_first_node: false,
            last_fault: None,
            job,
        }
    }

    /// For a vehicle that an earlier bridge has served, whose last order may still be on its way.
    pub fn doubt_first_states(&mut self, now: Millis) {
        self.unsure_until = now + LONGEST_TRANSIT;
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

    pub fn set_mode(&mut self, mode: FleetMode, evacuation_place: Option<&str>) {
        self.job.set_mode(mode, evacuation_place);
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

    pub fn take_state(&mut self, payload: &[u8], site_map: &SiteMap, now: Millis) {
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
                self.pause.forget();
                self.is_entering = true;
                self.lose_order(Setback::Reboot, now);
            }
            News::State if has_forgotten && self.job.command().is_some() => self.lose_order(Setback::Dropped, now),
            News::State => {}
        }
        let Some(state) = self.link.present_state(now) else { return };
        self.job.follow(&state);
        self.pause.follow(&state);
        if was_taken_over || !state.is_automatic() {
            self.lose_order(Setback::TakenOver, now);
        }
        let progress = self.order.as_mut().map(|order| order.follow(&state, &mut self.way, site_map));
        self.follow_level(&state, site_map);
        let is_barred = !state.has_order() && self.barred_reentry(&state, site_map).is_some();
        self.is_entering = is_barred || !state.is_automatic();
        match progress {
            None | Some(OrderProgress::UnderWay) => {}
            Some(OrderProgress::Complete) => {
                self.order = None;
                self.refusals = 0;
            }
            Some(OrderProgress::Dropped) => self.lose_order(Setback::Dropped, now),
            Some(OrderProgress::Failed(words)) => {
                self.warn(&format!("has failed at an action that the layout requires: {words}"));
                self.lose_order(Setback::Failed(words), now);
            }
            // It has only stopped just before the order came.
            Some(OrderProgress::Refused(_)) if self.is_held(&state, site_map) => self.give_up_order(),
            Some(OrderProgress::Refused(words)) => {
                self.warn(&format!("refuses its order: {words}"));
                // It may be charging still, if each request to stop was lost.
                self.sent.stops = 0;
                self.lose_order(Setback::Refused(words), now);
            }
        }
    }

    pub fn take_command(&mut self, command: &Command, site_map: &SiteMap, now: Millis) {
        // The scheduler repeats a command that gets no answer.
        let Some(state) = self.link.present_state(now) else { return };
        let obstacle = |name: &str| site_map.node_of(name).is_none().then(|| format!("unknown location {name:?}"));
        let has_no_room = command.kind == CommandKind::Transport && state.is_loaded() == Some(true);
        let refusal = self.outage(&state, site_map).map(|(_, reason)| reason);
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

    pub fn take_grant(&mut self, grant: WayGrant, site_map: &SiteMap, now: Millis) {
        if self.way.take_grant(grant, site_map, now) {
            self.give_up_order();
        }
        self.way.set_goal(self.job.goal());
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

    fn outage(&self, state: &State, site_map: &SiteMap) -> Option<Outage> {
        state.outage(self.job.is_pause_ordered()).or_else(|| {
            let reason = match (self.place(state, site_map), &state.agv_position) {
                (Some(_), _) => {
                    self.failed_map_change(state, site_map).or_else(|| self.barred_reentry(state, site_map))?
                }
                (None, Some(position)) => {
                    format!("it is on the map {:?}, which the layout does not have", position.map_id)
                }
                (None, None) => format!("it gives no position, and the layout has no node {:?}", state.last_node_id),
            };
            Some((Activity::Error, limits::clipped(reason)))
        })
    }

    fn barred_reentry(&self, state: &State, site_map: &SiteMap) -> Option<String> {
        let place = self.place(state, site_map).filter(|_| self.is_entering)?;
        let [from, to] =
            site_map.lane_without_reentry(place, ON_THE_WAY_METRES, self.permit())?.map(|end| site_map.id(end));
        Some(format!("the layout allows no reentry between {from:?} and {to:?}: drive it onto a node"))
    }

    fn is_held(&self, state: &State, site_map: &SiteMap) -> bool {
        state.has_field_violation() || self.pause.is_on() || self.outage(state, site_map).is_some()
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
        self.resting_until = now + if setback.may_recur() { AFTER_REFUSAL } else { SETTLING };
        if self.setback != Some(Setback::TakenOver) {
            self.setback = Some(setback);
        }
    }

    fn leave_charger(&mut self) {
        self.must_stop_charging = true;
        if self.order.as_ref().is_some_and(SentOrder::has_released_action) {
            self.give_up_order();
        }
    }
}
