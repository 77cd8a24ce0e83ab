"""A client of the node's HTTP API."""

import http.client
import json
import re
from contextlib import closing
from datetime import datetime
from types import SimpleNamespace
from urllib.parse import quote

from mqtt import free_port

TOKEN = "a-token-for-the-tests"


def port_of(scheduler):
    return int(re.search(r"live page: http://127.0.0.1:(\d+)/", scheduler.log)[1])


def order(task_id, **others):
    return {"id": task_id, "pickup": "rack1", "dropoff": "dock1", **others}


def path_of(task_id):
    return f"tasks/{quote(task_id, safe='')}"


def unix_time(text):
    return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()


class Api:
    """Starts a scheduler that has a token."""

    def __init__(self, fleet, **parameters):
        (fleet.folder / "token").write_text(f"  {TOKEN}\r\n")
        defaults = {"web_port": free_port(), "api_token_file": str(fleet.folder / "token")}
        self.scheduler = fleet.start_scheduler(**{**defaults, **parameters})
        self.port = port_of(self.scheduler)
        self.url = f"http://127.0.0.1:{self.port}"

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def request(self, method, path, body=None, token=TOKEN, **headers):
        """A path that does not begin with a slash is under /api/v1."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if token:
            headers.setdefault("Authorization", f"Bearer {token}")
        with closing(self.connect()) as connection:
            payload = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path if path.startswith("/") else f"/api/v1/{path}", payload, headers)
            response = connection.getresponse()
            text = response.read().decode()
        is_json = text and response.getheader("Content-Type") == "application/json"
        content = json.loads(text) if is_json else text
        return SimpleNamespace(status=response.status, body=content, headers=response.headers)

    def ok(self, method, path, body=None):
        response = self.request(method, path, body, token=None if method == "GET" else TOKEN)
        assert response.status == 200, response.body
        return response.body

    def get(self, path):
        return self.ok("GET", path)

    def fails(self, status, *request, **headers):
        """Gives the cause."""
        response = self.request(*request, **headers)
        assert response.status == status, response.body
        return response.body["error"]

    def submit(self, *tasks):
        return self.ok("POST", "tasks", {"tasks": tasks})["tasks"]

    def ids(self, path, key="tasks"):
        """Of all pages."""
        ids, cursor = [], ""
        while True:
            page = self.get(path + cursor)
            ids += [entry["id"] for entry in page[key]]
            if page["next"] is None:
                return ids
            cursor = f"{'&' if '?' in path else '?'}cursor={quote(str(page['next']), safe='')}"


class Stream:
    """Reads server-sent events as a browser does."""

    def __init__(self, api, last_id=None):
        self.connection, self.last_id = api.connect(), last_id
        self.connection.request("GET", "/api/v1/events", headers={"Last-Event-ID": last_id} if last_id else {})
        self.response = self.connection.getresponse()

    def block(self):
        lines = iter(lambda: self.response.readline().decode().rstrip("\n"), "")
        fields = {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}
        assert fields, "the stream has ended"
        self.last_id = fields.get("id", self.last_id)
        return fields

    def next(self):
        """The name and the data of the next event."""
        while "data" not in (fields := self.block()):
            pass
        return fields.get("event", "message"), json.loads(fields["data"])

    def close(self):
        self.response.close()
        self.connection.close()
