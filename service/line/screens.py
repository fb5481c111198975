"""What one line shows to consoles. Each message is made once, however many are watching."""

import time
from collections.abc import AsyncIterator
from math import inf

from control.answers import screen
from control.answers.views import Views
from schemas.console import State
from service.line.adviser import Adviser
from service.line.broadcast import Broadcast
from service.line.journal import Journal

_CHARTS_FRESH_S = 1.0


class Screens:
    def __init__(self, journal: Journal, adviser: Adviser) -> None:
        self._journal = journal
        self._adviser = adviser
        self._charts, self._charts_at = "", -inf
        self.broadcast = Broadcast()

    def state(self, views: Views) -> State:
        came_at = self._journal.controller.received_at
        return State(
            passing_order=views.passing_order(),
            advice=views.advice(),
            estimate=views.estimate(),
            set_point=views.set_point(),
            policy=views.situation.policy,
            trains=views.trains(),
            overrides=views.overrides(),
            silent_s=None if came_at is None else round(max(0.0, time.time() - came_at), 1),
            alarms=screen.alarms(views, self._journal.controller.state),
        )

    def show(self, views: Views) -> None:
        if self.broadcast.readers:
            self.broadcast.send(self._message(views))

    async def stream(self) -> AsyncIterator[bytes]:
        return self.broadcast.read(self._message(await self._adviser.views()))

    async def charts(self) -> str:
        if time.monotonic() - self._charts_at > _CHARTS_FRESH_S:
            views = await self._adviser.views()
            self._charts = screen.charts(views, self._journal.controller.state).model_dump_json()
            self._charts_at = time.monotonic()
        return self._charts

    def _message(self, views: Views) -> bytes:
        return f"event: state\ndata: {self.state(views).model_dump_json()}\n\n".encode()
