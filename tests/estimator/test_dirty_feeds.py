from itertools import groupby
from math import inf
from operator import le
from random import Random

import pytest
from pytest import approx

from adapters.files.events import read_events
from adapters.files.lines import read_line
from benchmarks.shadow.days import FILES
from schemas.layout import Layout
from tests.support.feeds import linked, seconds, simulated
from tests.support.lines import LINE_13, shared


@pytest.mark.parametrize("seed", range(12))
def test_repeated_late_lost_and_shuffled_events_leave_the_fleet_and_t(seed):
    random = Random(seed)
    trains = random.choice([20, 34, 48])
    clean, deliveries = simulated(seed=seed, trains=trains, duration_s=3000), []
    for each in clean:
        for _ in range(random.choices([0, 1, 2], [5, 85, 10])[0]):
            delay_s = random.uniform(0, 120 if random.random() < 0.1 else 5)
            deliveries.append((seconds(each.time) + delay_s, each))
    dirty = [each for _, each in sorted(deliveries, key=lambda delivery: delivery[0])]

    link, counts = linked(dirty[:600], LINE_13, "feedback"), set()
    for start in range(600, len(dirty), 50):
        link.send(dirty[start : start + 50])
        counts.add(link.estimate().trains)
    assert counts == {trains}
    truth, estimate = linked(clean, LINE_13).estimate(), link.estimate()
    assert estimate.free.cycle_s == approx(truth.free.cycle_s, rel=0.01)
    assert estimate.operated.cycle_s == approx(truth.operated.cycle_s, rel=0.01)


def test_a_disrupted_day_has_a_believable_fleet_and_waits_for_no_ghost():
    line = read_line(shared("lines/boston-red.json"))
    events = read_events(shared(f"data/{FILES['2024']}"), Layout(line)).events
    passings = [e for e in events if e.type == "departure" and e.node in ("70086", "70096")]
    link, last_seen = linked(line=line), {}
    layout, waits_s = Layout(line), []

    def near_terminal(event):
        segment = layout.index[event.node]
        return any(each.terminal for each in layout.segments[segment : segment + 2])

    for _, minute in groupby(events, lambda each: each.time.timestamp() // 60):
        batch = list(minute)
        assert not link.send(batch).rejected
        last_seen |= {each.train: each for each in batch}
        answer, now = link.passing_order(), batch[-1].time
        silent_s = [(now - each.time).total_seconds() for each in last_seen.values()]
        # Layovers took up to 35 minutes that day, and a silence counts from their end.
        allowed_s = [1900 + 2100 * near_terminal(each) for each in last_seen.values()]
        assert sum(s < 300 for s in silent_s) - 1 <= link.estimate().trains
        assert link.estimate().trains <= sum(map(le, silent_s, allowed_s))

        # Where another train really went next: how much later the advised one really came.
        coming = [each for each in passings if each.time > now]
        is_near = coming and (coming[0].time - now).total_seconds() < 60
        if is_near and answer.status == "ok" and answer.order:
            advised = next((e.time for e in coming if e.train == answer.order[0].train), None)
            waits_s.append((advised - coming[0].time).total_seconds() if advised else inf)
    assert len(waits_s) > 50
    assert max(waits_s) <= 300
