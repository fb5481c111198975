import pytest

from schemas.intake import admit_all
from schemas.layout import Layout
from tests.support.feeds import EPOCH, arrive
from tests.support.lines import small_y

GOOD = {"time": "2026-03-02T07:15:03.2+01:00", "train": "T1", "node": "t1", "type": "arrival"}


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (GOOD | {"time": "2026-03-02T07:15:03"}, "time: has no UTC offset"),
        (GOOD | {"time": 1772432103}, "time: 1772432103 is not an RFC 3339 time"),
        (GOOD | {"time": "0001-01-01T00:00:00+14:00"}, "time: the year 1 is out of range"),
        (GOOD | {"node": "t9"}, "node: 't9' is not in this line"),
        (GOOD | {"train": None}, "train: needed in every arrival event"),
        (GOOD | {"type": "run"}, "duration_s: needed in every run event"),
        (GOOD | {"type": "dwell", "duration_s": -1}, "duration_s: "),
        (GOOD | {"type": "dwell", "duration_s": float("inf")}, "duration_s: "),
        (GOOD | {"type": "crash"}, "type: "),
        ([GOOD], "is not an event"),
    ],
)
def test_a_bad_event_is_named_and_sinks_no_other(bad, reason):
    events, [rejection] = admit_all([GOOD, bad, GOOD], Layout(small_y()))
    assert len(events) == 2
    assert rejection.index == 1
    assert reason in rejection.reason


def test_numeric_ids_and_extra_fields_are_taken():
    [event], _ = admit_all([GOOD | {"train": 12, "speed": 0}], Layout(small_y()))
    assert event.train == "12"


def test_only_a_wall_clock_refuses_the_future():
    batch = [arrive(60, "A", "t1"), arrive(3600, "A", "t2")]
    _, [rejection] = admit_all(batch, Layout(small_y(clock="wall")), wall_time=EPOCH)
    assert (rejection.index, rejection.reason[:26]) == (1, "time: 3600 s in the future")
    assert admit_all(batch, Layout(small_y()), wall_time=EPOCH) == (batch, [])
