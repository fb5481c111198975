"""A move between a terminal's tracks looks like a departure, until the train is back."""

from estimator.tracking.shared_ids import Report
from estimator.tracking.train import Train
from schemas.layout import Layout

_FIRMEST = 3


class Shunting:
    """`shunts` has, for each id of a terminal, how sure it is that leaving it is only a shunt."""

    def __init__(self, layout: Layout, shunts: dict[str, int]) -> None:
        self._layout = layout
        self._shunts = shunts

    def learn(self, train: Train, report: Report, segment: int) -> None:
        """From the report that follows one of leaving a terminal."""
        if train.left_by and report.time >= train.mark.time:
            is_back = segment in self._layout.named.get(train.left_by, ())
            sure = self._shunts.get(train.left_by, 0) + (1 if is_back else -1)
            self._shunts[train.left_by] = min(max(sure, -_FIRMEST), _FIRMEST)
            train.left_by = None

    def is_shunt(self, train: Train, leaving: Report) -> bool:
        train.left_by = leaving.node
        return self._shunts.get(leaving.node, 0) > 1
