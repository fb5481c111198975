"""The three recorded days of the MBTA Red Line, as events."""

from collections import defaultdict, deque

from schemas import Event
from schemas.layout import Layout

FILES = {
    "2014": "red-line-2014-02-03.events.csv",
    "2022": "red-line-2022-11-21.events.csv",
    "2024": "red-line-2024-02-07.lamp.csv.gz",
}
LONGEST_LAYOVER_S = 30 * 60


def chained(events: list[Event], layout: Layout) -> list[Event]:
    """A feed of trip ids with lasting ids instead: at terminals, first in is first out."""
    last_of = {event.train: event for event in events}
    waiting: dict[int, deque[Event]] = defaultdict(deque)
    first_trip: dict[str, str] = {}
    for event in events:
        trip, segment = event.train or "", layout.index[event.node or ""]
        if trip not in first_trip:
            # The source lacks some trips' first departure.
            queue = waiting[segment if layout.segments[segment].terminal else segment - 1]
            while queue and (event.time - queue[0].time).total_seconds() > LONGEST_LAYOVER_S:
                queue.popleft()
            first_trip[trip] = first_trip[queue.popleft().train or ""] if queue else trip
        elif event is last_of[trip] and layout.segments[segment].terminal:
            waiting[segment].append(event)
    return [each.model_copy(update={"train": first_trip[each.train or ""]}) for each in events]
