//! One turn of the loop: events in, then planning, what is due, the commit, and effects out.

use std::sync::Arc;
use std::time::Duration;

use super::host::{
    Applied, CallReply, Effect, Event, Host, Latency, OperatorCommand, OperatorReply, Query, StoredTask, TaskReply,
};
use super::planning::Planning;
use super::publisher::Publisher;
use super::quotes::{Question, Quotes};
use super::recap::Recap;
use super::site_updates::{Outcomes, SiteUpdates};
use crate::dispatch::{
    AgvLinkView, Answer, Config, DeviceKind, DeviceRequest, Dispatcher, LEAST_CLOCK_STEP, LogLine, OperatorError,
    Output, View,
};
use crate::model::{Millis, TaskId};
use crate::protocol::{EvacuationPlaces, FleetMode, Request};
use crate::site::Warehouse;
use crate::store::{Database, Store, StoreError, StoreHealth};

/// A flood of messages is read for this long at a time, with a commit and the due starts in between.
const LONGEST_BATCH: Duration = Duration::from_millis(4);
/// How often to try a commit that has failed, and to look for new subscribers after a restart.
const POLL_EVERY: Duration = Duration::from_millis(200);

/// Since the runtime was opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub agv_statuses: u64,
    pub delivered_tasks: u64,
    /// Counts up whenever a task or an assignment has changed.
    pub schedule_changes: u64,
}

/// When the runtime needs its next turn if no event comes first: at whichever of the two comes sooner.
pub struct NextTurn {
    pub after_steady_time: Option<Duration>,
    pub at_fleet_time: Millis,
}

/// Owns the dispatcher and its state file. Everything reaches the dispatcher as an [`Event`].
///
/// A host calls [`turn`](Self::turn) whenever an event has arrived or [`next_turn`](Self::next_turn) has come.
pub struct Runtime {
    dispatcher: Dispatcher,
    store: Store,
    publisher: Publisher,
    planning: Planning,
    recap: Option<Recap>,
    site_updates: SiteUpdates,
    /// The last readings of the fleet's and of the steady clock.
    last_times: Option<(Millis, Duration)>,
    /// These are answered after the commit.
    operator_replies: Outcomes,
    calls: Vec<(Vec<Answer>, CallReply)>,
    task_queries: Vec<(TaskId, TaskReply)>,
    quotes: Quotes,
    counters: Counters,
}

impl Runtime {
    /// Resumes from `database`, which may be new.
    pub fn open(database: Database, warehouse: Arc<Warehouse>, config: Config) -> Result<Self, StoreError> {
        let (store, dispatcher) = Store::open(database, warehouse, config)?;
        let view = dispatcher.view().expect("the store has written all");
        let recent_news = view.tasks_with_recent_news();
        let has_resumed = view.open_tasks() > 0 || !recent_news.is_empty();
        Ok(Self {
            dispatcher,
            store,
            publisher: Publisher::default(),
            planning: Planning::default(),
            recap: has_resumed.then(|| Recap::new(recent_news)),
            site_updates: SiteUpdates::default(),
            last_times: None,
            operator_replies: Vec::new(),
            calls: Vec::new(),
            task_queries: Vec::new(),
            quotes: Quotes::default(),
            counters: Counters::default(),
        })
    }

    pub fn turn(&mut self, host: &mut impl Host) {
        let began = host.steady_time();
        let may_have_unread_events = self.receive(host);
        self.planning.go_on(&mut self.dispatcher, host);
        let due_start = self.dispatcher.time_to_next_start().filter(|&time| time <= Millis::ZERO);
        self.dispatcher.tick(may_have_unread_events);
        if let Some(site_update) = self.site_updates.poll(&self.dispatcher, &mut self.operator_replies) {
            host.perform(Effect::SiteUpdate(site_update));
        }
        self.repeat_news_after_restart(host);
        let output = self.commit(host);
        if let Some((overdue, (_, clock_read_at))) =
            due_start.zip(self.last_times).filter(|_| !output.commands.is_empty())
        {
            let overdue = Duration::from_millis(overdue.0.unsigned_abs());
            host.note_latency(Latency::Start, overdue + (host.steady_time() - clock_read_at));
        }
        self.publisher.publish(output, host);
        self.reply();
        self.quotes.begin_next(&self.dispatcher, host, self.fleet_time());
        host.note_latency(Latency::Turn, host.steady_time() - began);
    }

