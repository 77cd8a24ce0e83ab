"""Doors, lifts and stations over HTTP, and holding and evacuating the fleet."""

import http.client
import signal
import threading
from contextlib import suppress

import pytest
from agv_scheduler.msg import AgvStatus, DeviceClaim, EquipmentRequest, SiteState, TaskStatus
from agv_scheduler.srv import SetClosure, SetFleetMode
from api import Api
from building import CABIN, HALL, LOBBY, UPSTAIRS, Agv, write_building
from harness import LATCHED, SURVIVES_BROKEN_DISK, Puppet, until


class Gateway:
    """Polls for the three devices, as a PLC's gateway would. Each does at once what it is asked, unless it is stuck."""

    def __init__(self):
        self.api, self.stuck, self.requests = None, {"gate", "lift1", "conveyor"}, {}
        self.closing, self.thread = threading.Event(), threading.Thread(target=self.poll)
        self.thread.start()

    def poll(self):
        while not self.closing.wait(0.1):
            for name in ("gate", "lift1", "conveyor") if self.api else ():
                # The scheduler may have been killed.
                with suppress(OSError, http.client.HTTPException):
                    self.requests[name] = request = self.api.get(f"equipment/{name}")["request"]
                    self.api.ok("PUT", f"equipment/{name}", self.state(name, None if name in self.stuck else request))

    @staticmethod
    def state(name, request):
        if name == "conveyor":
            return {"ready_for": request and request["id"]}
        return {**request, "open": True} if request else {"open": False}


@pytest.fixture
def fleet(make_fleet, tmp_path):
    return make_fleet(write_building(tmp_path))


@pytest.fixture
def gateway(fleet):
    gateway = Gateway()
    yield gateway
    gateway.closing.set()
    gateway.thread.join()


def findings(api):
    return {one["part"]: (one["level"], one["message"]) for one in api.get("/health")["findings"]}


def claim_door(fleet, api):
    claims = fleet.node.create_publisher(EquipmentRequest, "equipment_request", 10)
    request = EquipmentRequest(claims=[DeviceClaim(id=7, device="gate", agv_id="agv1", need=DeviceClaim.OPEN)])
    until(lambda: claims.publish(request) or device(api, "gate")["request"])


def device(api, name):
    """As one sees it who only watches."""
    return next(one for one in api.get("equipment")["devices"] if one["name"] == name)


def test_an_agv_waits_for_a_door_a_lift_and_a_conveyor_and_then_lets_go(fleet, api, gateway):
    gateway.api, agv = api, Agv(fleet)
    api.submit(UPSTAIRS)
    agv.stands(HALL)
    until(lambda: gateway.requests.get("gate") == {"open": True})
    assert agv.farthest() == HALL
    until(lambda: "gate" in api.get("tasks/t1")["reason"])
    gateway.stuck.remove("gate")

    agv.stands(LOBBY)
    until(lambda: gateway.requests.get("lift1") == {"level": "L1"})
    assert agv.farthest() == LOBBY
    until(lambda: gateway.requests["gate"] is None)
    gateway.stuck.remove("lift1")

    agv.stands(6, level="L2")
    request = until(lambda: gateway.requests["conveyor"])
    assert {**request, "id": type(request["id"])} == {"id": str, "action": "drop", "task": "t1"}
    assert AgvStatus.UNLOADING not in {status.state for status in list(agv.statuses)}
    until(lambda: api.get("agvs/agv1")["pose"]["level"] == "L2" and device(api, "conveyor")["agvs"] == ["agv1"])
    gateway.stuck.remove("conveyor")
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    until(lambda: not any(gateway.requests.values()))
    assert "HTTP client" not in api.scheduler.log


