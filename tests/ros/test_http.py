"""The HTTP API: tasks, lists, the operator's commands, and monitoring."""

import json
import re
import signal
import subprocess
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest
from agv_scheduler.msg import AgvStatus, StartCommand, TaskStatus
from api import TOKEN, Api, order, path_of, unix_time
from harness import SURVIVES_BROKEN_DISK, Puppet, until
from paths import ROOT
from prometheus_client.parser import text_string_to_metric_families

ODD = 'a b/ü?#%"<b>'


def dated(seconds):
    """So many seconds from now, with an offset that is not the machine's."""
    return (datetime.now(timezone(timedelta(hours=5, minutes=30))) + timedelta(seconds=seconds)).isoformat()


def test_a_task_is_answered_delivered_and_also_told_on_the_topic(fleet, api):
    robot = Puppet(fleet, "agv1", "dock1")
    until(lambda: api.get("agvs/agv1")["available"])
    (answer,) = api.ok("POST", "tasks?request_id=r1", {"tasks": [order(ODD, latest=600, group=7)]})["tasks"]
    assert set(answer) == {*TaskStatus.get_fields_and_field_types(), "id"} - {"task_id"}
    assert (answer["id"], answer["state"], answer["request_id"], answer["group"]) == (ODD, "accepted", "r1", "7")
    assert unix_time(answer["stamp"]) == pytest.approx(time.time(), abs=20)
    fleet.wait_for(ODD, request_id="r1", state=TaskStatus.ACCEPTED)

    robot.begin(ODD)
    # The assignment changes with the next plan, a moment after the command.
    until(lambda: [entry["started"] for entry in api.get("agvs/agv1")["assignment"]] == [True])
    (planned,) = api.get("agvs/agv1")["assignment"]
    assert (planned["kind"], planned["task_id"], planned["started"]) == ("transport", ODD, True)
    robot.deliver(ODD)
    until(lambda: api.get(path_of(ODD))["state"] == "delivered")
    assert api.submit(order(ODD, latest=600, group=7))[0]["shelf_location"] == "dock1"
    assert api.ok("DELETE", path_of(ODD))["reason"] == "the task has already ended as delivered"


def test_a_bad_task_is_rejected_alone_and_the_answers_keep_their_order(api):
    cases = [
        (order("second", after="first"), ""),
        (order("nowhere", dropoff="dock9"), "dock9"),
        (order("vague", latest="tomorrow"), 'latest: "tomorrow" is no RFC 3339 time'),
        (order("local", latest="2026-03-04T08:30:00"), "with its offset"),
        (order("first", priority=5.0, group=17.0), ""),
        (order("misspelt", deadline=5), "unknown field `deadline`"),
        (order("nul", group="a\0b"), "group: a name cannot hold a NUL"),
        (order("first", priority=1), "other content"),
        (order("unix", latest=time.time()), "366 days"),
        (order("inverted", earliest=600, latest=dated(60)), "ends before it starts"),
        ({"id": "bare"}, "neither a pickup nor a shelf"),
        (order("out", shelf="crate", deadline=5), "unknown field `deadline`"),
        (order("onward", shelf="crate"), '"out" of the same request, which was to move the shelf first'),
    ]
    answers = api.submit(*(sent for sent, _ in cases))
    for (sent, cause), answer in zip(cases, answers, strict=True):
        assert (answer["id"], answer["state"]) == (sent["id"], "rejected" if cause else "accepted")
        assert cause in answer["reason"]
    assert api.ids("tasks") == ["first", "second"] and api.ids("tasks?group=17") == ["first"]
    move = order("move", shelf="box")
    assert api.submit(move)[0]["state"] == "accepted"
    typo, repeat = api.submit(order("typo", shelf="box", deadline=5), move)
    assert (typo["state"], repeat["state"]) == ("rejected", "accepted")


