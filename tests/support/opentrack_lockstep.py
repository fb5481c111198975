"""The bridge and the stand-in take turns in one thread, so that a run can be repeated exactly.

Over sockets, the machine's load moves each decision by a second or two. That tips close choices,
and an hour's score by a third.
"""

from queue import SimpleQueue
from types import SimpleNamespace
from xml.etree.ElementTree import Element

from adapters.link import LocalLink
from adapters.opentrack.bridge import Bridge
from adapters.opentrack.driving import Options
from adapters.opentrack.mapping import Map
from adapters.opentrack.soap import command
from adapters.simulator.simulation import MONDAY_MORNING
from schemas.events import Event
from schemas.fields import moment
from tests.support.opentrack import StandIn
from tests.support.opentrack_bridge import MODES

_WALL_S_PER_SECOND = 0.01


class Lockstep:
    """It is the stand-in's wire, and the bridge's two channels and its clock."""

    def __init__(self, line, hold, loses):
        self.commands, self.lost = SimpleQueue(), []
        self._loses, self._statuses, self._wall_s = loses, [], 0.0
        self._is_in_break = True
        self.world, self.link = StandIn(line, self, **MODES[hold]), LocalLink(line)
        self.link.send([Event(time=moment(MONDAY_MORNING), type="heartbeat")])  # Or it is today.
        channels = SimpleNamespace(receive=self._receive), SimpleNamespace(send=self._command)
        self._bridge = Bridge(
            self.link, self.world.layout, Map(**self.world.map()), channels, Options(hold),
            wall_clock=lambda: self._wall_s,
        )  # fmt: skip

    def run(self, scenario, seed):
        """The score, and each count of trains that the controller gave."""
        world, counts = self.world, {}
        world.start(scenario, seed)

        def is_over():
            if (minute := world.railway.time // 60) >= 0 and minute not in counts:
                counts[minute] = self.link.estimate().trains
            return world.railway.time >= scenario.duration_s

        self._bridge.run(is_over)
        return world.scorer.score(scenario.duration_s), {*counts.values()}

    def send(self, element, **fields):
        self._statuses.append(command(element, **fields))

    def _receive(self, timeout_s):
        until_s = self._wall_s + timeout_s
        while not self._statuses and self._wall_s < until_s:
            self.world.obey(0)
            if self._is_in_break and self.world.heard:  # The user waits for the bridge to prepare.
                self._is_in_break = False
                self.world.press_start()
            self.world.move_on()
            self._wall_s += _WALL_S_PER_SECOND
        statuses, self._statuses = self._statuses, []
        return statuses

    def _command(self, message):
        order = Element(message.name, message.fields)
        (self.lost.append if self._loses(order) else self.commands.put)(order)
        return True
