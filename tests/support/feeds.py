"""Events for tests: written out one by one, or taken from a simulation. Times count from EPOCH."""

from datetime import timedelta
from functools import lru_cache

from adapters import LocalLink
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import MONDAY_MORNING as EPOCH
from adapters.simulator.simulation import Simulation
from schemas import Event, Line
from schemas.fields import moment
from tests.support.lines import LINE_13, small_y


def event(at, kind, train=None, node=None, **more):
    return Event(time=moment(EPOCH + at), type=kind, train=train, node=node, **more)


def arrive(at, train, node):
    return event(at, "arrival", train, node)


def depart(at, train, node):
    return event(at, "departure", train, node)


def beat(at):
    return event(at, "heartbeat")


def trip(start, train, nodes, run_s=80, dwell_s=20):
    """A train that leaves the first node at `start`, and calls at the others."""
    first, *others = nodes.split()
    events = [depart(start, train, first)]
    for stop, node in enumerate(others, 1):
        left = start + stop * (run_s + dwell_s)
        events += [arrive(left - dwell_s, train, node), depart(left, train, node)]
    return events


def seconds(time):
    return time.timestamp() - EPOCH


def in_time_order(*groups):
    return sorted((each for group in groups for each in group), key=lambda each: each.time)


def as_json(events):
    return [each.model_dump(mode="json", exclude_none=True) for each in events]


def simulated(line=LINE_13, seed=1, **scenario):
    """The events of a line on which the branches take strict turns."""
    run = Scenario(**{"settle_s": 0, **scenario})
    return [*_events_of(line.model_dump_json(), run.model_dump_json(), seed)]


@lru_cache(maxsize=8)  # Neighbouring tests often ask for the same.
def _events_of(line, scenario, seed):
    run = Line.model_validate_json(line), Scenario.model_validate_json(scenario)
    simulation, events = Simulation(*run, seed, link=None), []
    while not simulation.finished:
        events += map(simulation.event, simulation.step())
    return events


def platforms_only(events, line=LINE_13):
    platforms = {segment.node for part in line.parts for segment in part if segment.dwell_s}
    return [each for each in events if each.node in platforms]


def linked(events=(), line=None, policy=None):
    link = LocalLink(line or small_y())
    if policy:
        link.choose_policy(policy)
    link.send(list(events))
    return link


def first(link):
    return link.passing_order().order[0].train


def later(events, by_s):
    return [
        each.model_copy(update={"time": each.time + timedelta(seconds=by_s)}) for each in events
    ]
