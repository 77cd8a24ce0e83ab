//! What the client and the operator do.

use rand::RngExt;

use super::{LONGEST_DELAY, Message, SPILL, SchedulerStorm};
use crate::dispatch::{Settlement, Verdict};
use crate::model::{AgvId, LocationId, Millis, Task};
use crate::protocol::Request;
use crate::runtime::{Event, OperatorCommand, Query, Reply};
use crate::sim::faults::agv::index_of;
use crate::sim::faults::checks::Answer;
use crate::sim::faults::site::{DROPPED, TASK_LOCATIONS};
use crate::sim::harness::log;

impl SchedulerStorm {
    pub(super) fn send_new_work(&mut self) {
        let clock = self.clock();
        let request = match self.random.random_range(0..200) {
            0..20 => Some(self.client.random_request(clock, &mut self.random)),
            20 => self.client.urgent_request(&self.warehouse, clock, &mut self.random),
            40 => Some(self.client.request_with_a_typo(&mut self.random)),
            21..40 if self.warehouse.room(LocationId(0)).shelves.is_some() => {
                self.client.redirect_a_shelf(&mut self.random)
            }
            _ => None,
        };
        request.into_iter().for_each(|request| self.send(Message::Request(request)));
    }

    /// People do what the reasons of the held tasks ask for.
    pub(super) fn clear_holds(&mut self) {
        self.client.give_up_a_held_task().into_iter().for_each(|request| self.send(Message::Request(request)));
        let vanished = self.agvs.iter().filter(|agv| agv.cut_off_until == Millis::NEVER);
        let shown = self.node.runtime().view().map(|view| view.agvs()).unwrap_or_default();
        let lacks_charger =
            shown.iter().any(|agv| agv.unavailability.is_some_and(|cause| cause.to_string().contains("no charger")));
        let is_in_service = |id: &&AgvId| shown.iter().any(|agv| agv.link.id == *id && !agv.is_out_of_service);
        let mut vanished = vanished.map(|agv| &agv.described.id).filter(is_in_service);
        let in_the_way = vanished.find(|id| lacks_charger || self.client.is_held_up_by(id));
        if let Some(agv) = in_the_way.cloned() {
            self.operate(OperatorCommand::SetInService { agv, in_service: false });
        }
    }

    /// It brings the node's answer to the checks.
    fn reply<T>(&self, answer: impl FnOnce(T) -> Answer + 'static) -> Reply<T> {
        let answers = self.answers.0.clone();
        Box::new(move |result| _ = answers.send(answer(result)))
    }

    pub(super) fn operate(&mut self, command: OperatorCommand) {
        self.node.deliver(Event::Operator(command.clone(), self.reply(|result| Answer::Operator(command, result))));
    }

    pub(super) fn resume_service(&mut self) {
        self.operate(OperatorCommand::SetPaused(false));
        for name in (0..TASK_LOCATIONS).map(|location| format!("l{location}")).chain([SPILL.into()]) {
            self.operate(OperatorCommand::Reopen { name, like: None });
        }
        for index in 0..self.agvs.len() {
            let agv = self.agvs[index].described.id.clone();
            self.operate(OperatorCommand::SetInService { agv, in_service: true });
        }
    }

    pub(super) fn ask_after_a_task(&mut self) {
        let Some(id) = self.client.recent_task(&mut self.random) else { return };
        let asked = id.clone();
        let reply = self.reply(|found: Result<Option<_>, _>| Answer::Task(id, found.unwrap().map(Box::new)));
        self.node.deliver(Event::Query(Query::Task(asked, reply)));
    }

    pub(super) fn ask_for_a_quote(&mut self) {
        let task = Task { id: "quoted".into(), shelf: Some("s0".into()), dropoff: "l1".into(), ..Task::default() };
        let request = Request { tasks: vec![task], relative: true, ..Request::default() };
        let is_unstored = self.node.runtime().view().is_none();
        let reply = self.reply(move |quote| Answer::Quote(quote, is_unstored));
        self.node.deliver(Event::Query(Query::Quote(request, reply)));
    }

    /// A frozen AGV goes on only once it is flagged. One that has blacked out goes on once its task is clearly its own,
    /// and is switched off and on if the node cannot stop it.
    pub(super) fn visit_flagged_agvs(&mut self) {
        let Some(view) = self.node.runtime().view().filter(|_| !self.node.has_unread_events()) else { return };
        let mut unstoppable = None;
        for shown in view.agvs() {
            let index = index_of(shown.link.id, &self.agvs);
            let agv = &mut self.agvs[index];
            agv.is_frozen &= !shown.needs_a_look() && agv.cut_off_until != Millis::NEVER;
            let is_back = agv.cut_off_until + LONGEST_DELAY < self.now;
            agv.blacked_out_with.take_if(|task| is_back && shown.task_id == Some(task) && !shown.needs_operator);
            if agv.blacked_out_with.is_some() && is_back && shown.task_id.is_none() && shown.needs_a_look() {
                unstoppable = Some(index);
            }
        }
        unstoppable.into_iter().for_each(|index| self.reboot(index));
    }

    /// The operator looks where its shelf is, and settles it. That needs a page that is up to date, and a sound disk.
    pub(super) fn visit_flagged_task(&mut self) {
        let is_up_to_date = !self.node.has_unread_events() && self.now >= self.disk_fault_until + Millis::SECOND;
        let Some(view) = self.node.runtime().view().filter(|_| is_up_to_date) else { return };
        // The operator could not name that location.
        if [&self.scenario_file, view.warehouse()].iter().any(|known| known.site.locations.get(DROPPED).is_none()) {
            return;
        }
        let shown = view.agvs();
        let flagged = shown.iter().filter(|agv| agv.needs_operator && agv.is_in_trouble).filter_map(|agv| agv.task_id);
        let Some(id) = self.operator.next_visit(&Vec::from_iter(flagged), self.now) else { return };
        let agv = &self.agvs[index_of(&view.task_status(&id).unwrap().agv_id.unwrap(), &self.agvs)];
        let is_at_work = agv.simulated.task_id() == Some(&id) && agv.blacked_out_with.is_none();
        // One that is only stopped may go on.
        if is_at_work || agv.stopped.is_some() {
            return;
        }
        let truth = self.checks.tasks.truth(&id);
        let verdict = match self.random.random_range(0..6) {
            _ if truth.is_delivered => Verdict::Delivered,
            0 => Verdict::Cancelled,
            1 => Verdict::Failed,
            _ => Verdict::Retry,
        };
        let shelf_location = truth.put_down_at.map(|at| self.warehouse.site.name(at).into());
        let settlement = Settlement { task_id: id, verdict, shelf_location, is_forced: agv.blacked_out_with.is_some() };
        log(self.now, &settlement);
        self.operate(OperatorCommand::Settle(settlement));
    }
}
