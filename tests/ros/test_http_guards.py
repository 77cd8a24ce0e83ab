"""What the server refuses: strangers, other origins, and too much."""

import socket

import pytest
from api import TOKEN, Api, Stream, order
from harness import until

MEGABYTE = 1 << 20


def changing_routes(api):
    paths = api.get("openapi.json")["paths"]
    routes = [(method.upper(), path) for path, methods in paths.items() for method in methods if method != "get"]
    assert len(routes) >= 15
    return [(method, path.format(id="t1", name="t1")) for method, path in routes]


def test_nothing_changes_without_the_token_and_it_is_never_logged(api):
    api.submit(order("t1"))
    wrong = ["", "Bearer", "Bearer ", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", f"Basic {TOKEN}", TOKEN]
    for method, path in changing_routes(api):
        assert "Authorization: Bearer" in api.fails(401, method, path, "{}", None)
        for header in [*wrong, "Bearer " + "x" * 5_000]:
            response = api.request(method, path, {"tasks": [order("t2")]}, Authorization=header)
            assert (response.status, response.headers["WWW-Authenticate"]) == (401, "Bearer"), (path, header)
    assert api.ids("tasks?open=true") == ["t1"]
    assert api.request("POST", "token-check", Authorization=f"bearer  {TOKEN}").status == 204
    until(lambda: "its token is wrong" in api.scheduler.log)
    shown = [api.scheduler.log, *(str(api.get(path)) for path in ("/", "/metrics", "/board.json", "openapi.json"))]
    assert not any(TOKEN[:-1] in text for text in shown)


def test_with_no_token_file_nothing_can_be_changed(fleet):
    api = Api(fleet, api_token_file="")
    for method, path in changing_routes(api):
        for header in ("Bearer ", f"Bearer {TOKEN}"):
            assert "no api_token_file" in api.fails(401, method, path, "{}", Authorization=header)
    assert api.ids("tasks") == [] and "token-check" not in api.get("/")


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "cannot be read"), (" \n", "is empty"), ("secret\nsecret", "one line")]
)
def test_a_bad_token_file_stops_the_node(fleet, content, cause):
    path = fleet.folder / "token"
    if content is not None:
        path.write_text(content)
    node = fleet.start("scheduler_node", state_file="memory", web_port=0, api_token_file=str(path))
    assert node.popen.wait(30) == 2 and cause in node.log and "secret" not in node.log


def test_only_its_own_origin_and_the_named_hosts_are_served(fleet):
    api = Api(fleet, web_hosts="other.example, Fleet.example")
    own = [{"Origin": api.url}, {"Host": "fleet.example:8443"}, {"Origin": "https://fleet.example"}]
    origins = ["null", "http://127.0.0.1:1", "https://fleet.example.invalid", "https://notfleet.example"]
    foreign = [{"Host": "site.invalid", "Origin": "http://site.invalid"}, *({"Origin": one} for one in origins)]
    for method, path in [("GET", "tasks"), ("GET", "/metrics"), ("POST", "tasks"), ("OPTIONS", "tasks")]:
        for headers in foreign:
            assert "web_hosts" in api.fails(403, method, path, {"tasks": [order("t1")]}, **headers)
    assert api.ids("tasks") == []
    for headers in own:
        response = api.request("POST", "tasks", {"tasks": [order("t1")]}, **headers)
        assert response.status == 200 and "Access-Control-Allow-Origin" not in response.headers
    assert api.request("GET", "/").headers["Content-Security-Policy"] == "frame-ancestors 'none'"
    assert fleet.start("scheduler_node", state_file="memory", web_hosts="https://fleet.example").popen.wait(30) == 2


def test_a_large_request_is_refused(api):
    assert "32 MB" in api.fails(413, "POST", "tasks", None, Content_Length=str(1 << 40))
    assert "32 MB" in api.fails(413, "POST", "tasks", b" " * (33 * MEGABYTE))
    assert "32 MB" in api.fails(413, "POST", "tasks", (b" " * MEGABYTE for _ in range(33)))
    assert api.request("GET", "tasks", Cookie="x" * 200_000).status == 431
    assert api.ok("POST", "tasks", b" " * (31 * MEGABYTE) + b'{"tasks": []}') == {"tasks": []}


def test_connections_beyond_the_limit_are_refused_and_idle_ones_are_closed(fleet, api):
    streams = [Stream(api) for _ in range(128)]
    assert "128 event streams" in api.fails(503, "GET", "events")
    streams.pop().close()
    until(lambda: Stream(api).response.status == 200)

    idle = [socket.create_connection(("127.0.0.1", api.port), timeout=60) for _ in range(512 - len(streams))]
    idle[0].sendall(b"GET /health HTTP/1.1\r\nHost: local")
    assert "512 connections" in api.fails(503, "GET", "/health")
    assert [one.recv(100) for one in idle[:2]] == [b"", b""]
    for one in idle:
        one.close()
    until(lambda: api.request("GET", "/health").status == 200)
    api.submit(order("t1"))
    assert streams[0].next()[1]["id"] == "t1"
