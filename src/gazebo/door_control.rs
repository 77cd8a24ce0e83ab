//! The controllers of the world's doors: when each is to open, and what it reports.

use rustc_hash::FxHashMap;

use super::door::Door;
use crate::model::{AgvId, Millis};
use crate::protocol::{AgvStatus, DeviceReport, EquipmentState};
use crate::site::Warehouse;

const REPORT_EVERY: Millis = Millis::SECOND;
/// A door that opens by itself is open this long before the fastest AGV can be there.
const HEAD_START: Millis = Millis::SECOND;

pub struct DoorControl<'a> {
    door: Door<'a>,
    is_claimed: bool,
    /// Present if it opens by itself.
    sensor: Option<Sensor>,
    /// Whether it was open, and when.
    last_report: Option<(bool, Millis)>,
}

struct Sensor {
    /// In metres.
    range: f64,
    /// Whether each AGV is in range. One that has not said where it is may be.
    is_near: FxHashMap<AgvId, bool>,
}

impl<'a> DoorControl<'a> {
    /// Without traffic control nothing claims a door, so each then opens by itself.
    pub fn all(warehouse: &'a Warehouse, has_traffic_control: bool) -> Result<Vec<Self>, String> {
        let speed = warehouse.agvs.iter().map(|agv| warehouse.site.speed / agv.pace.factor()).fold(0.0, f64::max);
        let control = |door: Door<'a>| Self {
            sensor: (door.resource.is_automatic || !has_traffic_control).then(|| Sensor {
                range: warehouse.robot_radius + speed * (door.resource.response_time() + HEAD_START).seconds(),
                is_near: warehouse.agvs.iter().map(|agv| (agv.id.clone(), true)).collect(),
            }),
            door,
            is_claimed: false,
            last_report: None,
        };
        Ok(Door::all(warehouse)?.into_iter().map(control).collect())
    }

    pub fn namespace(&self) -> String {
        self.door.namespace()
    }

    /// A claim does not lapse when the scheduler falls silent, as an AGV may be in the doorway.
    pub fn take_state(&mut self, state: &EquipmentState) {
        self.is_claimed = state.first_claim_on(&self.door.resource.name).is_some();
    }

    pub fn take_status(&mut self, status: &AgvStatus) {
        if let Some((sensor, pose)) = self.sensor.as_mut().zip(status.pose)
            && let Some(is_near) = sensor.is_near.get_mut(&status.agv_id)
        {
            *is_near = self.door.is_within(sensor.range, pose.point);
        }
    }

    /// The position that its joint should have, in metres.
    pub fn slide(&self) -> f64 {
        self.door.slide(self.is_to_open())
    }

    fn is_to_open(&self) -> bool {
        self.is_claimed || self.sensor.iter().flat_map(|sensor| sensor.is_near.values()).any(|&is_near| is_near)
    }

    /// Takes the leaf's height as Gazebo has measured it, and gives the report if that has changed or is due. So the
    /// door is silent while Gazebo is. A leaf that is about to rise does not count as open.
    pub fn take_height(&mut self, height: f64, now: Millis) -> Option<DeviceReport> {
        let is_open = self.is_to_open() && Door::is_open_at(height);
        let is_known = |(was_open, at): (bool, Millis)| was_open == is_open && (at..at + REPORT_EVERY).contains(&now);
        (self.door.resource.is_driven() && !self.last_report.is_some_and(is_known)).then(|| {
            self.last_report = Some((is_open, now));
            DeviceReport { device: self.door.resource.name.clone(), is_open, ..DeviceReport::default() }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Scenario;
    use crate::model::Point;
    use crate::protocol::{ClaimId, DeviceClaim, Need, Pose};

    const SITE: &str = "
map: examples/small.map
locations: {home: {cell: [0, 8]}}
agvs: [{id: agv1, at: home}]
doors:
  gate: {area: [[6, 5.4], [9, 5.6]], open_time: 2}
  flap: {area: [[6, 3.4], [9, 3.6]], open_time: 2, automatic: true}";

    fn claim_on(device: &str) -> EquipmentState {
        let claim = DeviceClaim { id: ClaimId(1), device: device.into(), agv_id: "agv1".into(), need: Need::Open };
        EquipmentState { claims: vec![(claim, false)], devices: Vec::new() }
    }

    #[test]
    fn a_door_reports_open_only_while_it_is_asked_to_be_and_its_leaf_is_down() {
        let scenario = Scenario::parse(SITE).unwrap();
        let gate = &mut DoorControl::all(&scenario.warehouse, true).unwrap()[0];
        let report = |gate: &mut DoorControl, height, at| Some(gate.take_height(height, Millis(at))?.is_open);
        gate.take_state(&claim_on("another"));
        assert_eq!((gate.slide(), report(gate, 0.0, 0)), (0.0, Some(false)));
        gate.take_state(&claim_on("gate"));
        let down = gate.slide();
        assert_eq!(report(gate, 0.5 * down, 500), None);
        assert_eq!(report(gate, 0.95 * down, 60_000), Some(false));
        assert_eq!(report(gate, down, 60_100), Some(true));
        assert_eq!(report(gate, down, 61_100), Some(true));
        // Gazebo's clock has been reset.
        assert_eq!(report(gate, down, 100), Some(true));
        gate.take_state(&EquipmentState::default());
        assert_eq!((gate.slide(), report(gate, down, 200)), (0.0, Some(false)));
    }

    #[test]
    fn a_door_that_nothing_claims_opens_for_an_agv_that_may_be_near() {
        let scenario = Scenario::parse(SITE).unwrap();
        for has_traffic_control in [true, false] {
            let mut doors = DoorControl::all(&scenario.warehouse, has_traffic_control).unwrap();
            let mut open_with_agv_at = |y: Option<f64>| {
                let pose = y.map(|y| Pose { point: Point { x: 7.5, y }, yaw: 0.0 });
                let status = AgvStatus { agv_id: "agv1".into(), pose, ..AgvStatus::default() };
                doors.iter_mut().for_each(|door| door.take_status(&status));
                [doors[0].is_to_open(), doors[1].is_to_open()]
            };
            assert_eq!(open_with_agv_at(None), [!has_traffic_control, true]);
            assert_eq!(open_with_agv_at(Some(8.5)), [!has_traffic_control, false]);
            assert_eq!(open_with_agv_at(Some(0.5)), [false, true]);
        }
    }
}
