"""The day again in its twin: the same trains in and out of service, dispatched in any way."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from adapters.calls import Call
from adapters.review import waits
from adapters.review.day import Day
from adapters.simulator.comparison import Trial
from adapters.simulator.rules.as_recorded import AsRecorded
from adapters.simulator.scenario import FleetMove, Place, Scenario
from adapters.simulator.scoring import Score
from adapters.simulator.start import Start
from adapters.simulator.twin import LATE_START_S, Twin
from schemas.layout import BRANCHES, BranchNumber
from schemas.review import WayName

# With times firm 90 s ahead, this is often enough, and a whole day stays quick.
READ_EVERY_S = 45


class Outcome(NamedTuple):
    score: Score
    excess_wait_s: float
    layover_s: float


@dataclass(frozen=True)
class Rerun:
    trial: Trial
    platforms: list[int]
    departures_at: dict[int, list[float]]
    branches: list[BranchNumber]

    @classmethod
    def of(cls, day: Day, twin: Twin) -> "Rerun":
        layout, (start, end) = day.layout, day.hours
        twin = replace(twin, by_time_of_day=True)
        moves = [move for each in day.journeys for move in _in_and_out(day, twin, each)]
        scenario = Scenario(
            trains=twin.trains,
            settle_s=max(-min(each.at_s for each in moves), 0.0),
            duration_s=end - start,
            dwell_noise_s=0,
            late_start_s=LATE_START_S,
            read_every_s=READ_EVERY_S,
            disturbances=[*moves],
        )
        departures_at, diverged = defaultdict(list), []
        for journey in day.journeys:
            for call in journey[: len(journey) - _ends_in_place(day, journey[-1])]:
                if call.segment in layout.terminals:
                    departures_at[call.segment].append(call.time - start)
            diverged += [
                (call.time, BRANCHES[layout.part_of[onward.segment] - 1])
                for call, onward in pairwise(journey)
                if layout.is_divergence(call.segment)
            ]
        branches = [branch for _, branch in sorted(diverged)]
        empty = Start([], next_at_divergence=branches[0] if branches else 1)
        trial = Trial(
            layout.line, "", scenario, "lookahead", 0, twin=twin, epoch=start, start=empty
        )
        return cls(trial, day.platforms, {n: sorted(t) for n, t in departures_at.items()}, branches)

    def run(self, way: WayName, seed: int, setting: float | None = None) -> Outcome:
        trial, rule = replace(self.trial, seed=seed, setting=setting), None
        if way == "as_operated":
            rule = AsRecorded(self.departures_at, self.branches)
            # The recorded times have the drivers' late starts in them.
            trial = replace(trial, scenario=trial.scenario.model_copy(update={"late_start_s": 0}))
        elif way == "fourche_half_followed":
            half = trial.scenario.model_copy(update={"ignored_departures": 0.5})
            trial = replace(trial, scenario=half)
        elif way != "fourche":
            trial = replace(trial, policy=way)

        departures: dict[int, list[float]] = {each: [] for each in self.platforms}
        layovers_s = []
        with trial.simulation(rule) as simulation:
            layout = simulation.layout
            while not simulation.finished:
                for each in simulation.step():
                    if each.type == "departure" and each.segment in departures:
                        departures[each.segment].append(trial.epoch + each.time)
                        if each.time >= 0 and layout.is_terminal(each.segment):
                            layovers_s.append(each.waited_s)
            score = simulation.score()
        hours = trial.epoch, trial.epoch + trial.scenario.duration_s
        _, excess_s = waits.overall_s(
            layout, waits.by_platform_and_hour(layout, departures, *hours)
        )
        return Outcome(score, excess_s, fmean(layovers_s or [0.0]))


def _ends_in_place(day: Day, last: Call) -> bool:
    """Or else the train left that node, and leaves service at the next."""
    return last.left_at is None or last.segment in day.layout.last


def _in_and_out(day: Day, twin: Twin, journey: list[Call]) -> Iterator[FleetMove]:
    layout, (start, _), first, last = day.layout, day.hours, journey[0], journey[-1]

    def place(segment: int) -> Place:
        return Place(node=layout.segments[segment].node)

    enters_at = first.time - twin.travel_s(first.time)[first.segment]
    yield FleetMove(type="insert", at_s=enters_at - start, place=place(first.segment))
    # The first train to be ready there goes: so ask from when this one was on its way.
    segment = last.segment + (not _ends_in_place(day, last))
    asked_at = last.time if segment != last.segment else last.arrived_at or journey[-2].time
    yield FleetMove(type="withdraw", at_s=asked_at - start, place=place(segment))
