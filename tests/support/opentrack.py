"""A stand-in for OpenTrack: the built-in simulator behind its wire protocol, quirks included.

It reads no reply and sends none, unless told to. Station ids are the same in both directions.
It shares no protocol code with the bridge.
"""

import socket
import threading
import time
from contextlib import suppress
from math import inf
from queue import Empty, Queue
from xml.etree.ElementTree import fromstring
from xml.sax.saxutils import quoteattr

from adapters.instructions import Instructions
from adapters.simulator.delays import Delays
from adapters.simulator.railway import Railway
from adapters.simulator.start import spaced
from schemas.layout import Layout
from tests.support.processes import free_port

STARTS_AT_S = 86_400 - 1500  # So that a run crosses midnight.


def status(element, **fields):
    attributes = "".join(f" {name}={quoteattr(str(value))}" for name, value in fields.items())
    body = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<SOAP-ENV:Envelope xmlns:SOAPENV="urn:x">\n'
        f"<SOAP-ENV:Body>\n\t<{element}{attributes}/>\n</SOAP-ENV:Body>\n</SOAP-ENV:Envelope>"
    ).encode("ascii", "xmlcharrefreplace")
    return b"POST /otd HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s" % (
        len(body),
        body,
    )


class StandIn:
    def __init__(self, line, *, keep_connection=False, replies=False):
        self.layout = layout = Layout(line)
        names = sorted({each.name or each.node for each in layout.segments if each.dwell_s})
        self.stations = {
            n: f"S{names.index(s.name or s.node)}"
            for n, s in enumerate(layout.segments)
            if s.dwell_s
        }
        self.status_port, self.command_port = None, free_port()
        self.keep_connection, self.replies = keep_connection, replies
        self.heard, self.passings, self.overhear = [], [], Queue()
        self._stream = self._server = None
        self._is_paused = False
        self.barred, self.waiting, self.cleared = set(), set(), set()

    def map(self):
        nodes, stations = [each.node for each in self.layout.segments], {}
        for segment, station in self.stations.items():
            stations.setdefault(station, []).append(nodes[segment])
        return {
            "stations": stations,
            "signals": {f"doc-{n}": node for n, node in enumerate(nodes) if n not in self.stations},
            "routes": {f"doc-{n}-<exit>": nodes[n] for n in self.stations},
        }

    def open_command_port(self):
        self._server = socket.create_server(("127.0.0.1", self.command_port), backlog=512)
        threading.Thread(target=self._serve, args=[self._server], daemon=True).start()

    def close(self):
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)
        for each in filter(None, (self._server, self._stream)):
            each.close()

    def start(self, scenario):
        start = spaced(self.layout, scenario.trains)
        self.railway = Railway(
            self.layout, Delays(self.layout, scenario, 1), start, -scenario.settle_s
        )
        self._zero = STARTS_AT_S + scenario.settle_s
        self.barred, self.waiting, self.cleared = set(), set(), set()
        self.send("simServerStartFailed")
        self.send("simStarted", time=f"{STARTS_AT_S:.1f}")
        for number in range(scenario.trains):
            self.send("trainCreated", trainID=f"T{number + 1:02} & co", time=STARTS_AT_S)

    def run_until(self, until_s, step_s=0.002):
        while self.railway.time < until_s:
            self.obey(step_s)
            while self._is_paused:
                assert self.obey(20, first_only=True), "the simulation was left paused"
            blocked = dict.fromkeys(self.barred, inf)
            blocked |= {(t, n): inf for t in self.waiting - self.cleared for n in self.stations}
            self.railway.instruct(Instructions([], blocked))
            for movement in self.railway.run_until(self.railway.time + 1):
                self._report(movement)
            if self.railway.time % 5 == 0:
                self.send("ping", time=self._zero + self.railway.time)

    def obey(self, for_s, first_only=False):
        deadline = time.monotonic() + for_s
        with suppress(Empty):
            while True:
                self._act(self.overhear.get(timeout=max(0, deadline - time.monotonic())))
                if first_only:
                    return True
        return False

    def send(self, element, **fields):
        self._stream = self._stream or socket.create_connection(("127.0.0.1", self.status_port))
        self._stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream.sendall(status(element, **fields))
        if not self.keep_connection:
            self._stream = self._stream.close()

    def _serve(self, server):
        with suppress(OSError):
            while True:
                with server.accept()[0] as connection:
                    data = b""
                    while b"</SOAP-ENV:Envelope>" not in data and (chunk := connection.recv(4096)):
                        data += chunk
                    self.overhear.put(fromstring(data.partition(b"\r\n\r\n")[2])[0][0])
                    if self.replies:
                        connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")

    def _act(self, order):
        self.heard.append(order)
        train = order.get("trainID", "").removesuffix(" & co")
        if order.tag in ("pauseSimulation", "startSimulation"):
            self._is_paused = order.tag == "pauseSimulation"
            with suppress(ConnectionError):
                self.send(
                    "simPaused" if self._is_paused else "simContinued",
                    time=self._zero + self.railway.time,
                )
        elif order.tag in ("setRouteDisallowed", "setRouteAllowed"):
            change = self.barred.add if order.tag == "setRouteDisallowed" else self.barred.discard
            change((train, int(order.get("routeID").split("-")[1])))
        elif order.tag == "setWaitForDepartureCommand":
            (self.waiting.add if order.get("flag") == "1" else self.waiting.discard)(train)
        elif order.tag == "setDepartureCommand":
            self.cleared.add(train)

    def _report(self, movement):
        at, segment = round(self._zero + movement.time, 1), movement.segment
        who = {"trainID": f"{movement.train} & co"}
        if segment not in self.stations:
            self.send("signalPassed", **who, signalID=f"doc-{segment}", time=at)
            return
        where = {**who, "stationID": self.stations[segment], "delay": -1.0}
        if movement.type == "arrival":
            self.send("trainArrival", **where, time=at)
            return
        self.cleared.discard(movement.train)
        if self.layout.is_convergence(segment) and movement.time > 0:
            self.passings.append(self.layout.part_of[segment])
        self.send("trainDeparture", **where, time=at)
        self.send("routeEntry", **who, routeID=f"doc-{segment}-<exit>", time=at)
        self.send("trainPass", **where, time=at + 1)
        self.send("signalPassed", **who, signalID=f"doc-{segment}", time=at)
