"""Stored lines, events and set points as objects, past the validators that admitted them."""

from typing import Any

from schemas.events import Event
from schemas.line import Branch, DoorRates, Limits, Line, Regulation, Segment
from schemas.requests import Demand, DemandPeriod, FixedFleet, Frequency, SetPointRequest
from schemas.service_hours import ServiceHours

Fields = dict[str, Any]


def line(stored: Fields) -> Line:
    def segments(part: list[Fields]) -> list[Segment]:
        return [Segment.model_construct(**each) for each in part]

    fields = stored | {"trunk": segments(stored["trunk"])}
    if "branches" in stored:
        fields["branches"] = [
            Branch.model_construct(**each | {"segments": segments(each["segments"])})
            for each in stored["branches"]
        ]
    if "limits" in stored:
        fields["limits"] = Limits.model_construct(**stored["limits"])
    if "door_rates" in stored:
        fields["door_rates"] = DoorRates.model_construct(**stored["door_rates"])
    if stored.get("regulation"):
        fields["regulation"] = Regulation.model_construct(**stored["regulation"])
    if "service_hours" in stored:
        fields["service_hours"] = [
            ServiceHours.model_construct(**h) for h in stored["service_hours"]
        ]
    return Line.model_construct(**fields)


def events(stored: list[Fields]) -> list[Event]:
    return [Event.model_construct(**each) for each in stored]


def set_point(stored: Fields) -> SetPointRequest:
    if stored["mode"] == "fixed_fleet":
        return FixedFleet()
    if stored["mode"] == "frequency":
        return Frequency.model_construct(**stored)
    profile = [DemandPeriod.model_construct(**each) for each in stored.get("profile") or ()]
    return Demand.model_construct(**stored | {"profile": profile or None})
