"""The example bodies in openapi.yaml. A test sends each of them to the service."""

from typing import Any


def _segment(node: str, run_s: float, **more: object) -> dict[str, object]:
    return {"node": node, "run_s": run_s, "dwell_s": 20, "separation_s": 30, **more}


LINE = {
    "name": "A small Y",
    "timezone": "Europe/Paris",
    "clock": "events",
    "train_capacity": 600,
    "trunk": [_segment("centre", 80), _segment("south", 70, terminal=True), _segment("fork", 90)],
    "branches": [
        {"name": "West", "segments": [_segment("west", 90, terminal=True), _segment("fork-w", 90)]},
        {
            "name": "East",
            "segments": [_segment("east", 120, terminal=True), _segment("fork-e", 120)],
        },
    ],
}
_ARRIVAL = {
    "time": "2026-03-02T07:15:03.2+01:00",
    "train": "T12",
    "node": "west",
    "type": "arrival",
}

LINES: dict[str, Any] = {"small": {"value": LINE}}
EVENTS: dict[str, Any] = {
    "one": {"value": _ARRIVAL},
    "several": {
        "value": [
            {**_ARRIVAL, "time": "2026-03-02T07:15:25+01:00", "type": "departure", "id": "e-4711"},
            {"time": "2026-03-02T07:15:30+01:00", "type": "run", "node": "east", "duration_s": 124},
            {**_ARRIVAL, "time": "2026-03-02T07:17:30+01:00", "train": "T13", "node": "east"},
            {**_ARRIVAL, "time": "2026-03-02T07:17:30+01:00", "train": "T14", "node": "south"},
            {"time": "2026-03-02T07:17:40+01:00", "type": "heartbeat"},
        ]
    },
}
SET_POINTS: dict[str, Any] = {
    "fixed_fleet": {"value": {"mode": "fixed_fleet"}},
    "frequency": {"value": {"mode": "frequency", "trains_per_hour": 20}},
    "demand": {"value": {"mode": "demand", "passengers_per_hour": {"centre": 9000, "west": 5200}}},
}
POLICIES: dict[str, Any] = {"lookahead": {"value": {"name": "lookahead"}}}
OVERRIDES: dict[str, Any] = {
    "pin": {"value": {"type": "pin", "train": "T12"}},
    "hold": {"value": {"type": "hold", "train": "T12", "expires_in_s": 90}},
    "close_branch": {"value": {"type": "close_branch", "branch": 2, "expires_in_s": 1800}},
}
WHAT_IFS: dict[str, Any] = {
    "order": {"value": {"order": ["T12"]}},
    "delay": {"value": {"delays": [{"train": "T12", "delay_s": 120}]}},
}
HEADWAYS: dict[str, Any] = {"small": {"value": {"line": LINE, "trains": 4, "delta_trains": 0}}}
DIAGRAMS: dict[str, Any] = {"small": {"value": {"line": LINE}}}
_PEAK = {"name": "peak", "start": "07:00", "end": "09:00"}
_TRIPS = [{"origin": "west", "destination": "south", "passengers": 9000}]
PLANS: dict[str, Any] = {"small": {"value": {"line": LINE, "periods": [_PEAK | {"trips": _TRIPS}]}}}
ACKNOWLEDGEMENTS: dict[str, Any] = {"one": {"value": {"train": "T12"}}}
DEPARTURE_REPLIES: dict[str, Any] = {
    "not_possible": {
        "value": {
            "train": "T14",
            "depart_at": "2026-03-02T07:18:00+01:00",
            "answer": "not_possible",
            "reason": "no driver",
            "leave_at": "2026-03-02T07:22:00+01:00",
        }
    }
}