def test_a_malformed_request_names_its_cause_and_changes_nothing(api):
    good = json.dumps(order("t1"))
    for body, cause in [
        ("", "expected a JSON object"),
        (f"[[{good}]]", "expected a JSON object"),
        ('{"task": []}', "unknown field `task`"),
        (f'{{"tasks": [{good}, 5]}}', "tasks"),
        (f'{{"tasks": [{good}, {{"id": 1.5}}]}}', "id: expected a name"),
        (f'{{"tasks": [{good}]', "EOF"),
        (f'{{"tasks": [{good}]}} {{}}', "trailing"),
        ('{"tasks": [{"id": "Tür"}]}'.encode("latin-1"), "UTF-8"),
        ('{"tasks": [' + "{}," * 100_000 + "{}]}", "limit of 100000 tasks"),
    ]:
        assert cause in api.fails(400, "POST", "tasks", body), cause
    assert "NUL" in api.fails(400, "DELETE", "tasks/a%00b")
    assert "NUL" in api.fails(400, "DELETE", "tasks/t1?request_id=%00")
    assert "stat" in api.fails(400, "GET", "tasks?stat=failed")
    assert "1 to 1000" in api.fails(400, "GET", "tasks?limit=0")
    assert "openapi.json" in api.fails(404, "GET", "task")
    assert "method" in api.fails(405, "PATCH", "tasks")
    assert api.ids("tasks") == []
    assert api.ok("POST", "tasks", f'\ufeff{{"tasks": [{good}]}}'.encode())["tasks"][0]["state"] == "accepted"


def test_an_answered_task_outlasts_a_kill_and_its_repeat_moves_no_window(fleet):
    fleet.expect_kills()
    api, now = Api(fleet), time.time()
    windows = [(100, 900), (dated(100), dated(900)), (100, dated(900)), (dated(100), 900)]
    tasks = [order(f"t{number}", earliest=earliest, latest=latest) for number, (earliest, latest) in enumerate(windows)]
    api.submit(*tasks)
    stored = [entry["task"] for entry in api.get("tasks")["tasks"]]
    api.submit(order("last"))
    api.scheduler.stop(signal.SIGKILL)

    api = Api(fleet)
    assert [answer["state"] for answer in api.submit(*tasks)] == ["accepted"] * 4
    assert [entry["task"] for entry in api.get("tasks?limit=4")["tasks"]] == stored
    assert api.get("tasks/last")["state"] == "accepted"
    for one in stored:
        assert [unix_time(one[bound]) - now for bound in ("earliest", "latest")] == pytest.approx([100, 900], abs=20)


def test_tasks_are_replaced_and_cancelled(fleet, api):
    api.submit(*(order(name, latest=900) for name in (ODD, "t2", "t3")))
    assert api.ok("PUT", f"{path_of(ODD)}?request_id=old", {"pickup": "rack2", "dropoff": "dock2"})["id"] == ODD
    newer = {**api.get(path_of(ODD))["task"], "priority": 5}
    api.ok("PUT", f"{path_of(ODD)}?request_id=new", newer)
    api.ok("PUT", f"{path_of(ODD)}?request_id=old", {"pickup": "rack2", "dropoff": "dock2"})
    assert api.ok("PUT", path_of(ODD), {**newer, "dropoff": "dock9"})["state"] == "rejected"
    assert api.get(path_of(ODD))["task"] == newer and newer["latest"] is None
    assert "another id" in api.fails(422, "PUT", "tasks/t2", newer)
    for method, body in [("GET", None), ("PUT", order("t9")), ("DELETE", None)]:
        assert api.fails(404, method, "tasks/t9", body) == "unknown task"

    assert [api.ok("DELETE", path_of(ODD))["state"] for _ in range(2)] == ["cancelled"] * 2
    answers = api.ok("POST", "tasks?action=cancel", {"tasks": [{"id": "t2"}, {"id": "t9"}]})["tasks"]
    assert [answer["state"] for answer in answers] == ["cancelled", "rejected"]
    robot = Puppet(fleet, "agv1", "dock1", boot_id=1)
    robot.report(command_id=robot.begin("t3").command_id, command_outcome=AgvStatus.OUTCOME_ACCEPTED)
    until(lambda: api.get("agvs/agv1")["activity"] == "to_pickup")
    assert api.ok("POST", "tasks?action=update", {"tasks": [order("t3", dropoff="dock2")]})["tasks"][0][
        "change_pending"
    ]
    assert robot.command_for("t3", StartCommand.REDIRECT).dropoff == "dock2"


