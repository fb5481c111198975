import csv
import gzip
from collections import defaultdict
from itertools import groupby
from math import inf
from random import Random

import pytest
from pytest import approx

from adapters.files.lines import read_line
from schemas import Event, Line
from schemas.fields import moment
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


def disrupted_day():
    """A row's arrival is its stop time; its departure is the vehicle's next move time."""
    with gzip.open(shared("data/red-line-2024-02-07.lamp.csv.gz"), "rt") as file:
        rows = list(csv.DictReader(file))
    by_vehicle, events = defaultdict(list), []
    for row in rows:
        if time := row["stop_timestamp"] or row["move_timestamp"]:
            by_vehicle[row["vehicle_id"]].append((int(time), row))
    for train, stops in by_vehicle.items():
        stops = [row for _, row in sorted(stops, key=lambda stop: stop[0])]
        for row, following in zip(stops, [*stops[1:], {}], strict=True):
            for kind, time in (
                ("arrival", row["stop_timestamp"]),
                ("departure", following.get("move_timestamp")),
            ):
                if time:
                    events.append(
                        Event(time=moment(int(time)), type=kind, train=train, node=row["stop_id"])
                    )
    return sorted(events, key=lambda each: each.time)


def test_a_disrupted_day_has_a_believable_fleet_and_waits_for_no_ghost():
    events = disrupted_day()
    passings = [e for e in events if e.type == "departure" and e.node in ("70086", "70096")]
    link, last_seen = linked(line=read_line(shared("lines/boston-red.json"), Line)), {}
    waits_s = []
    for _, minute in groupby(events, lambda each: each.time.timestamp() // 60):
        batch = list(minute)
        assert not link.send(batch).rejected
        last_seen |= {each.train: each.time for each in batch}
        answer, now = link.passing_order(), batch[-1].time
        silent_s = [(now - time).total_seconds() for time in last_seen.values()]
        assert sum(s < 300 for s in silent_s) - 1 <= link.estimate().trains
        assert link.estimate().trains <= sum(s <= 1900 for s in silent_s)

        # Where another train really went next: how much later the advised one really came.
        coming = [each for each in passings if each.time > now]
        is_near = coming and (coming[0].time - now).total_seconds() < 60
        if is_near and answer.status == "ok" and answer.order:
            advised = next((e.time for e in coming if e.train == answer.order[0].train), None)
            waits_s.append((advised - coming[0].time).total_seconds() if advised else inf)
    assert len(waits_s) > 50
    assert max(waits_s) <= 300
