"""Finds the train behind an id that is new, or that is not where its train was."""

import re
from math import inf

from estimator.tracking.fleet import Fleet
from estimator.tracking.presence import Presence
from estimator.tracking.shared_ids import Report
from estimator.tracking.trail import FASTEST_PACE, can_run
from estimator.tracking.train import Train
from schemas.layout import USUAL_TRACKS, Layout, arrival, departure

# A habit is as strong as this many trains, so it takes as many to break it.
_FIRMEST = 3
# An overdue train is still taken to be the first out for this much longer.
_PATIENCE_S = 240.0
_LAST_SEPARATOR = re.compile(r"(.+)[-_:./ ][^-_:./ ]*")


class Identity:
    """`ids_last` has, for each terminal, how sure it is that trains keep their ids there."""

    def __init__(
        self, layout: Layout, fleet: Fleet, presence: Presence, ids_last: dict[int, int]
    ) -> None:
        self._layout = layout
        self._fleet = fleet
        self._presence = presence
        self._ids_last = ids_last

    def note_leaving(self, train: Train) -> None:
        """A train leaves a terminal under a known id."""
        if train.renamed_at <= train.entered_at and len(train.trail) > 1:
            self._trust_ids([train.segment])

    def renamed_since(self, report: Report) -> Train | None:
        """The train that went by this id at the time of the report."""
        for train in self._fleet.in_order():
            if train.former_name == report.train and report.time <= train.renamed_at:
                return train
        return None

    def train_behind(self, report: Report, point: int) -> Train | None:
        fleet, turning = self._fleet, []
        if report.train not in fleet.trains:
            if any(train.former_name == report.train for train in fleet.trains.values()):
                return None  # Taken for renamed, yet here it is: there were two trains.
            turning = self._turning_round(report, point)
            if turning and (train := self._starting_its_next_trip(turning, report)):
                return train
        # Until the fleet is settled, a new id is a train that was there all along.
        if not fleet.is_settled(report.time):
            return None
        return self._due_at([t for t in fleet.in_order() if t not in turning], report, point)

    def _turning_round(self, report: Report, point: int) -> list[Train]:
        """The trains at a terminal from which this report could be one of the first."""
        fleet = self._fleet
        return [
            train
            for trains in (fleet.in_order(), fleet.stabled.values())
            for train in sorted(trains, key=lambda each: each.entered_at)
            if self._layout.is_terminal(train.segment)
            and (train.renamed_at <= train.entered_at or train.name == report.train)
            and (point == arrival(train.segment) or point in fleet.ahead(train, reports=2))
            and self._has_had_the_time(train, report, point)
        ]

    def _has_had_the_time(self, train: Train, report: Report, point: int) -> bool:
        elapsed_s = report.time - train.mark.time
        if train.name == report.train:
            return elapsed_s >= 0
        if point == train.mark.point:  # Its id changes as it stands; or two were found there.
            is_next_trip = report.train == report.trip and self._fleet.is_settled(report.time)
            is_one = len(train.trail) > 1 or is_next_trip or self._is_kin(train, report)
            return elapsed_s >= 0 and is_one
        has_skipped_arrival = arrival(train.segment) not in (train.mark.point, point)
        if has_skipped_arrival and not self._may_have_come(train, report):
            return False
        path = self._layout.path(train.mark.point, point) or ()
        runs_s = (self._layout.nominal_s[each] for each in path if each != departure(train.segment))
        return elapsed_s >= FASTEST_PACE * sum(runs_s)

    def _may_have_come(self, train: Train, report: Report) -> bool:
        """To a terminal, with no arrival reported."""
        is_reported = self._fleet.reports_at(arrival(train.segment))
        return not is_reported or self._presence.is_overdue(train, report.time)

    def _starting_its_next_trip(self, turning: list[Train], report: Report) -> Train | None:
        for train in turning:
            if train.name == report.train:
                return train
            if self._is_kin(train, report):
                self._trust_ids(self._layout.terminals)
                return train
        terminal = turning[0].segment
        # Until a terminal has shown its habit, it is taken to have that of the others, loosely.
        if self._ids_last.setdefault(terminal, int(any(self._ids_last.values()))):
            self._ids_last[terminal] -= 1
            return None
        is_ready = self._presence.is_nearly_due(turning[0], report.time)
        if not (is_ready or self._fleet.is_settled(report.time)):
            return None
        free = [train for train in turning if not train.is_held_by_dispatcher(report.time)]
        running = [train for train in free if train.name in self._fleet.trains]
        return self._first_out(running, report.time) if running else next(reversed(free), None)

    def _first_out(self, trains: list[Train], time: float) -> Train:
        """First in, first out; but one that has pulled in would lengthen all later layovers."""
        presence, terminal = self._presence, trains[0].segment
        run = arrival(terminal)
        arrives_s = inf if self._fleet.reports_at(run) else self._layout.nominal_s[run]
        standing = [t for t in trains if t.is_standing or time - t.mark.time >= arrives_s]
        for train in standing[: -(self._layout.segments[terminal].tracks or USUAL_TRACKS)]:
            presence.take_off(train, time, stabled=True)
            trains.remove(train)
        timely = next((t for t in trains if not presence.is_overdue(t, time - _PATIENCE_S)), None)
        return timely if timely and presence.is_nearly_due(timely, time) else trains[0]

    def _is_kin(self, train: Train, report: Report) -> bool:
        """They share a trip, a label, or all of an id but its last part, and no other does."""
        trains = self._fleet.trains
        # The newest first: in a flood of ids that are alike, the first look settles it.
        others = (each for each in reversed(trains.values()) if each is not train)
        if report.trip and report.trip == train.trip:
            return all(each.trip != report.trip for each in others)
        if report.label and report.label == train.label:
            return all(each.label != report.label for each in others)
        stem = _stem(report.train)
        is_alone = all(each is train for each in trains.values())
        if stem is None or stem not in (train.name, _stem(train.name)) or is_alone:
            return False
        return all(_stem(each.name) != stem for each in others)

    def _trust_ids(self, terminals: list[int]) -> None:
        for terminal in terminals:
            self._ids_last[terminal] = min(self._ids_last.get(terminal, 0) + 1, _FIRMEST)

    def _due_at(self, trains: list[Train], report: Report, point: int) -> Train | None:
        """The train whose next report this would be, had it come under that train's name."""
        layout, due, paths = self._layout, {}, {}
        for train in trains:
            if len(train.trail) < 2 or train.name == report.train or train.passed_at is not None:
                continue
            # In a flood of made-up ids, hundreds of trains share a place.
            if (place := (train.mark.point, train.segment, train.bound_for)) not in paths:
                paths[place] = self._fleet.ahead(train)
            path, elapsed_s = paths[place], report.time - train.mark.time
            if path[-1] == point and elapsed_s >= 0 and can_run(layout, path, elapsed_s):
                due[train] = abs(elapsed_s - sum(layout.nominal_s[each] for each in path))
        return min(due, key=due.__getitem__, default=None)


def _stem(name: str) -> str | None:
    match = _LAST_SEPARATOR.fullmatch(name)
    return match[1] if match else None
