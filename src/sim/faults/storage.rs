//! Holds what the node says against its state file, which this reads as plain JSON.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::probe::Probe;
use super::site::DROPPED;
use crate::model::{AgvId, TaskId, empty_as_none};
use crate::protocol::{Assignment, Command, TaskState, TaskStatus};
use crate::runtime::StoredTask;
use crate::sim::harness::{check, reach_if};
use crate::store::Database;

#[derive(Clone, Copy)]
pub struct StateFile<'a>(pub &'a Database);

impl StateFile<'_> {
    /// Null if there is no such row.
    fn row(self, table: &'static str, id: &str) -> Value {
        self.0.row(table, id).unwrap().unwrap_or_default()
    }

    pub fn has_task(self, id: &TaskId) -> bool {
        !self.row("tasks", id).is_null()
    }

    /// The task that the AGV has been told to carry.
    pub fn task_of(self, agv: &AgvId) -> Option<TaskId> {
        let order = &self.row("agvs", agv)["order"];
        let is_for_its_task = order["command"]["kind"] == "transport" && order["is_revoked"] == false;
        order["command"]["task_id"].as_str().filter(|_| is_for_its_task).map(TaskId::from)
    }

    pub fn is_closed(self, location: &str) -> bool {
        let closures = self.row("meta", "closures");
        closures.as_array().into_iter().flatten().any(|closure| closure["part"]["location"] == location)
    }

    /// Call this for an order that has just been given.
    pub fn check_locations_are_open(self, command: &Command) {
        let site = self.row("meta", "site");
        let is_open = |name: &String| !self.is_closed(name) && site.get(name).is_some();
        if self.row("meta", "closures").get(0).is_some() || site.get(DROPPED).is_none() {
            let are_open = is_open(&command.pickup) && is_open(&command.dropoff);
            check!(Probe::ClosedLocationGetsNoAgv, are_open, "{command:?}");
        }
    }

    /// One commit can take a task through several states. Its last status must be the one in the file.
    pub fn check_statuses(self, statuses: &[&TaskStatus]) {
        let mut last = BTreeMap::new();
        for &status in statuses {
            if status.state != TaskState::Rejected {
                last.insert(&status.task_id, status);
            } else if let Some(state) = status.reason.strip_prefix("the task has already ended as ") {
                let row = self.row("tasks", &status.task_id);
                check!(Probe::RejectionIsStored, row["state"] == state, "{status:?}, but {row}");
            }
        }
        for (id, status) in last {
            let row = self.row("tasks", id);
            let is_stored = row["state"] == status.state.name() && row["agv"] == empty_as_none::write(&status.agv_id);
            check!(Probe::StatusIsStored, is_stored, "{status:?} is told, and {row} is stored");
        }
    }

    pub fn check_command(self, command: &Command) {
        let order = &self.row("agvs", &command.agv_id)["order"];
        let is_stored =
            [&order["command"], &order["wish"]["command"]].iter().any(|stored| stored["id"] == command.id.0);
        reach_if(order["wish"]["change"] == "window", Probe::MovedWindowIsTold);
        let is_stopped = order["wish"]["change"] == "stop";
        reach_if(is_stopped && order["command"]["kind"] == "charge", Probe::DeadChargerIsLeft);
        reach_if(is_stopped && order["is_revoked"] == true, Probe::IntruderIsStopped);
        check!(Probe::CommandIsStored, is_stored, "{command:?} is sent, and {order} is stored");
    }

    pub fn check_assignment(self, assignment: &Assignment) {
        for order in assignment.orders.iter() {
            let Some(id) = order.kind.task_id() else { continue };
            assert!(self.has_task(id), "{id} is assigned, and is not stored");
            if order.started {
                let is_stored = self.task_of(&assignment.agv_id).as_ref() == Some(id);
                check!(Probe::StartedAssignmentIsStored, is_stored, "the start of {id} is not stored");
            }
        }
    }

    pub fn check_get_task(self, id: &TaskId, answer: Option<&StoredTask>, probe: Probe) {
        let row = self.row("tasks", id);
        let told = answer.map_or(json!([null, null]), |found| json!([found.status.state, found.task.dropoff]));
        let stored = json!([row["state"], row["version"]["task"]["dropoff"]]);
        check!(probe, told == stored, "get_task tells {told} of {id}, and {stored} is stored");
    }
}
