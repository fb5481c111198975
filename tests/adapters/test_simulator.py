import pytest
from pytest import approx

from adapters.instructions import Instructions
from adapters.simulator.delays import Delays
from adapters.simulator.railway import Movement
from adapters.simulator.scenario import Scenario
from adapters.simulator.scoring import Scorer
from adapters.simulator.start import spaced
from schemas.errors import InputError
from schemas.layout import Layout
from tests.support.feeds import linked, seconds, simulated
from tests.support.lines import LINE_13, exact_cases, line_of, small_y
from tests.support.railways import railway_of, simulated_headway_s


def test_strict_alternation_matches_the_exact_headways():
    for case in exact_cases():
        flags = [flag for part in case["occupied"] for flag in part]
        headway_s = simulated_headway_s(line_of(case), [n for n, flag in enumerate(flags) if flag])
        assert headway_s == approx(case["headway_s"], abs=0.001)


def test_it_obeys_an_order_and_a_hold():
    layout = Layout(small_y())
    railway = railway_of(layout, layout.last[1:])
    railway.instruct(Instructions(["T02", "T01"], {("T02", layout.last[2]): 150}))
    passings = [
        (each.train, each.time, each.waited_s)
        for each in railway.run_until(400)
        if each.type == "departure" and layout.is_convergence(each.segment)
    ]
    assert passings == [("T02", 150, 50), ("T01", 270, 170)]


def test_a_seed_fixes_the_delays_whatever_the_order_of_the_draws():
    layout = Layout(small_y())
    one, another = Delays(layout, Scenario(), 7), Delays(layout, Scenario(), 7)
    another.extra_dwell_s(3, 0)
    assert one.extra_dwell_s(0, 0) == another.extra_dwell_s(0, 99) > 0
    assert simulated(seed=1, duration_s=300) == simulated(seed=1, duration_s=300)
    assert simulated(seed=1, duration_s=300) != simulated(seed=2, duration_s=300)


def test_trains_are_inserted_and_withdrawn():
    moves = [
        {"type": "insert", "at_s": 500, "place": {"part": "branch2"}},
        {"type": "insert", "at_s": 500, "place": {"node": "liege-s"}},
        {"type": "withdraw", "at_s": 1500, "place": {"part": "trunk"}},
    ]
    events = simulated(duration_s=2500, disturbances=moves)
    assert linked([e for e in events if seconds(e.time) < 1400], LINE_13).estimate().trains == 36
    assert linked(events, LINE_13).estimate().trains == 35


@pytest.mark.parametrize(("trains", "delta"), [(200, 0), (34, 34), (100, 60)])
def test_an_impossible_start_is_refused(trains, delta):
    with pytest.raises(InputError, match="Δm" if delta else "use fewer trains"):
        spaced(Layout(LINE_13), trains, delta)


def test_lost_time_by_a_worked_example():
    scorer = Scorer(Layout(small_y()), trains=5)  # The even headway is 200 s.
    for time, waited_s in [(0, 0), (100, 0), (400, 10)]:
        scorer.note(Movement(time, "departure", "A", 0, waited_s))
    score = scorer.score(400)
    assert score.waiting_s == (100 * 100 / 2 + 300 * 300 / 2 - 400 * 200 / 2) / 400
    assert score.held_s == 6 * 300 * 10 / 400


def test_only_a_late_change_of_the_first_train_is_a_reversal():
    layout = Layout(small_y())
    scorer = Scorer(layout, trains=5)
    for time, advised in [(0, "A"), (10, "B"), (150, "A")]:
        scorer.note_advice(advised, time)
    scorer.note(Movement(200, "departure", "A", layout.last[1]))
    scorer.note_advice("B", 205)
    scorer.note(Movement(230, "departure", "B", layout.last[1]))
    assert (scorer.score(400).reversals, scorer.score(400).double_passes) == (1, (1, 0))