def test_lists_are_filtered_and_paged(api):
    names = [f"t{number}" for number in range(4_500)]
    api.submit(*(order(name, group=f"g{number % 3}", latest=9_000) for number, name in enumerate(names[:-2])))
    api.submit(order(names[-2], group="late", latest=-5), order(names[-1], shelf=ODD))
    stamp = api.ok("DELETE", "tasks/t1")["stamp"]
    time.sleep(0.01)
    later = api.ok("DELETE", "tasks/t2")["stamp"]

    assert api.ids("tasks?limit=1000") == names and len(api.get("tasks")["tasks"]) == 100
    assert api.ids("tasks?group=g1&limit=700") == names[1:-2:3]
    assert api.ids("tasks?state=cancelled&limit=1") == api.ids(f"tasks?open=false&since={stamp}") == ["t1", "t2"]
    assert api.ids(f"tasks?since={later}&limit=1000") == ["t0", *names[2:]]
    assert api.get("tasks?late=true")["tasks"][0]["id"] == names[-2] and api.get("tasks?late=true")["next"] is None
    assert api.ids(f"tasks?shelf={path_of(ODD)[6:]}") == [names[-1]] and api.ids("tasks?agv_id=agv1") == []

    assert api.ids("groups?limit=3", "groups") == ["g0", "g1", "g2", "late"]
    groups = api.get("groups")["groups"]
    assert [(group["open_tasks"], group["late"]) for group in groups] == [
        (1500, False),
        (1498, False),
        (1498, False),
        (1, True),
    ]
    api.ok("PUT", "shelves/s1", {"location": "rack4"})
    assert api.ids("shelves?limit=1", "shelves") == [ODD, "s1"]
    assert api.get("shelves")["shelves"][0] == {"id": ODD, "location": "rack1", "task_id": names[-1]}
    assert {"name": "bay1", "point": [0.5, 1.5], "charger": False, "parking": True} in api.get("locations")["locations"]


def test_a_quote_and_a_read_list_submit_nothing(fleet, api):
    Puppet(fleet, "agv1", "dock1")
    until(lambda: api.get("agvs/agv1")["available"])
    rows = "Task ID;Von;To Location;Due Time\r\nTür;rack1;dock2;{}\r\nq2;rack9;dock2;\r\n"
    day = datetime.now(timezone.utc).date() + timedelta(days=2)
    path = "task-lists?name=list.csv&columns=Von%3Dpickup&time_zone=UTC&encoding=cp850"
    read = api.ok("POST", path, rows.format(f"{day} 08:30").encode("cp850"))
    assert (read["tasks"][0]["latest"], read["warnings"]) == (f"{day}T08:30:00.000Z", [])
    assert re.search("list.csv: .*2.*soon", api.fails(422, "POST", path, rows.format("soon").encode("cp850")))

    good, bad = api.ok("POST", "quote", {"tasks": read["tasks"]})["tasks"]
    assert (good["id"], good["agv_id"], bad["state"]) == ("Tür", "agv1", "rejected")
    assert unix_time(good["finish"]) > time.time() and api.ids("tasks") == []


def test_the_operators_commands_take_effect_and_are_logged(fleet, api):
    robot = Puppet(fleet, "agv1", "dock1")
    api.submit(order("t1", shelf="s1"))
    robot.begin("t1")
    robot.report(state=AgvStatus.TO_DROPOFF)
    until(lambda: api.get("agvs/agv1")["has_shelf"])
    assert "at work" in api.fails(409, "POST", "tasks/t1/settle", {"outcome": "failed"})
    assert "is moving the shelf" in api.fails(409, "PUT", "shelves/s1", {"location": "rack2"})
    assert api.ok("PUT", "dispatch", {"paused": True}) == {"stored": True} and api.get("dispatch")["paused"]
    api.ok("POST", "tasks/t1/settle", {"outcome": "failed", "shelf_location": "rack3", "force": True})
    assert api.get("shelves")["shelves"] == [{"id": "s1", "location": "rack3", "task_id": ""}]
    api.ok("DELETE", "shelves/s1")
    api.ok("PUT", "agvs/agv2/service", {"in_service": False})
    assert [agv["in_service"] for agv in api.get("agvs")["agvs"]] == [True, False]

    api.ok("POST", "closures", {"location": "dock2"})
    api.ok("POST", "closures", {"name": ODD, "area": [[6, 0], [9, 2]]})
    assert "no lanes" in api.fails(409, "POST", "closures", {"lane": ["dock1", "dock2"]})
    assert "one of" in api.fails(422, "POST", "closures", {"name": "nothing"})
    api.ok("DELETE", f"closures/{path_of(ODD)[6:]}")
    assert api.get("closures")["closures"] == [{"name": "dock2", "location": "dock2", "lane": None, "area": None}]
    for method, path in [("DELETE", "closures/x"), ("DELETE", "shelves/s1"), ("GET", "agvs/x")]:
        api.fails(404, method, path)
    api.ok("POST", "scenario/reload")
    assert Path(api.ok("POST", "backups")["path"]).read_bytes().startswith(b"SQLite")

    until(lambda: "back up the state" in api.scheduler.log)
    actions = re.findall(r"action (\d+), by an HTTP client at 127.0.0.1: (.*)", api.scheduler.log)
    assert [int(number) for number, _ in actions] == list(range(1, 15))
    assert actions[0][1].startswith('settle "t1" as failed: refused: AGV "agv1" is at work')
    assert actions[3][1] == 'settle "t1" as failed, with the shelf at "rack3", by force: done'


