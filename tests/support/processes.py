"""The real command, in a process of its own, on a real socket."""

import os
import random
import re
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from service.access import Holder, issue_token
from tests.support.feeds import as_json
from tests.support.forked import Forked
from tests.support.lines import small_y

FOURCHE = Path(sys.executable).with_name("fourche")
_TLS = httpx.create_ssl_context(trust_env=False)  # Each client would load it again.


def eventually(check, timeout_s=30):
    """The longer it waits, the less often it looks, as looking slows what it waits for."""
    started = time.monotonic()
    while not (result := check()):
        waited_s = time.monotonic() - started
        assert waited_s < timeout_s, "it never happened"
        time.sleep(min(max(waited_s / 20, 0.03), 0.25))
    return result


def http_client(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=30, verify=_TLS)


def fourche(*arguments, **environment):
    with TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        status = _start(None, arguments, Path.cwd(), environment, *outputs).wait(240)
        return subprocess.CompletedProcess(arguments, status, *map(Path.read_text, outputs))


def _start(command, arguments, folder, variables, stdout, stderr):
    """A `command` runs from its file, and so does any whose interpreter has to see a variable."""
    environment = os.environ | variables
    if not command and all(name.startswith("FOURCHE_") for name in variables):
        return Forked(arguments, folder, environment, stdout, stderr)
    with stdout.open("a") as output, stderr.open("a") as errors:
        words = [command or FOURCHE, *map(str, arguments)]
        return subprocess.Popen(words, stdout=output, stderr=errors, cwd=folder, env=environment)


class Running:
    """A command that goes on until it is stopped."""

    def __init__(self, folder, *arguments, command=None, **environment):
        self.output = output = folder / f"output-{uuid.uuid4().hex}.txt"
        self.process = _start(command, arguments, folder, environment, output, output)

    def said(self, pattern):
        def look():
            assert self.process.poll() is None, self.output.read_text()
            return re.search(pattern, self.output.read_text())

        return eventually(look)[1]

    def kill(self):
        self.process.kill()
        self.process.wait()


class Service(Running):
    def __init__(self, folder, *arguments, command=None, **environment):
        super().__init__(folder, *arguments, command=command, **{"FOURCHE_PORT": "0"} | environment)
        try:
            self.url = self.said(r"listening on (https?://[\w.:\[\]]+)")
        except BaseException:
            self.kill()
            raise
        self.http = http_client(self.url)

    def define(self, line=None):
        client = LineClient(self, uuid.uuid4().hex[:12])
        client.put("", (line or small_y()).model_dump(mode="json")).raise_for_status()
        return client

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        self.process.wait(30)


class LineClient:
    def __init__(self, service, line_id):
        self.http, self.id = service.http, line_id
        self.path = f"/v1/lines/{line_id}"

    def key(self, name):
        return f"fourche:{{{self.id}}}:{name}"

    def put(self, route, body):
        return self.http.put(self.path + route, json=body)

    def post(self, route, body):
        return self.http.post(self.path + route, json=body)

    def get(self, route):
        return self.http.get(self.path + route).raise_for_status().json()

    def send(self, events):
        return self.post("/events", as_json(events)).raise_for_status().json()


def free_port():
    """Below the range that the system hands out, and low enough for a Cluster's port + 10000."""
    for port in random.SystemRandom().sample(range(11_000, 22_000), 50):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no free port")


def make_token(path, name, role, *lines):
    return issue_token(path, Holder(name=name, role=role, lines=[*lines] or None))
