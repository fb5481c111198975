import re

import pytest
from pytest import approx

from adapters.pictures.diagrams import with_demand_times
from adapters.simulator import library
from control.analysis.day_plan import day_plan, hidden_demand
from control.analysis.traffic import Traffic
from control.laws.set_point import targets_for
from schemas.analysis import PlanRequest
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.requests import Demand
from tests.support.feeds import EPOCH
from tests.support.lines import LINE_13, small_y, straight

FORK = "La Fourche"


def plan(*trips, line=LINE_13, **settings):
    rows = [dict(zip(("origin", "destination", "passengers"), each, strict=True)) for each in trips]
    period = {"name": "peak", "start": "07:00", "end": "09:00", "trips": rows}
    return day_plan(PlanRequest(line=line, periods=[period], **settings))


def by_node(day, field):
    return {
        each.node: getattr(each, field) for each in day.periods[0].platforms if getattr(each, field)
    }


def test_a_trip_loads_each_segment_on_its_way():
    day = plan(("Brochant", "liege", 7200))
    assert by_node(day, "load_per_hour") == dict.fromkeys(
        ["la-fourche-s1", "place-de-clichy-s", "liege-s"], 3600
    )
    assert by_node(day, "demand_share") == approx(
        {"brochant-s": 1 / 25, "liege-s": 1 / 30}, abs=1e-6
    )


def test_a_trip_between_branches_changes_at_the_junction():
    day = plan(("Brochant", "Guy Môquet", 200))
    assert by_node(day, "load_per_hour") == {"la-fourche-s1": 100, "guy-moquet-n": 100}


def test_the_busiest_segment_sets_the_headway_and_a_branch_counts_double():
    [period] = plan(("Brochant", FORK, 584 * 24), ("Liège", "Varenne", 584 * 40)).periods
    assert (period.busiest_node, period.required_headway_s) == ("la-fourche-s1", 150)
    assert (period.trains, period.delta_trains) == (34, 1)


def test_a_dwell_that_passengers_cannot_keep_to_is_not_feasible_until_the_margin_covers_it():
    trip = "Liège", "Varenne", 584 * 48
    [tight], [eased] = (plan(trip, run_margin_share=share).periods for share in (0, 0.15))
    assert (tight.feasible, eased.feasible, eased.warnings) == (False, True, [])
    assert "need 23.4 s at Liège (liege-s), and the plan has 19.0 s" in tight.warnings[0]


def test_the_least_fleet_meets_a_headway_that_the_rounded_law_misses():
    [period] = plan(("Liège", "Varenne", 584 * 7200 / 632.5), boarding_rate=50).periods
    assert (period.trains, period.delta_trains, period.exact_headway_s) == (8, 0, 653.2)
    assert dict(period.least_fleet) == {"trains": 8, "delta_trains": 1, "headway_s": 631.5}
    assert period.feasible
    assert period.warnings[0].endswith("Run 8 trains, with a balance of 1.")


def test_the_dwell_that_a_warning_asks_for_is_enough():
    def period(dwell_s):
        line = straight(train_capacity=600).with_segments([{"dwell_s": dwell_s}] * 8)
        return plan(("B", "D", 14_400), line=line, run_margin_s=3).periods[0]

    asked_s = int(re.search(r"raise its dwell_s to (\d+) s", period(2).warnings[0])[1])
    assert (period(asked_s - 2).feasible, period(asked_s).feasible) == (False, True)


def test_a_dwell_floor_that_hides_the_demand_is_warned_of():
    assert "does not lengthen the dwell at 2 of 2" in plan(("Liège", "Varenne", 900)).warnings[0]
    peak = library.line("paris-13-peak")
    assert hidden_demand(Layout(peak)) == []
    assert Layout(peak).nominal.cycle_s > Layout(with_demand_times(peak, 0.5)).nominal.cycle_s + 100


def test_a_line_with_no_junction_is_planned_in_both_directions():
    day = plan(("B", "D", 7200), ("E", "A", 3600), line=straight(train_capacity=300))
    loads = {"C-out": 3600, "D-out": 3600} | dict.fromkeys(["D-in", "C-in", "B-in", "A"], 1800)
    assert by_node(day, "load_per_hour") == loads
    assert (day.periods[0].headway_s, day.periods[0].delta_trains) == (300, 0)


def test_a_load_past_capacity_is_flagged():
    [period] = plan(("Liège", "Varenne", 584 * 90)).periods
    assert (period.required_headway_s, period.feasible) == (80, False)
    assert period.headway_s == period.min_headway_s > 80


def test_a_margin_costs_trains_and_capacity():
    stations = {each.name for each in LINE_13.trunk if each.name} - {"Liège"}
    [period] = plan(*((name, "Liège", 2400) for name in stations), run_margin_s=25).periods
    assert period.margin_trains >= 3
    assert period.margin_capacity_per_hour > 1


@pytest.mark.parametrize(
    ("trip", "line", "cause"),
    [
        (("Opéra", FORK, 1), LINE_13, "'Opéra' is not a station"),
        (("t1", "t2", 1), small_y(), "train_capacity: needed"),
    ],
)
def test_what_does_not_fit_the_line_is_named(trip, line, cause):
    with pytest.raises(InputError, match=cause):
        plan(trip, line=line)


@pytest.mark.parametrize(("hours", "trains_per_hour"), [(-1.5, 4), (-1.3, 24), (1.9, 24), (2.1, 4)])
def test_the_plans_profile_calls_for_trains_one_lap_ahead(hours, trains_per_hour):
    request = Demand.model_validate(plan(("Liège", "Varenne", 584 * 48)).set_point.model_dump())
    layout = Layout(LINE_13)
    targets = targets_for(
        request, layout, Traffic.of_line(layout.line), 34, now=EPOCH + 3600 * hours
    )
    assert targets.trains_per_hour == approx(trains_per_hour)
