"""All that an adapter knows of the service, and that interface's in-process form."""

from collections.abc import Sequence
from typing import Protocol

from control.answers.views import Views
from control.controller import Controller
from control.planning import make_plan
from schemas.answers import Advice, Estimate, FeedHealth, PassingOrder, Receipt, SetPoint
from schemas.events import Event
from schemas.intake import admit_all, receipt
from schemas.line import Line
from schemas.requests import PolicyName, SetPointRequest


class Link(Protocol):
    """One line of a service."""

    def send(self, events: Sequence[Event]) -> Receipt: ...
    def choose_policy(self, name: PolicyName) -> None: ...
    def choose_set_point(self, request: SetPointRequest) -> None: ...
    def estimate(self) -> Estimate: ...
    def feed(self) -> FeedHealth: ...
    def set_point(self) -> SetPoint: ...
    def passing_order(self) -> PassingOrder: ...
    def advice(self) -> Advice: ...


class LocalLink:
    """The service's own controller, on the events' clock and with no store."""

    def __init__(self, line: Line) -> None:
        self._controller = Controller(line.on_event_clock())
        self._views: Views | None = None

    def send(self, events: Sequence[Event]) -> Receipt:
        self._views = None
        admitted, rejected = admit_all(events, self._controller.layout)
        return receipt(self._controller.observe(admitted, len(rejected)), rejected)

    def choose_policy(self, name: PolicyName) -> None:
        self._views = None
        self._controller.choose_policy(name)

    def choose_set_point(self, request: SetPointRequest) -> None:
        self._views = None
        self._controller.choose_set_point(request)

    def estimate(self) -> Estimate:
        return self._look().estimate()

    def feed(self) -> FeedHealth:
        return self._look().feed()

    def set_point(self) -> SetPoint:
        return self._look().set_point()

    def passing_order(self) -> PassingOrder:
        return self._look().passing_order()

    def advice(self) -> Advice:
        return self._look().advice()

    def _look(self, wall_time: float | None = None) -> Views:
        if self._views is None:
            controller = self._controller
            planned = make_plan(controller.situation(wall_time))
            if controller.is_news(planned.plan):
                controller.adopt(planned.plan)
            self._views = Views(controller, planned)
        return self._views
