import pytest
from pytest import approx

from control.analysis.day_plan import day_plan
from control.analysis.traffic import Traffic
from control.laws.set_point import targets_for
from schemas.analysis import PlanRequest
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.requests import Demand
from tests.support.feeds import EPOCH
from tests.support.lines import LINE_13, small_y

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
    assert (period.trains, period.delta_trains, period.feasible) == (34, 1, True)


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