def test_a_claim_outlasts_a_kill_and_is_not_left_behind(fleet, gateway):
    fleet.expect_kills()
    gateway.api = Api(fleet)
    agv = Agv(fleet)
    gateway.api.submit({**UPSTAIRS, "dropoff": "lobby"})
    agv.stands(HALL)
    until(lambda: gateway.requests.get("gate"))
    # The fleet would otherwise claim the door anew.
    simulator = fleet.processes[-1]
    simulator.popen.send_signal(signal.SIGSTOP)
    try:
        gateway.api.scheduler.stop(signal.SIGKILL)
        gateway.api = api = Api(fleet)
        assert (device(api, "gate")["request"], device(api, "gate")["agvs"]) == ({"open": True}, ["agv1"])
    finally:
        simulator.popen.send_signal(signal.SIGCONT)
    gateway.stuck.clear()
    until(lambda: api.get("tasks/t1")["state"] == "delivered")
    until(lambda: not any(one["request"] for one in api.get("equipment")["devices"]))


def test_only_a_state_after_the_request_was_read_counts_and_it_lapses(fleet, api):
    api.ok("PUT", "equipment/gate", {"open": True})
    claim_door(fleet, api)
    assert not device(api, "gate")["ready"]
    assert api.get("equipment/gate")["request"] == {"open": True}
    until(lambda: api.ok("PUT", "equipment/gate", {"open": True}) and device(api, "gate")["ready"])
    until(lambda: device(api, "gate")["state"] is None)
    assert not device(api, "gate")["ready"]


def test_a_wrong_state_names_its_cause(api):
    kinds = {one["name"]: (one["kind"], one["request"], one["state"]) for one in api.get("equipment")["devices"]}
    assert kinds == {"gate": ("door", None, None), "lift1": ("lift", None, None), "conveyor": ("station", None, None)}
    for name, body, status, cause in [
        ("gate", {}, 422, 'is a door, whose state is {"open"'),
        ("gate", {"level": "L1", "open": True}, 422, "is a door"),
        ("gate", {"open": "yes"}, 400, "open: invalid type"),
        ("gate", {"opened": True}, 400, "unknown field `opened`"),
        ("lift1", {"level": "L1"}, 422, "is a lift"),
        ("lift1", {"ready_for": "1"}, 422, "is a lift"),
        ("lift1", {"level": "L3", "open": True}, 422, 'no level "L3". Give one of ["L1", "L2"]'),
        ("conveyor", {"open": True}, 422, "is a station"),
        ("store", {"ready_for": "1"}, 404, "unknown device"),
    ]:
        assert cause in api.fails(status, "PUT", f"equipment/{name}", body)
    assert "unknown device" in api.fails(404, "GET", "equipment/hatch")
    assert not any(one["state"] for one in api.get("equipment")["devices"])
    for name, body in [("lift1", {"level": None, "open": False}), ("conveyor", {"ready_for": 17}), ("conveyor", {})]:
        assert api.ok("PUT", f"equipment/{name}", body) == {"lapses_after": 5}


def test_a_device_that_a_new_scenario_adds_is_served(fleet, api):
    write_building(fleet.folder, places={"store": {"handshake": True}})
    api.ok("POST", "scenario/reload")
    until(lambda: api.request("PUT", "equipment/store", {"ready_for": None}).status == 200)
    api.fails(404, "PUT", "equipment/conveyor", {"ready_for": None})


def test_a_fault_is_shown_and_closes_the_device_until_it_is_gone(fleet, api):
    entries, states = fleet.record_diagnostics(), fleet.record(SiteState, "site_state", LATCHED)
    metric = 'agv_scheduler_device_out_of_order{device="lift1",kind="lift"} '

    def shows(fault, level):
        api.ok("PUT", "equipment/lift1", {"level": "L1", "open": True, "fault": fault})
        closed = [closure.device for state in states[-1:] for closure in state.closures]
        is_measured = f"{metric}{int(bool(fault))}" in api.get("/metrics")
        return is_measured and closed == ["lift1"] * bool(fault) and findings(api).get("equipment", [0])[0] == level

    until(lambda: shows("fire mode", "warn") and "agv_scheduler: equipment" in entries)
    message = 'lift "lift1" reports "fire mode"'
    until(lambda: shows("fire mode", "warn") and entries["agv_scheduler: equipment"].message == message)
    assert api.get("closures")["closures"] == []
    until(lambda: shows(None, "ok"))


