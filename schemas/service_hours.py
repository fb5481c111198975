"""When a line's trains run. At other times a silent feed is no fault."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, get_args

from pydantic import Field

from schemas.fields import DAY_S, AsWritten, TimeOfDay, seconds_into_day

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_WEEK: tuple[Weekday, ...] = get_args(Weekday)


class ServiceHours(AsWritten):
    start: TimeOfDay
    end: TimeOfDay = Field(description="One that is not after `start` is on the next day.")
    days: list[Weekday] = Field(
        [*_WEEK], min_length=1, max_length=7, description="Those on which it starts."
    )

    def include(self, local: datetime) -> bool:
        start_s, end_s = seconds_into_day(self.start), seconds_into_day(self.end)
        end_s += DAY_S * (end_s <= start_s)
        into_day_s = seconds_into_day(f"{local:%H:%M:%S}")
        return any(
            _WEEK[local.weekday() - days_ago] in self.days
            and start_s <= into_day_s + DAY_S * days_ago < end_s
            for days_ago in (0, 1)
        )


def is_in_service(hours: Sequence[ServiceHours], local: datetime) -> bool:
    return not hours or any(each.include(local) for each in hours)
