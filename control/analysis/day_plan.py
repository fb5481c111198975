"""From a day's demand to trains, by the laws that the controller uses."""

from collections.abc import Mapping
from math import ceil, isfinite

from control.analysis.best_fleet import exact_headway_s, least_fleet
from control.analysis.flows import Flows, Stations, flows
from control.analysis.steady_state import closed_form_splits
from control.analysis.traffic import Traffic
from control.answers.wording import count_trains
from control.laws.set_point import HOUR_S, check_set_point, targets_for, wanted_frequency
from control.regulation.dwell_and_run import Stop
from schemas.analysis import DayPlan, Period, PeriodPlan, PlanRequest, PlatformPlan
from schemas.fields import DAY_S, LARGEST_DEMAND_SHARE, seconds_into_day
from schemas.layout import Layout, departure
from schemas.line import Line
from schemas.requests import Demand, DemandPeriod, Frequency


def day_plan(request: PlanRequest) -> DayPlan:
    layout = Layout(_as_asked(request))
    stations = Stations(layout)
    periods = sorted(request.periods, key=lambda period: seconds_into_day(period.start))
    plans = [_plan(request, layout, each, flows(layout, stations, each)) for each in periods]
    profile = []
    starts = {seconds_into_day(plan.start) % DAY_S for plan in plans}
    for plan in plans:
        loads = {each.node: each.load_per_hour for each in plan.platforms}
        profile.append(
            DemandPeriod(
                start=plan.start,
                passengers_per_hour={plan.busiest_node: plan.load_per_hour} | loads,
                demand_shares={
                    p.node: min(p.demand_share, LARGEST_DEMAND_SHARE) for p in plan.platforms
                },
            )
        )
        if seconds_into_day(plan.end) % DAY_S not in starts:
            profile.append(DemandPeriod(start=plan.end, passengers_per_hour={plan.busiest_node: 0}))
    set_point = Demand(
        profile=profile, max_headway_s=request.max_headway_s, train_capacity=request.train_capacity
    )
    peak = max(plans, key=lambda plan: plan.load_per_hour)
    needed_s = {each.node: each.needed_dwell_s for each in peak.platforms}
    warnings = hidden_demand(Layout(line_in(request, peak)), needed_s)
    return DayPlan(periods=plans, warnings=warnings, set_point=set_point)


def line_in(request: PlanRequest, plan: PeriodPlan) -> Line:
    """The line as it runs in one period."""
    figures = {each.node: (each.demand_share, each.load_per_hour) for each in plan.platforms}
    return _with_demand(_as_asked(request), figures)


def hidden_demand(layout: Layout, needed_s: Mapping[str, float] | None = None) -> list[str]:
    """A warning, if at most platforms the file's dwell is longer than passengers need.

    That is at the shortest headway, unless `needed_s` gives it by node.
    """
    segments = layout.segments
    needed_s = needed_s or {s.node: layout.nominal_s[departure(n)] for n, s in enumerate(segments)}
    stops = [each for n, each in enumerate(segments) if each.demand_share and layout.is_stop(n)]
    hidden = [each for each in stops if round(needed_s[each.node], 1) <= round(each.dwell_s, 1)]
    if 2 * len(hidden) <= len(stops):
        return []
    return [
        f"Demand does not lengthen the dwell at {len(hidden)} of {len(stops)} platforms, as the "
        "line's dwell_s is longer there. If that has passengers in it already, lower it to the "
        "time that an empty train needs."
    ]


def _as_asked(request: PlanRequest) -> Line:
    """The line, with the request's settings in place of its own."""

    def given(**settings: float | None) -> dict[str, float]:
        return {name: value for name, value in settings.items() if value is not None}

    line = request.line
    written = line.model_dump() | given(train_capacity=request.train_capacity)
    margins = given(run_margin_s=request.run_margin_s, run_margin_share=request.run_margin_share)
    written["regulation"] = (written.get("regulation") or {}) | margins
    if rates := given(boarding=request.boarding_rate, alighting=request.alighting_rate):
        written["door_rates"] = line.door_rates.model_dump() | rates
    return Line.model_validate(written)


def _with_demand(line: Line, figures: Mapping[str, tuple[float, float]]) -> Line:
    """With each platform's x and load."""
    changes = [
        {"demand_share": round(min(share, LARGEST_DEMAND_SHARE), 6)}
        | ({"load_per_hour": round(load, 1)} if each.node in figures else {})
        for part in line.parts
        for each in part
        for share, load in [figures.get(each.node, (0.0, 0.0))]
    ]
    return line.with_segments(changes)


