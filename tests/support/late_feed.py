"""A line on the wall clock, whose events take a while to reach it."""

from math import inf

from adapters import LocalLink
from control.controller import Controller


class LateLink(LocalLink):
    """The simulation's heartbeats tell it the time, and are not passed on.

    Events come `delay_s` late, in a batch each `every_s`, and not at all while it is `silent`.
    """

    def __init__(self, line, delay_s=0, every_s=0, silent=lambda time: False):
        self._controller, self._views = Controller(line.model_copy(update={"clock": "wall"})), None
        self._delay_s, self._every_s, self._is_silent = delay_s, every_s, silent
        self._under_way, self.now, self._sent_at = [], 0.0, -inf

    def send(self, events):
        *reports, heartbeat = events
        self._under_way += reports
        self._views, self.now = None, heartbeat.time.timestamp()
        if self.now - self._sent_at >= self._every_s and not self._is_silent(self.now):
            count = sum(e.time.timestamp() + self._delay_s <= self.now for e in self._under_way)
            self._controller.observe(self._under_way[:count], wall_time=self.now)
            self._under_way, self._sent_at = self._under_way[count:], self.now

    def passing_order(self):
        """Less the trains that the signaller has seen pass."""
        layout, answer = self._controller.layout, super().passing_order()
        gone = {
            each.train
            for each in self._under_way
            if each.type == "departure" and layout.is_gate(layout.index[each.node])
        }
        return answer.model_copy(update={"order": [s for s in answer.order if s.train not in gone]})

    def _look(self):
        return super()._look(self.now)
