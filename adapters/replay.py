"""Sends a recording through a link, and notes what the line's control made of it."""

import time
from collections import Counter
from collections.abc import Callable
from itertools import groupby

from pydantic import BaseModel

from adapters.files.events import Recording
from adapters.link import Link
from schemas.answers import Estimate, Followed, PassingOrder, SetPoint

BATCH_S = 10
SAMPLE_S = 300
# A night in a recording is not sat through.
LONGEST_PAUSE_S = 5.0


class Summary(BaseModel):
    accepted: int
    duplicates: int
    rejected: list[str]
    faults: dict[str, int]
    timeline: list[Estimate]
    estimate: Estimate
    set_point: SetPoint
    passing_order: PassingOrder
    followed: Followed


def replay(
    recording: Recording,
    link: Link,
    speed: float | None = None,
    on_sent: Callable[[int], None] = lambda count: None,
) -> Summary:
    """`speed` is recorded seconds to a real one; with None, as fast as the link goes."""
    accepted = duplicates = 0
    rejected, timeline = list(recording.refused), []
    faults_before = Counter(link.feed().faults)
    previous_at, send_at = None, time.monotonic()
    for slot, group in groupby(recording.events, lambda event: event.time.timestamp() // BATCH_S):
        batch, recorded_at = list(group), slot * BATCH_S
        if previous_at is not None:
            if recorded_at // SAMPLE_S > previous_at // SAMPLE_S:
                timeline.append(link.estimate())
            if speed:
                send_at += min(
                    (recorded_at - previous_at) / speed, max(LONGEST_PAUSE_S, SAMPLE_S / speed)
                )
                time.sleep(max(0.0, send_at - time.monotonic()))
        previous_at = recorded_at

        receipt = link.send(batch)
        link.passing_order()  # Plans build on each other, as they do when a dispatcher watches.
        accepted += receipt.accepted
        duplicates += receipt.duplicates
        rejected += [f"{batch[each.index].time}: {each.reason}" for each in receipt.rejected]
        on_sent(len(batch))
    return Summary(
        accepted=accepted,
        duplicates=duplicates,
        rejected=rejected,
        faults=dict(Counter(link.feed().faults) - faults_before),
        timeline=timeline,
        estimate=link.estimate(),
        set_point=link.set_point(),
        passing_order=link.passing_order(),
        followed=link.advice().followed,
    )