def test_poses_locations_and_closures_have_levels(fleet, api):
    states = fleet.record(SiteState, "site_state", LATCHED)
    Puppet(fleet, "agv1", "", has_pose=True, x=float(LOBBY), level="L2")
    until(lambda: api.get("agvs/agv1")["pose"] == {"x": LOBBY, "y": 0, "yaw": 0, "level": "L2"})
    levels = {one["name"]: one["level"] for one in api.get("locations")["locations"]}
    assert (levels["lobby"], levels["landing"]) == ("L1", "L2")

    area = [[LOBBY - 1, 2], [LOBBY + 1, 4]]
    assert 'no level "L3"' in api.fails(409, "POST", "closures", {"area": area, "level": "L3"})
    assert "only an area" in api.fails(422, "POST", "closures", {"location": "bay2", "level": "L2"})
    api.ok("POST", "closures", {"area": area, "level": "L2"})
    assert fleet.call(SetClosure, "close", device="gate").success
    listed = {(one.get("level", ""), one.get("device", "")) for one in api.get("closures")["closures"]}
    assert listed == {("L2", ""), ("", "gate")}
    until(lambda: states and {(one.level, one.device) for one in states[-1].closures} == listed)


@pytest.mark.parametrize("wire", ["http", "ros"])
def test_a_hold_and_an_evacuation_outlast_a_kill_and_lose_no_task(fleet, gateway, wire):
    def set_mode(mode):
        if wire == "http":
            assert gateway.api.ok("PUT", "fleet", {"mode": mode}) == {"stored": True}
        else:
            assert fleet.call(SetFleetMode, "set_fleet_mode", mode=mode).success

    def restart_in(mode, level):
        gateway.api.scheduler.stop(signal.SIGKILL)
        gateway.api = api = Api(fleet)
        assert api.get("fleet") == {"mode": mode} and findings(api)["mode"][0] == level
        assert f'agv_scheduler_fleet_mode{{mode="{mode}"}} 1' in api.get("/metrics")

    fleet.expect_kills()
    gateway.api, states = Api(fleet), fleet.record(SiteState, "site_state", LATCHED)
    agv = Agv(fleet)
    gateway.api.submit(UPSTAIRS)
    agv.stands(HALL)
    until(lambda: gateway.requests.get("gate"))
    set_mode("hold")
    until(lambda: states and states[-1].mode == SiteState.MODE_HOLD and gateway.requests["gate"] is None)
    gateway.stuck.clear()
    restart_in("hold", "warn")
    agv.stands(HALL)

    set_mode("evacuate")
    agv.stands(0, 3)
    restart_in("evacuate", "error")
    agv.stands(0, 3)
    until(lambda: [(one.agv_id, one.location) for one in states[-1].evacuation] == [("agv1", "bay1")])
    assert agv.farthest() == HALL and not any(gateway.requests.values())

    set_mode("run")
    until(lambda: gateway.api.get("tasks/t1")["state"] == "delivered")
    assert agv.farthest() == CABIN and agv.levels() == {"L1", "L2"}


def test_an_unknown_mode_is_refused(fleet, api):
    assert "`run`, `hold`, `evacuate`" in api.fails(400, "PUT", "fleet", {"mode": "stop"})
    for mode in ("stop", ""):
        reply = fleet.call(SetFleetMode, "set_fleet_mode", mode=mode)
        assert not reply.success and "run, hold or evacuate" in reply.message
    assert api.get("fleet") == {"mode": "run"}


def test_with_a_broken_disk_a_door_stays_open_and_the_fleet_can_be_stopped(fleet):
    api, states = Api(fleet, prefix=SURVIVES_BROKEN_DISK), fleet.record(SiteState, "site_state", LATCHED)
    claim_door(fleet, api)
    api.ok("POST", "closures", {"location": "bay2"})
    api.scheduler.break_disk(True)
    assert api.ok("PUT", "fleet", {"mode": "hold"}) == {"stored": False}
    assert api.get("fleet") == {"mode": "hold"}
    until(lambda: states and states[-1].mode == SiteState.MODE_HOLD)
    assert [closure.location for closure in states[-1].closures] == ["bay2"]
    assert api.get("equipment/gate")["request"] == {"open": True}
    api.ok("PUT", "equipment/gate", {"open": True})
    api.scheduler.break_disk(False)
