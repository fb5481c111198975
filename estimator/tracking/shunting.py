"""A move between a terminal's tracks looks like a departure, until the train is back."""

from estimator.tracking.shared_ids import Report
from estimator.tracking.train import Train
from schemas.layout import Layout

_FIRMEST = 3


class Shunting:
    """`shunts` has, for each id of a terminal, how sure it is that leaving it is only a shunt."""

    def __init__(self, layout: Layout, shunts: dict[str, int]) -> None:
        self._layout = layout
        self.shunts = shunts

    def is_shunt(self, train: Train, report: Report, segment: int) -> bool:
        """Learn from a train's report, and say if it should not be taken as a departure."""
        layout = self._layout
        if train.left_by and report.time >= train.mark.time:
            is_back = segment in layout.named.get(train.left_by, ())
            sure = self.shunts.get(train.left_by, 0) + (1 if is_back else -1)
            self.shunts[train.left_by] = min(max(sure, -_FIRMEST), _FIRMEST)
            train.left_by = None
        if not report.leaves or not layout.segments[segment].terminal or segment != train.segment:
            return False
        train.left_by = report.node
        return self.shunts.get(report.node, 0) > 1
