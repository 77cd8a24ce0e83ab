//! Random sites, and robots that misbehave.

use std::sync::Arc;

use rand::RngExt;
use serde_json::json;

use super::Random;
use crate::input::Scenario;
use crate::model::{Agv, Millis};
use crate::protocol::{Activity, Agent, Command, Report};
use crate::sim::Body;
use crate::site::Warehouse;

pub fn random_warehouse(random: &mut Random) -> Arc<Warehouse> {
    let points: Vec<[i32; 2]> = (0..6).map(|_| [random.random_range(0..12), random.random_range(0..12)]).collect();
    let seconds: Vec<Vec<i32>> = points
        .iter()
        .map(|from| points.iter().map(|to| (from[0] - to[0]).abs() + (from[1] - to[1]).abs()).collect())
        .collect();
    let agv = |number: usize| {
        let capabilities = if number == 0 || random.random() { vec!["lift"] } else { vec![] };
        let (speed, battery) = ([0.8, 1.0, 1.5][random.random_range(0..3)], random.random_range(0.4..1.0));
        json!({"id": format!("a{number}"), "at": format!("l{number}"), "speed": speed, "capabilities": capabilities, "battery": battery})
    };
    let mut agvs: Vec<_> = (0..4).map(agv).collect();
    agvs.truncate(random.random_range(1..=4));
    let mut scenario = json!({
        "matrix": {"locations": ["l0", "l1", "l2", "l3", "l4", "l5"], "seconds": seconds},
        "load_time": 3, "unload_time": 3, "agvs": agvs, "shelves": {"s0": "l0", "s1": "l3"},
    });
    if random.random_bool(0.4) {
        scenario["chargers"] = json!(["l5", "l2"][..random.random_range(1..=2)]);
        scenario["battery"] = json!({"runtime": 400, "charge_time": 40, "reserve": 0.15});
    }
    Scenario::parse(&scenario.to_string()).unwrap().warehouse
}

pub struct Robot {
    pub agv: Agv,
    pub body: Body,
    /// It fills in only the five fields that every robot must.
    pub is_simple: bool,
    /// Once its link is cut, it is gone for good.
    pub leaves: bool,
    pub cut_off_until: Millis,
    /// It stands still, paused or in error.
    pub stopped: Option<(Activity, Millis)>,
    pub refuses_until: Millis,
    pub report_at: Millis,
    last_level: Option<f64>,
}

impl Robot {
    pub fn new(agv: Agv, warehouse: &Arc<Warehouse>, random: &mut Random) -> Self {
        let body = Body::new(&agv, warehouse.clone(), random.random_range(0.8..1.3), random.random_range(1..u64::MAX));
        let never = -Millis::NEVER;
        Self {
            agv,
            body,
            is_simple: random.random_bool(0.3),
            leaves: false,
            cut_off_until: never,
            stopped: None,
            refuses_until: never,
            report_at: never,
            last_level: None,
        }
    }

    pub fn obey(&mut self, command: &Command, now: Millis) {
        let is_willing = self.stopped.is_none() && now >= self.refuses_until;
        match is_willing {
            _ if now < self.cut_off_until => {}
            true => self.body.obey(command, now),
            // With no way to refuse, it lets the command be repeated.
            false if self.is_simple => {}
            false => self.body.agent.obey(command, Some("not now".into())),
        }
    }

    pub fn report(&mut self, now: Millis) -> Option<Report> {
        self.report_at = now + Millis::SECOND;
        let mut report = self.body.report(now);
        report.activity = self.stopped.map_or(report.activity, |(activity, _)| activity);
        if self.is_simple {
            let Report { agv_id, activity, location, task_id, finished_task_id, .. } = report;
            report = Report { agv_id, activity, location, task_id, finished_task_id, ..Report::default() };
        }
        self.last_level = report.battery;
        (now >= self.cut_off_until).then_some(report)
    }

    pub fn reported_level(&self) -> Option<f64> {
        self.last_level
    }

    /// Its software starts anew, and remembers nothing.
    pub fn reboot(&mut self, warehouse: &Warehouse, now: Millis, random: &mut Random) {
        self.body.halt(now);
        self.body.agent =
            Agent::new(&self.agv.id, warehouse.site.name(self.body.at()), random.random_range(1..u64::MAX));
    }
}
