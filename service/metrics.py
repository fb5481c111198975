"""Prometheus series, read off each line at the moment of the scrape."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import get_args

from prometheus_client import (
    Counter,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import Metric

from control.answers.views import Views
from schemas.answers import PART_NAMES, Status
from schemas.service_hours import is_in_service

disable_created_metrics()  # type: ignore[no-untyped-call]

_GAUGES = {
    "trains": "m: trains in service.",
    "target_trains": "The set point's m.",
    "delta_trains": "Δm: branch 2's trains less branch 1's, constant under alternation.",
    "target_delta_trains": "The set point's Δm.",
    "trains_per_hour": "f0, measured at the convergence.",
    "target_trains_per_hour": "The set point's f0.",
    "capacity_trains_per_hour": "The highest f0 that the line allows.",
    "set_point_feasible": "0 where the request was cut to capacity.",
    "cycle_seconds": "T, free and operated.",
    "imbalance_seconds": "ΔT, free and operated.",
    "loop_seconds": "T0, T1 and T2, free and operated.",
    "headway_seconds": "Mean of the recent headways at the convergence.",
    "measured_ratio": "The share of the estimate that rests on measurements.",
    "feed_age_seconds": "Since the newest event or heartbeat.",
    "feed_delay_seconds": "The time within which nearly all reports come.",
    "advice_status": "1 for the status that the advice has now.",
    "advice_followed_ratio": "Of the last 16 that were judged, by kind.",
    "warnings": "Trains that are missing or stalled, and events that contradict the line.",
    "stream_lag_seconds": "The age of the oldest unread entry of the events stream.",
    "store_up": "1 if Redis takes writes.",
    "line_up": "0 for a line that cannot be loaded, or whose planning fails.",
    "in_service": "0 outside the line's service hours.",
}
_COUNTERS = {
    "events": "Events, by outcome.",
    "feed_faults": "Actions of the rules for faulty feeds, by reason.",
    "stream_entries_dropped": "Entries that a producer trimmed before they were read.",
    "passings": "Trains through the convergence.",
    "order_changes": "Two trains in a row through the convergence from one branch.",
    "orders_issued": "Passing orders written to the orders stream.",
    "breaches": "Trains that passed against the advice.",
    "forecasts_judged": "Passings that had been given a time, up to five minutes before.",
    "forecast_error_seconds": "The sum of those times' errors, early or late.",
    "advice_judged": "Holds and orders that made a difference, and departure times, by kind.",
    "advice_followed": "Those of them that were followed.",
}

Sample = tuple[str, dict[str, str], float | None]

_PROCESS = ProcessCollector(registry=None)


class Timings:
    """The only series that belong to this process, and not to a line's stored state."""

    def __init__(self) -> None:
        buckets = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5)
        self.ingest, self.plan, self.search, self.loop_lag = (
            Histogram(f"fourche_{name}_seconds", meaning, buckets=buckets, registry=None)
            for name, meaning in (
                ("ingest", "From a batch's arrival until it is durable and applied."),
                ("plan", "To make a plan, and to store it if it is new."),
                ("search", "A look-ahead search, beside the other work."),
                ("event_loop_lag", "How much later than it was due the process woke from a sleep."),
            )
        )
        self.searches_dropped = Counter(
            "fourche_searches_dropped",
            "Searches whose result was not used, as it came late or was outdated.",
            ["reason"],
            registry=None,
        )
        for reason in ("late", "outdated"):
            self.searches_dropped.labels(reason)
        self.requests = Counter(
            "fourche_http_requests", "Answers, by their status.", ["status"], registry=None
        )


class Scrape:
    def __init__(self, timings: Timings) -> None:
        self._timings = timings
        self._families = {
            name: Metric(f"fourche_{name}", meaning, kind)
            for kind, series in (("gauge", _GAUGES), ("counter", _COUNTERS))
            for name, meaning in series.items()
        }

    def add(self, name: str, labels: Mapping[str, str], value: float | None) -> None:
        # An absent series says "not known"; a zero would look like a measurement.
        if value is not None:
            family = self._families[name]
            family.add_sample(family.name + "_total" * (name in _COUNTERS), dict(labels), value)

    def add_line(self, line_id: str, views: Views) -> None:
        for name, labels, value in [*_samples(views)]:
            self.add(name, {"line": line_id, **labels}, value)

    def collect(self) -> Iterator[Metric]:
        yield from self._families.values()
        for collector in (*vars(self._timings).values(), _PROCESS):
            yield from collector.collect()

    def text(self) -> bytes:
        return generate_latest(self)


def _samples(views: Views) -> Iterator[Sample]:
    estimate, target, feed = views.estimate(), views.set_point(), views.feed()
    layout = views.situation.layout
    plain = {
        "trains": estimate.trains,
        "target_trains": target.trains,
        "delta_trains": estimate.delta_trains,
        "target_delta_trains": target.delta_trains,
        "trains_per_hour": estimate.trains_per_hour,
        "target_trains_per_hour": target.trains_per_hour,
        "capacity_trains_per_hour": target.capacity_per_hour,
        "set_point_feasible": target.feasible,
        "measured_ratio": estimate.measured_share,
        "feed_age_seconds": feed.age_s,
        "feed_delay_seconds": feed.delay_s,
        "warnings": len(estimate.warnings),
        "in_service": is_in_service(layout.line.service_hours, datetime.now(layout.zone)),
        "stream_entries_dropped": views.tally.entries_dropped,
        "passings": views.junction.passings,
        "order_changes": views.junction.double_passes,
        "orders_issued": views.tally.orders_issued,
        "breaches": views.tally.breaches,
        "forecasts_judged": views.tally.forecasts_judged,
        "forecast_error_seconds": views.tally.forecast_error_s,
    }
    for name, value in plain.items():
        yield name, {}, value
    for kind, sums in (("free", estimate.free), ("operated", estimate.operated)):
        yield "cycle_seconds", {"kind": kind}, sums.cycle_s
        yield "imbalance_seconds", {"kind": kind}, sums.imbalance_s
        for part in PART_NAMES[: len(layout.parts)]:
            yield "loop_seconds", {"kind": kind, "part": part}, getattr(sums, f"{part}_s")
    for part in PART_NAMES[: len(layout.parts)]:
        yield "headway_seconds", {"part": part}, getattr(estimate.headways, f"{part}_s")
    for status in get_args(Status):
        yield "advice_status", {"status": status}, status == views.plan.status
    for kind, following in views.followed():
        yield "advice_followed_ratio", {"kind": kind}, following.recent_share
        yield "advice_judged", {"kind": kind}, following.judged
        yield "advice_followed", {"kind": kind}, following.followed
    outcomes = {"accepted": feed.accepted, "duplicate": feed.duplicates, "rejected": feed.rejected}
    for outcome, count in outcomes.items():
        yield "events", {"outcome": outcome}, count
    for reason, count in feed.faults.items():
        yield "feed_faults", {"reason": reason}, count
