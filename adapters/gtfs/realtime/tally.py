"""How many of a message's vehicles could be used, and why the others could not."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from enum import StrEnum

from schemas.errors import quote

_EXAMPLES = 4


class Unused(StrEnum):
    """Each follows a count of vehicles."""

    OTHER_ROUTE = "on other routes"
    UNKNOWN_ROUTE = "with no route_id, and no trip that the timetable knows"
    OFF_LINE = "at stops that the line does not have"
    ONLY_COORDINATES = "with coordinates but no stop_id, which needs the timetable (--gtfs)"
    ONLY_SEQUENCE = "with a stop sequence but no stop_id, which needs the timetable (--gtfs)"
    ONLY_DELAYS = "with delays but no times, which needs the timetable (--gtfs)"
    UNKNOWN_TRIP = "with no stop_id or no time, on a trip that the timetable does not have"
    NO_PLACE = "with no stop_id, stop sequence or coordinates"
    NO_TIMES = "with no stop that has a time"
    NO_ID = "with no vehicle, trip or entity id of 1 to 200 characters"
    OLD = "with no report for over 30 minutes"
    NOT_STARTED = "dated ahead, and not yet seen to move"
    SHUTTLE = "on a shuttle between the junction and a branch"
    CANCELLED = "cancelled"
    COUPLED = "coupled to another"
    LISTED_TWICE = "listed on another trip too"
    HAS_POSITIONS = "with a trip update, on a route that has positions"


class UnusableError(Exception):
    def __init__(self, reason: Unused, example: str = "") -> None:
        self.reason, self.example = reason, example


@dataclass
class Tally:
    used: int = 0
    unused: Counter[Unused] = field(default_factory=Counter)
    examples: dict[Unused, set[str]] = field(default_factory=lambda: defaultdict(set))
    alerts: int = 0
    remarks: dict[str, None] = field(default_factory=dict)
    doubts: dict[str, None] = field(default_factory=dict)  # About the vehicles that were used.
    is_out_of_date: bool = False  # The message is older than the last, and was passed over.

    def set_aside(self, reason: Unused, example: str = "") -> None:
        self.unused[reason] += 1
        if example:
            self.examples[reason].add(example)

    def add(self, other: "Tally") -> None:
        self.used += other.used
        self.alerts += other.alerts
        self.unused += other.unused
        self.remarks |= other.remarks
        self.doubts |= other.doubts
        if other.is_out_of_date:
            self.remarks["messages that were older than the one before were passed over"] = None
        for reason, examples in other.examples.items():
            self.examples[reason] |= examples

    def __str__(self) -> str:
        listed = self.used + self.unused.total()
        parts = [f"vehicles or trips listed: {listed:,}; used: {self.used:,}"]
        for number, (reason, count) in enumerate(self.unused.most_common()):
            examples = [*map(quote, sorted(self.examples[reason]))]
            examples[_EXAMPLES:] = ["…"] * (len(examples) > _EXAMPLES)
            shown = f" ({', '.join(examples)})" if examples else ""
            parts.append(f"{'' if number else 'not used: '}{count:,} {reason}{shown}")
        if self.alerts and not listed:
            parts.append("there are only alerts, so use the URL of the positions")
        if not self.used and Unused.OTHER_ROUTE in self.unused:
            parts.append("give --route a route_id, or add --gtfs to name it as in the import")
        return "; ".join([*parts, *self.doubts, *self.remarks])
