"""The max-plus eigenvalue of an event graph: its largest cycle ratio, by Howard's algorithm."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

_EPSILON = 1e-7


class Arc(NamedTuple):
    """An event in period k waits `time_s` after the `source` event of period k − `tokens`."""

    source: int
    time_s: float
    tokens: int


Graph = list[list[Arc]]  # For each event, what it waits for.


def critical_circuit(graph: Graph) -> list[Arc] | None:
    """The circuit with the most time for each token, in the order of events. None if deadlocked."""
    at_once = {
        event: [arc.source for arc in arcs if not arc.tokens] for event, arcs in enumerate(graph)
    }
    try:
        TopologicalSorter(at_once).prepare()
    except CycleError:
        return None

    policy = [arcs[0] for arcs in graph]
    bias = [0.0] * len(graph)
    while True:
        circuit, ratio = _best_circuit(policy)
        _attach_all(graph, policy, bias, circuit, ratio)
        if not _improve(graph, policy, bias, ratio):
            return circuit[::-1]


def _best_circuit(policy: list[Arc]) -> tuple[list[Arc], float]:
    circuits, walk_of = [], [-1] * len(policy)
    for start in range(len(policy)):
        event, arcs, events = start, [], []
        while walk_of[event] < 0:
            walk_of[event] = start
            events.append(event)
            arcs.append(policy[event])
            event = policy[event].source
        if arcs and walk_of[event] == start:
            circuit = arcs[events.index(event) :]
            ratio = sum(arc.time_s for arc in circuit) / sum(arc.tokens for arc in circuit)
            circuits.append((circuit, ratio))
    return max(circuits, key=lambda each: each[1])


def _attach_all(
    graph: Graph, policy: list[Arc], bias: list[float], circuit: list[Arc], ratio: float
) -> None:
    """Make every event wait, through the policy, on this one circuit, and give each its bias."""
    chosen: dict[int, list[tuple[int, Arc]]] = defaultdict(list)
    possible: dict[int, list[tuple[int, Arc]]] = defaultdict(list)
    for event, arcs in enumerate(graph):
        for arc in arcs:
            (chosen if arc is policy[event] else possible)[arc.source].append((event, arc))
    reached = [circuit[0].source]
    seen = set(reached)
    # The policy's own arcs first, so that an event keeps its choice where it can.
    for waiting in ([chosen], [chosen, possible]):
        for source in reached:
            for event, arc in (pair for arcs in waiting for pair in arcs[source]):
                if event not in seen:
                    seen.add(event)
                    reached.append(event)
                    policy[event] = arc
                    bias[event] = bias[source] + arc.time_s - ratio * arc.tokens


def _improve(graph: Graph, policy: list[Arc], bias: list[float], ratio: float) -> bool:
    """Sweeps both ways, since running waits pass forward along a line and separations backward."""
    improved = False
    for event in (*range(len(graph)), *reversed(range(len(graph)))):
        for arc in graph[event]:
            later = bias[arc.source] + arc.time_s - ratio * arc.tokens
            if later > bias[event] + _EPSILON:
                policy[event], bias[event], improved = arc, later, True
    return improved
