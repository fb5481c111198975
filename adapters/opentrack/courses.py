"""The trains behind OpenTrack's courses. A course may last one trip, or the whole run.

A course that ends at a terminal leaves its train there, for the next course that starts there.
"""

from collections import defaultdict
from dataclasses import dataclass

from adapters.opentrack.feed import Feed
from adapters.opentrack.mapping import Places
from adapters.opentrack.soap import Message
from schemas.events import EventType
from schemas.layout import USUAL_TRACKS, Layout, arrival, departure

# A train that no course takes on has gone to the depot.
_LONGEST_TURN_ROUND_S = 30 * 60
# A train that has not reported this long after it could have may have missed a command.
_LATE_S = 3.0


@dataclass(eq=False)
class Course:
    id: str
    label: str  # The first course that its train ran.
    since: float  # Its last report, or else its creation.
    segment: int | None = None  # Where that report was.
    is_standing: bool = True
    stops: int = 0
    origin: int | None = None  # Until it reports: the terminal that its routes show it at.
    likely_origin: int | None = None  # Or the one where a train was most due to start.

    @property
    def start(self) -> int | None:
        return self.likely_origin if self.origin is None else self.origin


class Courses:
    def __init__(self, layout: Layout, places: Places, feed: Feed) -> None:
        self._layout = layout
        self._places = places
        self._feed = feed
        self.running: dict[str, Course] = {}
        self._ended: dict[int, list[Course]] = defaultdict(list)  # By terminal, the first in first.
        self._turn_round_s = {each: layout.segments[each].dwell_s for each in layout.terminals}

    def follow(self, message: Message, at: float) -> None:
        name, course = message.train, self.running.get(message.train)
        found = self._places.locate(message)
        if message.name == "trainDeleted":
            if course:
                self._end(self.running.pop(name), at)
            return
        # Route messages go on after a train is deleted, so they do not bring one into service.
        if not course and (found or message.name in ("trainCreated", "trainArrival")):
            course = self.running[name] = Course(name, name, at)
            course.likely_origin = self._most_due(at)
        if not course:
            return
        if message.name in ("trainArrival", "trainDeparture"):
            course.is_standing = message.name == "trainArrival"
            course.stops += course.is_standing
        if found:
            self._report(course, *found, at)
        elif course.segment is None:
            start = self._places.routes.get(message.fields.get("routeID", ""))
            course.origin = start if start in self._layout.terminals else course.origin

    def waiting_for(self, course: Course) -> dict[int, Course]:
        """By terminal, the ended course whose train a new one takes on, if it starts there."""
        rivals = [each for each in self.running.values() if each.segment is None]
        earlier = rivals[: rivals.index(course)]
        return {
            terminal: ended[taken]
            for terminal, ended in self._ended.items()
            if course.origin in (None, terminal)
            for taken in [sum(each.origin == terminal for each in earlier)]
            if taken < len(ended)
        }

    def due_at(self, course: Course) -> float:
        """When it should have reported again, were nothing to hold it."""
        layout, segment = self._layout, course.segment
        if segment is None:
            return course.since + _LATE_S
        if course.is_standing:
            return course.since + layout.segments[segment].dwell_s + _LATE_S
        onward = layout.after(segment, 1)
        path = range(arrival(onward), departure(layout.next_stop(onward)))
        return course.since + sum(layout.nominal_s[each] for each in path) + _LATE_S

    def forget_stabled(self, now: float) -> None:
        for terminal, ended in self._ended.items():
            tracks = self._layout.segments[terminal].tracks or USUAL_TRACKS
            while len(ended) > tracks or (ended and now - ended[0].since > _LONGEST_TURN_ROUND_S):
                self._feed.add(now, "withdrawal", ended.pop(0).id)

    def end_run(self, now: float) -> None:
        ended = (each for queue in self._ended.values() for each in queue)
        for course in (*self.running.values(), *ended):
            self._feed.add(now, "withdrawal", course.id)
        self.running.clear()
        self._ended.clear()

    def _report(self, course: Course, kind: EventType, segment: int, at: float) -> None:
        if course.segment is None and self._ended.get(segment):
            before = self._ended[segment].pop(0)
            course.label = before.label
            self._turn_round_s[segment] = course.since - before.since
        course.segment, course.since, course.is_standing = segment, at, kind == "arrival"
        # The label tells the service that the new id is the same train.
        self._feed.add(at, kind, course.id, segment, course.label)

    def _end(self, course: Course, at: float) -> None:
        terminal = self._places.terminal_of(course.segment) if course.is_standing else None
        if course.segment is None:
            return
        if terminal is None:
            self._feed.add(at, "withdrawal", course.id)
            return
        if terminal != course.segment:  # The shunt between its platforms is not simulated.
            self._report(course, "departure", course.segment, at)
            self._report(course, "arrival", terminal, at)
        self._ended[terminal].append(course)

    def _most_due(self, at: float) -> int | None:
        claimed = [each.start for each in self.running.values() if each.segment is None]
        errors_s = {
            terminal: abs(at - ended[taken].since - self._turn_round_s[terminal])
            for terminal, ended in self._ended.items()
            if (taken := claimed.count(terminal)) < len(ended)
        }
        return min(errors_s, key=errors_s.__getitem__, default=None)