def test_a_broken_disk_is_told_and_nothing_unstored_is(fleet):
    api = Api(fleet, prefix=SURVIVES_BROKEN_DISK)
    api.submit(order("t1"))
    assert {"part": "store", "level": "ok", "message": "all is stored"} in api.get("/health")["findings"]
    api.scheduler.break_disk(True)
    assert "send it again" in api.fails(507, "POST", "tasks", {"tasks": [order("t2")]})
    assert api.submit(order("t3"))[0]["try_again"]
    api.fails(404, "GET", "tasks/t2")
    api.fails(507, "GET", "tasks")
    assert api.ok("PUT", "dispatch", {"paused": True}) == {"stored": False}
    until(lambda: api.request("GET", "/health").status == 503)
    api.scheduler.break_disk(False)
    until(lambda: api.request("GET", "/health").status == 200)
    assert api.submit(order("t2"))[0]["state"] == "accepted" and api.ids("tasks") == ["t1", "t2"]


def test_the_metrics_have_the_statistics_the_latencies_and_each_agv(make_fleet, quick_scenario):
    fleet = make_fleet(quick_scenario)
    api, odd = Api(fleet), 'a"g\\v'
    robot = Puppet(fleet, "agv1", "dock1", has_battery=True, battery=0.5)
    Puppet(fleet, odd, "dock2", topic="a_g_v", state=AgvStatus.ERROR)
    until(lambda: api.get("agvs/agv1")["available"])
    api.submit(order("t1", earliest=5), order("t2", earliest=900))
    robot.deliver("t1")
    api.request("BREW", "tasks")

    def metrics():
        families = text_string_to_metric_families(api.get("/metrics"))
        samples = [sample for family in families for sample in family.samples]
        return {(one.name.removeprefix("agv_scheduler_"), *one.labels.values()): one.value for one in samples}

    until(lambda: metrics()["delivered_tasks_total",] == 1)
    found = metrics()
    assert (found["open_tasks",], found["agv_battery_ratio", "agv1"], found["health", "store"]) == (1, 0.5, 0)
    assert (found["agv_health", "agv1"], found["agv_health", odd]) == (0, 2)
    assert found["http_request_seconds_count", "POST", "/api/v1/tasks"] == found["http_responses_total", "405"] == 1
    assert found["start_delay_seconds_count",] >= 1 and found["commit_seconds_count",] >= 3
    assert not any("BREW" in key for key in found)


def test_the_manuals_example_runs(fleet):
    making, using = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "http.md").read_text(), re.DOTALL)
    folder = fleet.folder / "example"
    folder.mkdir()
    subprocess.run(["bash", "-ec", making.splitlines()[0]], cwd=folder, check=True)
    api = Api(fleet, api_token_file=str(folder / "token"))
    output = subprocess.check_output(["bash", "-ec", using.replace("8470", str(api.port))], cwd=folder, text=True)
    submitted, found, listed, cancelled = json.loads("[" + output.replace("}{", "},{") + "]")
    assert (submitted["tasks"][0]["state"], found["task"]["dropoff"]) == ("accepted", "dock2")
    assert ([entry["id"] for entry in listed["tasks"]], cancelled["state"]) == (["order/17"], "cancelled")


@pytest.mark.long
def test_schemathesis_finds_no_fault_with_the_description(fleet):
    api = Api(fleet)
    Puppet(fleet, "agv1", "dock1", has_battery=True, battery=0.5)
    api.submit(order("t1", shelf="s1", group="g", latest=600), order("t2", earliest=9_000))
    api.ok("POST", "closures", {"area": [[6, 0], [9, 2]]})
    program = ROOT / ".tools" / "schemathesis" / "bin" / "schemathesis"
    settings = ["--config-file", Path(__file__).with_name("schemathesis.toml")]
    run = ["run", f"{api.url}/api/v1/openapi.json", "--header", f"Authorization: Bearer {TOKEN}"]
    subprocess.run(["env", "-u", "PYTHONPATH", program, *settings, *run], cwd=fleet.folder, check=True)
    assert api.get("/health")
