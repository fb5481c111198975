"""The two ways to keep a train at a node. Each sends only what OpenTrack has not been told."""

from collections.abc import Callable
from typing import Protocol

from adapters.opentrack.mapping import Places
from adapters.opentrack.soap import Message, command

Send = Callable[[Message], bool]
Held = set[tuple[str, int]]  # Trains, each with the segment that it may not leave.


class Holding(Protocol):
    def welcome(self, train: str) -> None: ...
    def forget(self, train: str) -> None: ...
    def note(self, message: Message, segment: int | None) -> None: ...
    def hold(self, held: Held) -> None: ...
    def let_go(self) -> None: ...


class ByRoute:
    """A train that may not have its exit route reserves nothing, and so blocks no rival."""

    def __init__(self, places: Places, send: Send) -> None:
        self._places = places
        self._send = send
        self._forbidden: set[tuple[str, str]] = set()
        self._told_nothing: set[str] = set()

    def welcome(self, train: str) -> None:
        # In OpenTrack's reservation mode 2, a route seems to be forbidden until it is allowed.
        self._forbidden |= {(train, route) for route in self._places.routes}
        self._told_nothing |= {train}

    def forget(self, train: str) -> None:
        self._forbidden = {each for each in self._forbidden if each[0] != train}

    def note(self, message: Message, segment: int | None) -> None:
        """Permissions last, so no message calls for one."""

    def hold(self, held: Held) -> None:
        wanted = {(train, route) for train, at in held for route in self._places.routes_from(at)}
        for train, route in sorted(wanted):
            is_news = (train, route) not in self._forbidden or train in self._told_nothing
            if is_news and self._send(command("setRouteDisallowed", trainID=train, routeID=route)):
                self._forbidden.add((train, route))
        self._told_nothing.clear()
        for train, route in sorted(self._forbidden - wanted):
            if self._send(command("setRouteAllowed", trainID=train, routeID=route)):
                self._forbidden.remove((train, route))

    def let_go(self) -> None:
        self.hold(set())


class ByDeparture:
    """Every train waits for a command at every stop, and gets it at once unless it is held."""

    def __init__(self, send: Send, wait_command: str, booleans: tuple[str, str]) -> None:
        self._send = send
        self._wait_command = wait_command
        self._booleans = booleans
        self._flagged: dict[str, bool] = {}
        self._standing: dict[str, int | None] = {}

    def welcome(self, train: str) -> None:
        self._flagged[train] = False
        self._standing[train] = None  # Its origin gives no arrival.

    def forget(self, train: str) -> None:
        self._flagged.pop(train, None)
        self._standing.pop(train, None)

    def note(self, message: Message, segment: int | None) -> None:
        if message.name == "trainArrival":
            self._standing[message.train] = segment
        elif message.name == "trainDeparture":
            self._standing.pop(message.train, None)

    def hold(self, held: Held) -> None:
        self._flag(waits=True)
        self._release(held)

    def let_go(self) -> None:
        self._release(set())
        self._flag(waits=False)

    def _flag(self, *, waits: bool) -> None:
        for train, is_flagged in self._flagged.items():
            flag = command(self._wait_command, trainID=train, flag=self._booleans[waits])
            if is_flagged != waits and self._send(flag):
                self._flagged[train] = waits

    def _release(self, held: Held) -> None:
        for train, segment in list(self._standing.items()):
            if (train, segment) not in held and (
                not self._flagged.get(train)
                or self._send(command("setDepartureCommand", trainID=train))
            ):
                del self._standing[train]