def _plan(request: PlanRequest, bare: Layout, period: Period, passengers: Flows) -> PeriodPlan:
    rates = bare.line.door_rates
    shares = [
        (on / rates.boarding + off / rates.alighting) / period.duration_s
        for on, off in zip(passengers.boardings, passengers.alightings, strict=True)
    ]
    loads = [min(load * HOUR_S / period.duration_s, 1e7) for load in passengers.loads]
    platforms = [*filter(bare.is_platform, bare.in_file_order)]
    busiest = max(platforms or [0], key=lambda index: loads[index] * bare.headways_apart(index))
    node = bare.segments[busiest].node
    demand = Demand(passengers_per_hour={node: loads[busiest]})
    check_set_point(demand, bare)
    required = wanted_frequency(demand, bare)
    wanted = Frequency.model_construct(
        trains_per_hour=HOUR_S * max(required, 1 / request.max_headway_s)
    )

    line = _with_demand(
        bare.line, {bare.segments[n].node: (shares[n], loads[n]) for n in platforms}
    )
    layout, tight = Layout(line), Layout(line.without_margins())
    traffic = Traffic.of_line(line)
    targets = targets_for(wanted, layout, traffic, 0)
    same_service = Frequency.model_construct(trains_per_hour=targets.trains_per_hour)
    without_margin = targets_for(same_service, tight, Traffic.of_line(tight.line), 0)
    headway_s = HOUR_S / targets.trains_per_hour
    exact_s = exact_headway_s(traffic, targets.trains, targets.delta_trains)

    planned = [_platform(layout, n, shares[n], loads[n], headway_s) for n in platforms]
    warnings = _unstable(layout, planned)
    if required * HOUR_S > targets.capacity_per_hour:
        least_s, bottleneck = traffic.bottleneck
        limit = bottleneck if traffic.bound_s(traffic.fullest) <= least_s else "the line's length"
        warnings.append(
            f"The load to {layout.place_name(busiest)} needs {required * HOUR_S:.1f} trains an "
            f"hour, and {limit} allows {targets.capacity_per_hour:.1f}."
        )
    warnings += [
        f"At {layout.place_name(n)}, passengers would need the doors {shares[n]:.0%} of the time."
        for n in platforms
        if shares[n] > LARGEST_DEMAND_SHARE
    ]
    near = [each.delta_trains for each in closed_form_splits(traffic)]
    least, is_feasible = least_fleet(traffic, headway_s, near), not warnings
    if least and is_feasible and round(exact_s, 1) * required > 1.001:
        balance = f", with a balance of {least.delta_trains}" * bool(layout.branches)
        warnings.append(
            f"The law's fleet is too slow for the load, which needs a train every "
            f"{1 / required:.0f} s. Run {count_trains(least.trains)}{balance}."
        )
    return PeriodPlan(
        name=period.name,
        start=period.start,
        end=period.end,
        busiest_node=node,
        load_per_hour=round(loads[busiest], 1),
        required_headway_s=round(1 / required, 1) if required > 1e-9 else None,
        min_headway_s=round(HOUR_S / targets.capacity_per_hour, 1),
        headway_s=round(headway_s, 1),
        trains=targets.trains,
        delta_trains=targets.delta_trains,
        exact_headway_s=round(exact_s, 1) if isfinite(exact_s) else None,
        least_fleet=least,
        feasible=is_feasible,
        warnings=warnings,
        margin_trains=targets.trains - without_margin.trains,
        margin_capacity_per_hour=round(
            without_margin.capacity_per_hour - targets.capacity_per_hour, 2
        ),
        platforms=planned,
    )


def _platform(
    layout: Layout, index: int, share: float, load: float, headway_s: float
) -> PlatformPlan:
    own = layout.segments[index]
    stop = Stop(layout, index, own.demand_share * layout.is_stop(index))
    pace = stop.pace(headway_s * layout.headways_apart(index))
    return PlatformPlan(
        node=own.node,
        load_per_hour=round(load, 1),
        demand_share=round(share, 6),
        dwell_s=round(pace.dwell_s, 1),
        needed_dwell_s=round(pace.needed_s if pace.is_cut_short else pace.dwell_s, 1),
        run_s=round(layout.runs_s(index, pace.run_s)[index], 1),
        inter_station_s=round(pace.run_s, 1),
    )


def _unstable(layout: Layout, platforms: list[PlatformPlan]) -> list[str]:
    """The thesis's condition: the margin has to cover the dwell that the headway calls for."""

    def lacking_s(platform: PlatformPlan) -> float:
        return platform.needed_dwell_s - platform.dwell_s

    short = [each for each in platforms if lacking_s(each) > 0]
    if not short:
        return []
    worst = max(short, key=lacking_s)
    index = layout.index[worst.node]
    floor_s = worst.needed_dwell_s - Stop(layout, index, 0).margin_s
    others = f", and too little at {len(short) - 1} more" if len(short) > 1 else ""
    return [
        f"Passengers need {worst.needed_dwell_s:.1f} s at "
        f"{layout.place_name(index)}, and the plan has {worst.dwell_s:.1f} s there{others}. "
        f"Add {ceil(lacking_s(worst))} s of run margin, or raise its dwell_s to {ceil(floor_s)} s."
    ]
