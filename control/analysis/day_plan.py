"""From a day's demand to trains, by the laws that the controller uses."""

from collections.abc import Sequence

from control.analysis.flows import Flows, Stations, flows
from control.analysis.traffic import Traffic
from control.laws.set_point import HOUR_S, check_set_point, targets_for, wanted_frequency
from control.regulation.dwell_and_run import Pace, pace_at
from schemas.analysis import DayPlan, Period, PeriodPlan, PlanRequest, PlatformPlan
from schemas.fields import DAY_S, seconds_into_day
from schemas.layout import Layout, arrival, departure
from schemas.line import Line
from schemas.requests import Demand, DemandPeriod, Frequency

# The most that a line file takes. Near 1, the doors would never close.
_LARGEST_SHARE = 0.9


def with_demand(line: Line, shares: Sequence[float], run_margin_s: float) -> Line:
    """The line with x at each segment, and a run margin."""
    changes = [{"demand_share": round(min(share, _LARGEST_SHARE), 6)} for share in shares]
    settings = line.regulation.model_dump() if line.regulation else {}
    return Layout(line).line_with(changes, regulation=settings | {"run_margin_s": run_margin_s})


def line_in(request: PlanRequest, plan: PeriodPlan) -> Line:
    """The line as it runs in one period."""
    shares = {platform.node: platform.demand_share for platform in plan.platforms}
    by_segment = [shares.get(each.node, 0.0) for each in Layout(request.line).segments]
    return with_demand(request.line, by_segment, request.run_margin_s)


def day_plan(request: PlanRequest) -> DayPlan:
    layout = Layout(request.line)
    stations = Stations(layout)
    periods = sorted(request.periods, key=lambda period: seconds_into_day(period.start))
    plans = [_plan(request, layout, each, flows(layout, stations, each)) for each in periods]

    profile = []
    starts = {seconds_into_day(plan.start) % DAY_S for plan in plans}
    for plan in plans:
        loads = {plan.busiest_node: plan.load_per_hour}
        profile.append(DemandPeriod(start=plan.start, passengers_per_hour=loads))
        if seconds_into_day(plan.end) % DAY_S not in starts:
            profile.append(DemandPeriod(start=plan.end, passengers_per_hour={plan.busiest_node: 0}))
    set_point = Demand(
        profile=profile, max_headway_s=request.max_headway_s, train_capacity=request.train_capacity
    )
    return DayPlan(periods=plans, set_point=set_point)


def _plan(request: PlanRequest, bare: Layout, period: Period, passengers: Flows) -> PeriodPlan:
    shares = [
        (on / request.boarding_rate + off / request.alighting_rate) / period.duration_s
        for on, off in zip(passengers.boardings, passengers.alightings, strict=True)
    ]
    loads = [min(load * HOUR_S / period.duration_s, 1e7) for load in passengers.loads]
    platforms = [index for index in range(len(loads)) if bare.is_platform(index)]
    busiest = max(platforms or [0], key=lambda index: loads[index] * bare.headways_apart(index))
    node = bare.segments[busiest].node
    demand = Demand(
        passengers_per_hour={node: loads[busiest]}, train_capacity=request.train_capacity
    )
    check_set_point(demand, bare)
    required = wanted_frequency(demand, bare)
    wanted = Frequency.model_construct(
        trains_per_hour=HOUR_S * max(required, 1 / request.max_headway_s)
    )

    layout, tight = (Layout(with_demand(bare.line, shares, s)) for s in (request.run_margin_s, 0))
    targets = targets_for(wanted, layout, Traffic.of_line(layout.line), 0)
    same_service = Frequency.model_construct(trains_per_hour=targets.trains_per_hour)
    without_margin = targets_for(same_service, tight, Traffic.of_line(tight.line), 0)
    headway_s = HOUR_S / targets.trains_per_hour

    def platform(index: int) -> PlatformPlan:
        nominal = Pace(layout.nominal_s[arrival(index)], layout.nominal_s[departure(index)])
        pace = pace_at(layout, index, headway_s * layout.headways_apart(index), 0) or nominal
        return PlatformPlan(
            node=layout.segments[index].node,
            load_per_hour=round(loads[index], 1),
            demand_share=round(shares[index], 6),
            dwell_s=round(pace.dwell_s, 1),
            run_s=round(pace.run_s, 1),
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
        feasible=required * HOUR_S <= targets.capacity_per_hour and max(shares) <= _LARGEST_SHARE,
        margin_trains=targets.trains - without_margin.trains,
        margin_capacity_per_hour=round(
            without_margin.capacity_per_hour - targets.capacity_per_hour, 2
        ),
        platforms=[platform(index) for index in platforms],
    )
