from math import inf
from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from control.analysis.best_fleet import exact_headway_s
from control.analysis.planes import binding_plane, planes
from control.analysis.steady_state import diagram, steady_state
from control.analysis.traffic import Traffic
from schemas.line import Line
from tests.support.feeds import linked, simulated
from tests.support.lines import LINE_13, exact_cases, line_of
from tests.support.railways import simulated_headway_s

TRAFFIC_13 = Traffic.of_line(LINE_13)
PART = st.lists(
    st.tuples(st.integers(10, 130), st.integers(5, 60), st.booleans()), min_size=2, max_size=7
)


def test_both_headways_match_the_reference_through_the_route(service):
    for case in exact_cases():
        body = {
            "line": line_of(case).model_dump(),
            "trains": case["trains"],
            "delta_trains": case["delta_trains"],
        }
        answer = service.http.post("/v1/analysis/headway", json=body).json()
        for field in ("headway_s", "closed_form_s"):
            assert answer[field] == approx(case[field], abs=0.01)


@settings(max_examples=80)
@given(st.tuples(PART, PART, PART), st.sampled_from([1, 2]))
def test_closed_form_eigenvalue_and_simulation_agree(parts, model):
    travel_s, separation_s, occupied = (
        [[each[n] for each in part] for part in parts] for n in range(3)
    )
    assume(model == 1 or not (occupied[1][-1] or occupied[2][-1]))
    line = line_of({"travel_s": travel_s, "separation_s": separation_s})
    line = line.model_copy(update={"convergence_model": model})
    trains, delta = sum(map(sum, occupied)), sum(occupied[2]) - sum(occupied[1])
    state = steady_state(Traffic.of_line(line), trains, delta)

    flags = [flag for part in occupied for flag in part]
    assert state.headway_s == approx(
        simulated_headway_s(line, [n for n, f in enumerate(flags) if f])
    )
    if state.closed_form_s:
        assert state.closed_form_s >= state.headway_s - 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_they_agree_too_where_trains_share_segments_and_terminals_have_tracks(seed):
    random, occupied = Random(seed), []

    def segment(node):
        most = random.randint(1, 3)
        occupied.append(random.randint(0, most))
        return {
            "node": node,
            "run_s": random.randint(10, 200),
            "dwell_s": random.choice([0, 20, 90]),
            "separation_s": random.randint(5, 60),
            "max_trains": most,
            "terminal": True,
            "tracks": random.randint(1, most),
        }

    trunk, one, two = ([segment(f"{part}{n}") for n in range(3)] for part in "tab")
    line = Line(trunk=trunk, branches=[{"segments": one}, {"segments": two}])
    delta = sum(occupied[6:]) - sum(occupied[3:6])
    state = steady_state(Traffic.of_line(line), sum(occupied), delta)
    places = [n for n, trains in enumerate(occupied) for _ in range(trains)]
    assert state.headway_s == approx(simulated_headway_s(line, places))
    if state.closed_form_s:
        assert state.closed_form_s >= state.headway_s - 1e-6


def test_line_13_reaches_capacity_at_55_trains():
    summary = diagram(TRAFFIC_13)
    assert (round(summary.capacity_per_hour, 1), summary.trains_at_capacity) == (38.9, 55)
    assert [summary.best[m].delta_trains for m in (8, 16, 34, 51, 55)] == [1, 1, 1, 2, 2]
    assert summary.best[130].phase.startswith("III")
    state = steady_state(TRAFFIC_13, 60, 2)
    assert (state.phase, state.headway_s) == ("IV-a", 92.6)
    assert any(node in state.binding for node in state.critical_circuit.nodes)


@pytest.mark.parametrize("seed", [*range(10), 372, 386])
def test_condensing_a_line_changes_no_headway(seed):
    random = Random(seed)

    def part(prefix):
        return [
            {"node": f"{prefix}{n}", "run_s": random.randint(10, 90), "dwell_s": 9}
            | {"separation_s": random.randint(0, 60), "max_trains": random.choice([1] * 9 + [2])}
            for n in range(random.randint(1, 12))
        ] + [{"node": prefix, "run_s": 30, "separation_s": random.randint(0, 60)}]

    branches = [{"segments": part(prefix)} for prefix in "ab" * (seed % 5 > 0)]
    traffic = Traffic.of_line(
        Line(trunk=part("t"), branches=branches, convergence_model=1 + seed % 2)
    )
    for _ in range(40):
        point = (
            random.randint(0, sum(p.places for p in traffic.parts)),
            random.randint(-4, 4) * bool(branches),
        )
        assert exact_headway_s(traffic, *point) == pytest.approx(
            steady_state(traffic, *point).headway_s or inf
        )


def test_the_best_delta_is_the_exact_best():
    for case in exact_cases()[:20]:
        traffic = Traffic.of_line(line_of(case))
        places = sum(part.places for part in traffic.parts)
        for split in diagram(traffic).best[1::2]:
            every = (steady_state(traffic, split.trains, d) for d in range(-places, places + 1))
            assert split.trains_per_hour == max(each.trains_per_hour for each in every)


def test_the_corners_are_those_of_the_thesis():
    n0, n1, n2, t0, t1, t2, s0, s1, s2, h = 74, 29, 35, 3240, 1638, 1986, 1560, 665, 845, 92.6
    low, high = (s1 + t2) / (2 * h) - n1, n2 - (t1 + s2) / (2 * h)
    corners = {
        "A": (0, 0),
        "B": (n1, -n1),
        "C": (n0 + n1, -n1),
        "D": (n0 + n1 + n2, n2 - n1),
        "E": (n0 + n2, n2),
        "F": (n2, n2),
        "G": (5052 / h, 348 / h / 2),
        "H": ((2 * t0 + t2 - s1) / (2 * h) + n1, low),
        "I": (n0 + n1 + (t2 - 2 * s0 - s1) / (2 * h), low),
        "J": (138 - (2 * s0 + s1 + s2) / (2 * h), n2 - n1 - (s2 - s1) / (2 * h)),
        "K": (n0 + n2 + (t1 - 2 * s0 - s2) / (2 * h), high),
        "L": ((2 * t0 + t1 - s2) / (2 * h) + n2, high),
    }
    for letter, point in diagram(TRAFFIC_13).points.items():
        assert (point.trains, point.delta_trains) == approx(corners.pop(letter), abs=0.001)
    assert not corners


def test_line_13_has_all_eight_phases():
    phases = {
        binding_plane(TRAFFIC_13, m, d).phase for m in range(0, 138, 6) for d in range(-29, 35, 3)
    }
    assert phases == {plane.phase for plane in planes(TRAFFIC_13)} | {"IV-b"}


@pytest.mark.parametrize(
    ("trains", "headway_s", "phase"),
    [(1, 280, "free-flow"), (3, 120, "capacity"), (4, 200, "congestion"), (5, None, "zero-flow")],
)
def test_a_line_with_no_junction_has_three_phases(trains, headway_s, phase):
    loop = [
        {"node": n, "run_s": run_s, "separation_s": 40}
        for n, run_s in enumerate([50, 50, 80, 50, 50])
    ]
    state = steady_state(Traffic.of_line(Line(trunk=loop)), trains, 0)
    assert (state.headway_s, state.closed_form_s, state.phase) == (headway_s, headway_s, phase)


@pytest.mark.parametrize(("delta", "phase"), [(-1, "I-b"), (3, "I-a")])
def test_the_live_estimate_names_its_phase(delta, phase):
    assert linked(simulated(delta_trains=delta, duration_s=900), LINE_13).estimate().phase == phase
