"""Dwell and run advice as commands, and a course's freedom from its timetable."""

from collections.abc import Iterable

from adapters.instructions import Instructions
from adapters.opentrack.courses import Course
from adapters.opentrack.ledger import Ledger
from adapters.opentrack.mapping import Places
from schemas.layout import Layout, departure


class Pacing:
    """What it changes lasts, so it changes it back once the advice is over."""

    def __init__(self, layout: Layout, places: Places, ledger: Ledger, performance: float) -> None:
        """`performance` is the courses' own factor, which cannot be asked of OpenTrack."""
        self._layout = layout
        self._places = places
        self._ledger = ledger
        self._performance = performance
        self._has_paced = False  # Most lines have no such advice, and nothing to change back.

    def carry_out(self, course: Course, told: Instructions) -> None:
        self._has_paced |= bool(told.dwell_s or told.run_s)
        if not self._has_paced:
            return
        ledger, name, layout = self._ledger, course.id, self._layout
        changed = ledger.subjects(name)
        dwells_s = {
            segment: layout.nominal_s[departure(segment)]
            for subject in changed
            if isinstance(subject, tuple) and subject[0] == "dwell"
            for segment in subject[1:]
        }
        advised_s = {at: dwell_s for (train, at), dwell_s in told.dwell_s.items() if train == name}
        # OpenTrack has one dwell for a station's two directions, so the advised one goes last.
        for segment in sorted(dwells_s | advised_s, key=advised_s.__contains__):
            station, time = self._places.station_of(segment), round((dwells_s | advised_s)[segment])
            ledger.tell(name, ("dwell", segment), "setDwellTime", stationID=station, time=time)
        runs_s = {at: run_s for (train, at), run_s in told.run_s.items() if train == name}
        if runs_s or "performance" in changed:
            share = self._share_of_speed(course, runs_s) if runs_s else 1.0
            factor = round(self._performance * share, 2)
            ledger.tell(
                name,
                "performance",
                "setPerformance",
                performanceFactorOnTime=factor,
                performanceFactorDelayed=factor,
            )

    def free_from_timetable(self, course: Course, stops: Iterable[int]) -> None:
        """OpenTrack lets no train leave before its timetable, whatever else it is told."""
        for segment in stops:
            fields = {"stationID": self._places.station_of(segment), "time": int(course.since)}
            self._ledger.tell(course.id, ("timetable", segment), "setDepartureTime", **fields)

    def _share_of_speed(self, course: Course, runs_s: dict[int, float]) -> float:
        """The factor applies from the last report to the platform."""
        layout, start, platform = self._layout, course.segment, max(runs_s)
        first = layout.first[layout.part_of[platform]]
        if start is None or start == platform:
            first = platform
        elif first <= start < platform:
            first = start + 1
        least_s = {each: layout.segments[each].run_s for each in range(first, platform + 1)}
        return sum(least_s.values()) / sum(runs_s.get(each, s) for each, s in least_s.items())
