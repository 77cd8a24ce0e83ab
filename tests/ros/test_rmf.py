"""Open-RMF's doors, lifts and fire alarm."""

import signal

import pytest
from agv_scheduler.msg import DeviceClaim, EquipmentRequest, TaskStatus
from api import Api
from building import CABIN, HALL, LOBBY, UPSTAIRS, Agv, write_building
from harness import seconds, stamp, until
from rclpy.duration import Duration
from std_msgs.msg import Bool

rmf = pytest.importorskip("rmf_mock")


@pytest.fixture
def fleet(make_fleet, tmp_path):
    return make_fleet(write_building(tmp_path, places={}))


@pytest.mark.parametrize("is_supervised", [True, False])
def test_an_agv_passes_a_door_and_rides_a_lift_and_leaves_both_free(fleet, is_supervised):
    if is_supervised:
        door_supervisor, lift_supervisor = rmf.DoorSupervisor(fleet.node), rmf.LiftSupervisor(fleet.node)
    # A recorder must not pass for a supervisor.
    fleet.record(rmf.LiftRequest, "adapter_lift_requests")
    asked = fleet.record(rmf.DoorRequest, "adapter_door_requests")
    door, lift = rmf.Door(fleet.node, "gate"), rmf.Lift(fleet.node, "lift1")
    rmf.Door(fleet.node, "canteen", rmf.OPEN)
    other_lift = rmf.Lift(fleet.node, "goods")
    door.is_stuck, lift.may_rise = True, False
    api, agv = Api(fleet), Agv(fleet)
    api.submit(UPSTAIRS)

    agv.stands(HALL)
    until(lambda: door.goal == rmf.OPEN)
    assert agv.farthest() == HALL
    door.is_stuck = False
    agv.stands(CABIN)
    until(lambda: (lift.state.destination_floor, lift.state.session_id) == ("L2", f"{fleet.namespace}/agv_scheduler"))
    assert agv.levels() == {"L1"}
    lift.may_rise = True
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)

    until(lambda: (door.mode, lift.state.session_id) == (rmf.CLOSED, ""))
    assert {request.door_name for request in asked} == {"gate"} and not other_lift.requests
    if is_supervised:
        assert not any(seconds(request.request_time) for request in door.requests + lift.requests)
        until(lambda: not door_supervisor.sessions["gate"] and not lift_supervisor.active)


def test_what_is_open_for_another_fleet_is_not_entered(fleet):
    doors, lifts = rmf.DoorSupervisor(fleet.node), rmf.LiftSupervisor(fleet.node)
    doors.sessions, doors.deaf_to = {"gate": {"other": stamp(1)}}, {f"{fleet.namespace}/agv_scheduler"}
    call = {"request_type": rmf.AGV_REQUEST, "destination_floor": "L1", "door_state": rmf.OPEN}
    lifts.active["lift1"] = rmf.LiftRequest(lift_name="lift1", session_id="other", **call)
    door, lift = rmf.Door(fleet.node, "gate"), rmf.Lift(fleet.node, "lift1")
    api, agv = Api(fleet), Agv(fleet)
    until(lambda: door.mode == lift.state.door_state == rmf.OPEN)
    api.submit(UPSTAIRS)
    agv.stands(HALL)
    doors.deaf_to = set()
    agv.stands(LOBBY)
    assert agv.farthest() == LOBBY
    lifts.active.clear()
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    until(lambda: list(doors.sessions["gate"]) == ["other"])
    assert door.mode == rmf.OPEN


def test_a_killed_scheduler_releases_what_it_no_longer_needs(fleet):
    fleet.expect_kills()
    doors, lifts = rmf.DoorSupervisor(fleet.node), rmf.LiftSupervisor(fleet.node)
    door, lift = rmf.Door(fleet.node, "gate"), rmf.Lift(fleet.node, "lift1")
    door.is_stuck = True
    api = Api(fleet)
    claims = fleet.node.create_publisher(EquipmentRequest, "equipment_request", 10)
    needs = [{"device": "gate"}, {"device": "lift1", "need": DeviceClaim.LEVEL, "level": "L1"}]
    request = EquipmentRequest(claims=[DeviceClaim(id=id, agv_id="agv1", **need) for id, need in enumerate(needs, 1)])
    until(lambda: claims.publish(request) or doors.sessions.get("gate") and lift.state.session_id)
    api.scheduler.stop(signal.SIGKILL)
    Api(fleet, state_file="memory")
    until(lambda: not (doors.sessions["gate"] or lifts.active or lift.state.session_id))


def test_an_agv_leaves_a_lift_that_opens_in_fire_mode(fleet):
    rmf.Door(fleet.node, "gate")
    lift = rmf.Lift(fleet.node, "lift1")
    lift.may_rise = False
    api, agv = Api(fleet), Agv(fleet)
    api.submit(UPSTAIRS)
    agv.stands(CABIN)
    until(lambda: (lift.state.destination_floor, lift.state.door_state) == ("L2", rmf.CLOSED))
    lift.state.current_mode = rmf.FIRE_MODE
    until(lambda: api.get("equipment/lift1")["state"] == {"level": "L1", "open": True, "fault": "fire mode"})
    until(lambda: agv.statuses[-1].x <= LOBBY + 0.1)
    fleet.wait_for("t1", needs_operator=True, timeout=60)
    assert agv.levels() == {"L1"}


def test_the_devices_may_be_in_another_namespace(fleet, make_fleet):
    building = make_fleet()
    rmf.Door(building.node, "gate")
    api = Api(fleet, rmf_namespace=building.namespace)
    until(lambda: api.get("equipment/gate")["state"] == {"open": False})


@pytest.mark.parametrize("topic", ["fire_alarm_trigger", "/fire_alarm_trigger"])
def test_the_fire_alarm_starts_an_evacuation_that_only_an_operator_ends(fleet, api, topic):
    alarm = fleet.node.create_publisher(Bool, topic, 10)
    until(lambda: alarm.publish(Bool(data=True)) or api.get("fleet")["mode"] == "evacuate")
    api.ok("PUT", "fleet", {"mode": "run"})
    until(lambda: alarm.publish(Bool(data=True)) or api.get("fleet")["mode"] == "evacuate")
    alarm.publish(Bool(data=False))
    assert alarm.wait_for_all_acked(Duration(seconds=30))
    # Each request takes a turn, in which the node reads what has come.
    assert {api.get("fleet")["mode"] for _ in range(20)} == {"evacuate"}
    until(lambda: api.ok("PUT", "fleet", {"mode": "run"}) and api.get("fleet")["mode"] == "run")
    assert "the fire alarm sounds" in api.scheduler.log


def test_an_alarm_that_was_latched_before_the_start_is_heard(fleet):
    alarm = fleet.node.create_publisher(Bool, "fire_alarm_trigger", rmf.TRANSIENT)
    for is_on in (True, False, True):
        alarm.publish(Bool(data=is_on))
    api = Api(fleet)
    until(lambda: api.get("fleet")["mode"] == "evacuate")
