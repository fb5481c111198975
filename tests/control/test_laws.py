import pytest
from pytest import approx

from control.analysis.steady_state import diagram
from control.analysis.traffic import Traffic
from control.laws.set_point import check_set_point, targets_for
from schemas import Line
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.requests import Demand, FixedFleet, Frequency
from tests.support.feeds import linked, simulated
from tests.support.lines import LINE_13, small_y

LAYOUT = Layout(LINE_13)


def targets(request, running=34, times_s=LAYOUT.nominal_s, previous=None):
    return targets_for(
        request, LAYOUT, Traffic.of(LAYOUT, times_s, LAYOUT.rooms), running, previous
    )


def test_the_thesis_table_for_the_morning_peak():
    # The thesis's text says that m is rounded to the nearest; its table rounds up.
    table = [
        (632.5, 8, 0, True),
        (315.8, 16, 1, True),
        (151.5, 34, 1, True),
        (135.4, 38, 1, True),
        (99.5, 51, 2, True),
        (84.4, 55, 2, False),
        (120.1, 43, 1, True),
    ]
    link = linked(simulated(duration_s=600, dwell_noise_s=0), LINE_13)
    for headway_s, *expected in table:
        link.choose_set_point(Frequency(trains_per_hour=3600 / headway_s))
        answer = link.set_point()
        assert [answer.trains, answer.delta_trains, answer.feasible] == expected
        assert answer.trains_per_hour == approx(3600 / max(headway_s, 92.6), abs=0.001)


def test_a_fixed_fleet_gives_its_frequency_up_to_capacity():
    assert targets(FixedFleet(), 48).trains_per_hour == approx(3600 * 48 / 5052)
    assert targets(FixedFleet(), 48).delta_trains == 2
    assert targets(FixedFleet(), 55).feasible
    crowded = targets(FixedFleet(), 70)
    assert (crowded.feasible, crowded.trains_per_hour) == (False, approx(3600 / 92.6))


def test_a_load_on_a_branch_counts_double():
    loads = {"liege-s": 584 * 20, "brochant-s": 584 * 12}
    assert targets(Demand(passengers_per_hour=loads)).trains_per_hour == approx(24)
    assert targets(Demand(passengers_per_hour=loads, train_capacity=292)).feasible is False


def test_a_demand_must_fit_the_line():
    with pytest.raises(InputError, match="'nowhere' is not a node"):
        check_set_point(Demand(passengers_per_hour={"nowhere": 1}), LAYOUT)
    with pytest.raises(InputError, match="train_capacity: needed"):
        check_set_point(Demand(passengers_per_hour={"t1": 1}), Layout(small_y()))


def test_noise_round_a_half_moves_no_target():
    previous, seen = None, []
    for imbalance_s in [430, 455, 440, 470, 520, 470, 440, 420, 380]:  # Δm is 1.5 near 450 s.
        times_s = [*LAYOUT.nominal_s]
        times_s[-1] += imbalance_s - 348
        previous = targets(FixedFleet(), times_s=times_s, previous=previous)
        seen.append(previous.delta_trains)
    assert seen == [1, 1, 1, 1, 2, 2, 2, 2, 1]


@pytest.mark.parametrize(
    ("trains_per_hour", "changes"),
    [
        (24, []),
        (24.9, [("insert", 1, "trunk")]),
        (36, [("insert", 12, "trunk"), ("insert", 2, "branch1"), ("insert", 3, "branch2")]),
        (10, [("withdraw", 12, "trunk"), ("withdraw", 3, "branch1"), ("withdraw", 4, "branch2")]),
    ],
)
def test_an_error_in_m_says_where_trains_come_or_go(trains_per_hour, changes):
    link = linked(simulated(duration_s=900, dwell_noise_s=0), LINE_13)
    link.choose_set_point(Frequency(trains_per_hour=trains_per_hour))
    assert [(c.action, c.trains, c.part) for c in link.advice().fleet_changes] == changes


def test_a_load_at_an_id_that_the_trunk_and_a_branch_share_is_refused():
    shares = [{"aliases": ["fork"]} if n in (5, 6) else {} for n in range(14)]
    request = Demand(passengers_per_hour={"fork": 9000}, train_capacity=600)
    with pytest.raises(InputError, match="alias on several parts"):
        check_set_point(request, Layout(small_y().with_segments(shares)))


@pytest.mark.parametrize(("segments", "trains", "per_hour"), [(2, 1, 16.4), (8, 6, 24.5)])
def test_no_more_trains_are_asked_for_than_have_room_to_move(segments, trains, per_hour):
    times = {"run_s": 90, "dwell_s": 20, "separation_s": 30}
    layout = Layout(Line(trunk=[{"node": str(n), **times} for n in range(segments)]))
    traffic = Traffic.of_line(layout.line)
    jammed = targets_for(FixedFleet(), layout, traffic, trains + 1)
    assert not jammed.feasible
    for previous in (None, jammed):
        found = targets_for(Frequency(trains_per_hour=25), layout, traffic, 1, previous)
        assert (found.trains, found.feasible) == (trains, False)
        assert found.capacity_per_hour == approx(per_hour, abs=0.05)
    assert diagram(traffic).capacity_per_hour == approx(per_hour, abs=0.05)
