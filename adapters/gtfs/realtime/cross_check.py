"""Holds a feed's stops against its coordinates. Some name the last stop, and not the next."""

from collections import deque

from adapters.gtfs.stops import Place, Stop, metres

_FAR_M = 400
_MOVED_M = 50
_JUDGED = (20, 200)  # The least to go by, and the most that are kept.


class CrossCheck:
    def __init__(self) -> None:
        self._heading: dict[str, tuple[str, float]] = {}  # Each train's stop, and how far it is.
        self._are_wrong: deque[bool] = deque(maxlen=_JUDGED[1])

    @property
    def has_failed(self) -> bool:
        return len(self._are_wrong) >= _JUDGED[0] and 3 * sum(self._are_wrong) > len(
            self._are_wrong
        )

    def note(self, train: str, stop: Stop, place: Place, *, is_stopped: bool) -> None:
        if not (stop.place and any(place)):
            return
        apart_m = metres(stop.place, place)
        before, before_m = self._heading.get(train, ("", 0.0))
        if before == stop.id and abs(apart_m - before_m) < _MOVED_M:
            return
        if is_stopped:
            self._are_wrong.append(apart_m > _FAR_M)
        elif before == stop.id:
            self._are_wrong.append(apart_m > before_m)
        self._heading[train] = stop.id, apart_m

    def keep_only(self, trains: set[str]) -> None:
        self._heading = {train: each for train, each in self._heading.items() if train in trains}
