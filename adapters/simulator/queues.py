"""Which recorded trains were slow because of another, judged with the whole recording in view."""

from bisect import bisect_left
from itertools import pairwise
from statistics import median, quantiles

from adapters.calls import Call
from schemas.layout import BRANCHES, Layout

LEAST_CALLS = 10
# A train that was kept by one further on follows it within this, past the separation.
_FOLLOWS_S = 30.0


def queued(layout: Layout, calls: list[list[Call]]) -> set[Call]:
    """`calls` are by segment, in time order."""
    delays_s = {call: delay_s for each in calls for call, delay_s in _delays_s(each).items()}
    found: set[Call] = set()
    for segment, own in enumerate(calls):
        if len(own) < LEAST_CALLS or layout.is_terminal(segment):
            continue
        passing = own
        if layout.is_gate(segment):
            both = (call for gate in layout.gate.values() for call in calls[gate])
            passing = sorted(both, key=lambda call: call.time)
        closest_s = _closest_s(passing)
        # At the usual pace, it would have left too soon after the train before.
        found.update(
            call
            for leader, call in pairwise(passing)
            if call.segment == segment
            and delays_s.get(call, 0.0) > max(call.time - leader.time - closest_s, 0.0)
        )
        # Or it was long delayed, and left just as another long delay ended on the next segment.
        for onward in {layout.after(segment, branch) for branch in BRANCHES}:
            ends = [c.time for c in calls[onward] if delays_s.get(c, 0.0) > closest_s]
            within_s = layout.separation_s[onward] + _FOLLOWS_S
            found.update(
                call
                for call in own
                if delays_s.get(call, 0.0) > closest_s
                and bisect_left(ends, call.time - within_s) < bisect_left(ends, call.time + 1)
            )
    return found


def _delays_s(calls: list[Call]) -> dict[Call, float]:
    """Over the median."""
    took_s = {
        c: c.run_s + c.dwell_s for c in calls if c.run_s is not None and c.dwell_s is not None
    }
    usual_s = median(took_s.values()) if took_s else 0.0
    return {call: each - usual_s for call, each in took_s.items()}


def _closest_s(calls: list[Call]) -> float:
    """How soon after one another trains can leave a node, as far as they have shown."""
    headways_s = [later.time - earlier.time for earlier, later in pairwise(calls)]
    return min(quantiles(headways_s, n=20, method="inclusive")[0], median(headways_s) / 2)
