"""What one line shows to consoles. Each message is made once, however many are watching."""

import time
from collections.abc import AsyncIterator
from math import inf

from control import charts
from control.outlook import Outlook
from schemas.console import State
from service.adviser import Adviser
from service.broadcast import Broadcast
from service.journal import Journal

_CHARTS_FRESH_S = 1.0


class Screens:
    def __init__(self, journal: Journal, adviser: Adviser) -> None:
        self._journal = journal
        self._adviser = adviser
        self._charts, self._charts_at = "", -inf
        self.broadcast = Broadcast()

    def state(self, outlook: Outlook) -> State:
        heard_at = self._journal.heard_at
        return State(
            passing_order=outlook.passing_order(),
            advice=outlook.advice(),
            estimate=outlook.estimate(),
            set_point=outlook.set_point(),
            policy=outlook.situation.policy,
            trains=outlook.trains(),
            overrides=outlook.overrides(),
            silent_s=None if heard_at is None else round(max(0.0, time.time() - heard_at), 1),
        )

    def show(self, outlook: Outlook) -> None:
        if self.broadcast.readers:
            self.broadcast.send(self._message(outlook))

    async def stream(self) -> AsyncIterator[bytes]:
        return self.broadcast.read(self._message(await self._adviser.outlook()))

    async def charts(self) -> str:
        if time.monotonic() - self._charts_at > _CHARTS_FRESH_S:
            outlook, past = await self._adviser.outlook(), self._journal.controller.state.history
            self._charts = charts.charts(outlook, past).model_dump_json()
            self._charts_at = time.monotonic()
        return self._charts

    def _message(self, outlook: Outlook) -> bytes:
        return f"event: state\ndata: {self.state(outlook).model_dump_json()}\n\n".encode()