    pub fn next_turn(&self, host: &impl Host) -> NextTurn {
        let must_poll = self.recap.is_some() || matches!(self.store.health(), StoreHealth::Broken(_));
        let waits = [
            self.planning.next_chance(&self.dispatcher).map(|chance| chance.saturating_sub(host.steady_time())),
            must_poll.then_some(POLL_EVERY),
            self.quotes.can_begin().then_some(Duration::ZERO),
            self.publisher.time_to_next_slice(),
        ];
        NextTurn { after_steady_time: waits.into_iter().flatten().min(), at_fleet_time: self.dispatcher.next_timeout() }
    }

    /// Publishes what is left, before the host stops.
    pub fn finish(self, host: &mut impl Host) {
        self.publisher.finish(host);
    }

    /// `None` while the state file cannot be written, as the state is then ahead of it.
    pub fn view(&self) -> Option<View<'_>> {
        self.dispatcher.view()
    }

    pub fn agv_links(&self) -> Vec<AgvLinkView<'_>> {
        self.dispatcher.agv_links()
    }

    /// This and the next hold even while the state file cannot be written.
    pub fn mode(&self) -> (FleetMode, &EvacuationPlaces) {
        self.dispatcher.mode()
    }

    /// Each device that must be asked, with what it is asked now.
    pub fn device_requests(&self) -> impl Iterator<Item = (&str, DeviceKind, Option<&DeviceRequest>)> {
        self.dispatcher.device_requests()
    }

    pub fn store_health(&self) -> StoreHealth<'_> {
        self.store.health()
    }

    pub fn is_plan_current(&self) -> bool {
        !self.dispatcher.needs_replan() && !self.planning.is_under_way()
    }

    pub fn has_unsent_statuses(&self) -> bool {
        self.publisher.time_to_next_slice().is_some()
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// Handles events until there are no more. Gives true if it had to stop sooner, as the batch's time was up.
    fn receive(&mut self, host: &mut impl Host) -> bool {
        let deadline = host.steady_time() + LONGEST_BATCH;
        loop {
            let events = host.receive();
            self.read_clock(host);
            if events.is_empty() {
                return false;
            }
            events.into_iter().for_each(|event| self.handle(event));
            if host.steady_time() >= deadline {
                return true;
            }
        }
    }

    fn read_clock(&mut self, host: &impl Host) {
        let Some(now) = host.fleet_time() else { return };
        let steady = host.steady_time();
        let last_times = self.last_times.replace((now, steady));
        // Simulated time may run at any speed, so only its going back shows that it was set.
        if let Some((before, steady_before)) = last_times.filter(|_| !self.dispatcher.config().is_simulated_time) {
            let step = now - before - Millis((steady - steady_before).as_millis() as i64);
            if step.abs() > LEAST_CLOCK_STEP {
                self.dispatcher.clock_jumped(step);
            }
        }
        self.dispatcher.set_time(now);
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Request(request) => drop(self.answer(request)),
            Event::Call(request, reply) => {
                let answers = self.answer(request);
                self.calls.push((answers, reply));
            }
            Event::Status(status) => {
                self.counters.agv_statuses += 1;
                self.dispatcher.handle_status(status);
            }
            Event::EquipmentRequest(request) => self.dispatcher.handle_equipment_request(request),
            Event::DeviceReport(report) => _ = self.dispatcher.handle_device_report(report),
            Event::DeviceCall(report, reply) => reply(self.dispatcher.handle_device_report(report)),
            Event::SearchResult(solution) => self.planning.take_search_result(solution),
            Event::Planned(step) => self.planning.take_step(step),
            Event::Quoted(quote) => self.quotes.finish(quote, self.fleet_time()),
            Event::SiteUpdated(result) => {
                self.site_updates.finish(result, &mut self.dispatcher, &mut self.operator_replies)
            }
            Event::Operator(command, reply) => self.operate(command, reply),
            Event::Query(Query::Backup(reply)) => reply(self.store.back_up()),
            Event::Query(Query::Device(name, reply)) => reply(self.dispatcher.read_device(&name)),
            Event::Query(Query::Task(id, reply)) => self.task_queries.push((id, reply)),
            Event::Query(Query::Quote(request, reply)) => {
                self.quotes.ask(Question { request, reply }, self.fleet_time())
            }
            Event::Rival(rival) => self.dispatcher.set_rival(rival),
            Event::Reconfigure { config, status_rate } => {
                self.dispatcher.reconfigure(config);
                self.publisher.set_status_rate(status_rate);
            }
        }
    }

    fn answer(&mut self, request: Request) -> Vec<Answer> {
        let no_room = self.store.reserve_for(&request, self.dispatcher.open_tasks()).map(StoreError::to_string);
        self.dispatcher.handle_request(request, no_room.as_deref())
    }

    fn operate(&mut self, command: OperatorCommand, reply: OperatorReply) {
        let dispatcher = &mut self.dispatcher;
        let may_change_ways = matches!(command, OperatorCommand::Close(_) | OperatorCommand::Reopen { .. });
        let result = match command {
            OperatorCommand::SetPaused(is_paused) => {
                dispatcher.set_paused(is_paused);
                Ok(())
            }
            OperatorCommand::SetMode(mode) => {
                dispatcher.set_mode(mode);
                Ok(())
            }
            OperatorCommand::SetInService { agv, in_service } => dispatcher.set_in_service(&agv, in_service),
            OperatorCommand::Settle(settlement) => dispatcher.settle(&settlement),
            OperatorCommand::Close(closure) => dispatcher.close(closure),
            OperatorCommand::Reopen { name, like } => dispatcher.reopen(&name, like.as_ref()),
            OperatorCommand::ReloadScenario => return self.site_updates.reload(reply),
            OperatorCommand::SetShelf { shelf, location } => dispatcher.set_shelf(&shelf, location.as_deref()),
        };
        if may_change_ways && result.is_ok() {
            self.site_updates.reply_once_current(reply);
        } else {
            self.operator_replies.push((result, reply));
        }
    }

    fn repeat_news_after_restart(&mut self, host: &impl Host) {
        let Some(recap) = &mut self.recap else { return };
        let now = host.steady_time();
        self.dispatcher.announce_all(&recap.take_due(now, host.status_subscribers()));
        self.recap.take_if(|recap| recap.is_over(now));
    }

    fn commit(&mut self, host: &mut impl Host) -> Output {
        let was_broken = matches!(self.store.health(), StoreHealth::Broken(_));
        let mut output = self.dispatcher.commit(|changes| {
            let began = host.steady_time();
            let result = self.store.commit(changes);
            host.note_latency(Latency::Commit, host.steady_time() - began);
            result
        });
        if let StoreHealth::Broken(cause) = self.store.health() {
            output
                .log
                .push(LogLine::Warning(format!("the state file cannot be written, so nothing new starts: {cause}")));
        } else if was_broken {
            output.log.push(LogLine::Info("the state file can be written again".into()));
        }
        self.recap.iter_mut().for_each(|recap| recap.note(&output.statuses));
        self.counters.delivered_tasks += output.deliveries;
        let has_news = !(output.statuses.is_empty() && output.assignments.is_empty() && output.departed.is_empty());
        self.counters.schedule_changes += u64::from(has_news);
        output
    }

    fn reply(&mut self) {
        let is_stored = self.view().is_some();
        for (result, reply) in self.operator_replies.drain(..) {
            reply(match result {
                Ok(()) if is_stored => Ok(Applied::AndStored),
                Ok(()) => Ok(Applied::InMemoryOnly),
                Err(error) if is_stored || !error.tells_of_state() => Err(error),
                Err(_) => Err(OperatorError::StateNotStored),
            });
        }
        for (answers, reply) in std::mem::take(&mut self.calls) {
            reply(self.stored_answers(answers));
        }
        for (id, reply) in std::mem::take(&mut self.task_queries) {
            reply(self.stored_task(&id));
        }
    }

    fn stored_answers(&self, mut answers: Vec<Answer>) -> Option<Vec<Answer>> {
        let Some(view) = self.view() else {
            return (!answers.iter().any(Answer::tells_of_state)).then_some(answers);
        };
        answers.iter_mut().for_each(|answer| answer.add_plan(view));
        Some(answers)
    }

    /// While the state is ahead of the file, this answers from the file.
    fn stored_task(&self, id: &TaskId) -> Result<Option<StoredTask>, StoreError> {
        if let Some(view) = self.view() {
            return Ok(view.task(id).zip(view.task_status(id)).map(|(task, status)| StoredTask { task, status }));
        }
        let Some(record) = self.store.read_task(id)? else { return Ok(None) };
        let mut status = record.status(self.fleet_time());
        if !status.state.has_ended() {
            status.reason = "this is the last state that was stored, as the state file cannot be written".into();
        }
        Ok(Some(StoredTask { task: record.version.with_absolute_window(), status }))
    }

    fn fleet_time(&self) -> Millis {
        self.last_times.map_or(Millis::ZERO, |(time, _)| time)
    }

    #[cfg(test)]
    pub fn database(&self) -> &Database {
        self.store.database()
    }

    /// What is left after a crash.
    #[cfg(test)]
    pub fn into_database(self) -> Database {
        self.store.into_database()
    }
}
