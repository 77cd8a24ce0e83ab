"""The stream of task statuses."""

import signal
import time

from agv_scheduler.msg import TaskRequest
from api import Api, Stream, order
from harness import Puppet, task


def news(stream, count):
    events = [stream.next() for _ in range(count)]
    assert {name for name, _ in events} == {"message"}
    return [(status["id"], status["state"]) for _, status in events]


def test_the_stream_carries_what_the_topic_does_and_is_resumed(fleet, api):
    silent = Stream(api)
    silent.block()
    silent.close()
    stream = Stream(api)
    assert stream.response.getheader("Content-Type") == "text/event-stream"
    fleet.ask(task("by\ntopic"))
    fleet.ask(task("by\ntopic"), action=TaskRequest.CANCEL)
    api.submit(order("t1"), order("bad", dropoff="dock9"))
    first = [("by\ntopic", "accepted"), ("by\ntopic", "cancelled"), ("t1", "accepted"), ("bad", "rejected")]
    assert news(stream, 4) == first
    stream.close()

    Puppet(fleet, "agv1", "dock1").deliver("t1")
    assert news(Stream(api, stream.last_id), 2) == [("t1", "started"), ("t1", "delivered")]
    assert news(Stream(api, silent.last_id), 4) == first


def test_after_a_restart_a_client_is_told_and_can_list_what_has_changed(fleet):
    fleet.expect_kills()
    api = Api(fleet)
    stream = Stream(api)
    api.submit(order("heard"), order("missed"), order("open"))
    api.ok("DELETE", "tasks/heard")
    time.sleep(0.01)
    api.submit(order("last"))
    assert news(stream, 5)[-1] == ("last", "accepted")
    api.ok("DELETE", "tasks/missed")
    api.scheduler.stop(signal.SIGKILL)

    api = Api(fleet)
    stream = Stream(api, stream.last_id)
    name, reset = stream.next()
    assert (name, reset["reason"]) == ("reset", "the node has restarted")
    assert api.ids(reset["list"]) == ["missed", "open", "last"]
    resumed = Stream(api, stream.last_id)
    api.submit(order("new"))
    while news(resumed, 1) != [("new", "accepted")]:
        pass
    name, reset = Stream(api, "17").next()
    assert (name, reset["list"]) == ("reset", "/api/v1/tasks")


def test_a_client_that_falls_behind_holds_up_nobody_and_is_told_what_it_has_missed(fleet):
    api = Api(fleet)
    fleet.node.destroy_subscription(next(iter(fleet.node.subscriptions)))
    stalled = Stream(api)
    # Each is rejected, which makes a status and stores nothing. The sockets' buffers take up the first ones.
    for batch in range(3):
        # The node drops a client that takes nothing for 30 s, and on a busy machine the three batches take longer.
        if batch:
            news(stalled, 3_000)
        assert len(api.ok("POST", "tasks?action=cancel", {"tasks": [{"id": "unknown"}] * 90_000})["tasks"]) == 90_000
    lively = Stream(api)
    api.submit(order("t1"))
    assert news(lively, 1) == [("t1", "accepted")]

    while (event := stalled.next())[0] == "message":
        assert event[1]["id"] == "unknown"
    assert "more than 200000 statuses" in event[1]["reason"] and api.ids(event[1]["list"]) == ["t1"]
    api.ok("DELETE", "tasks/t1")
    assert news(stalled, 1) == [("t1", "cancelled")]
