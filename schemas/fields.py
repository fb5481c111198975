"""Field types that several models use."""

from datetime import UTC, datetime, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from schemas.errors import TIME_OF_DAY, quote
from schemas.limits import NAME_CHARACTERS

DAY_S = 86_400
_UNKNOWN_FIELDS_NAMED = 10
LINE_ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

Name = Annotated[str, Field(min_length=1, max_length=NAME_CHARACTERS, coerce_numbers_to_str=True)]
Seconds = Annotated[float, Field(ge=0, le=DAY_S, allow_inf_nan=False)]
PositiveSeconds = Annotated[float, Field(gt=0, le=DAY_S, allow_inf_nan=False)]
TimeOfDay = Annotated[str, Field(pattern=TIME_OF_DAY, examples=["07:30"])]
Passengers = Annotated[float, Field(ge=0, le=1e7)]
LARGEST_DEMAND_SHARE = 0.9  # Near 1, the doors would never close.
DemandShare = Annotated[float, Field(ge=0, le=LARGEST_DEMAND_SHARE)]
MarginShare = Annotated[float, Field(ge=0, le=1)]
DoorRate = Annotated[float, Field(ge=0.01, le=1e4)]
TrainCapacity = Annotated[int, Field(gt=0, le=100_000, description="Passengers a train.")]


class Document(BaseModel):
    """Something that a person writes, where an unknown field is a typing mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _few_unknown_fields(cls, given: object) -> object:
        """Each would get an error of its own, which takes a hundred times its bytes."""
        if isinstance(given, dict) and len(given) > len(cls.model_fields) + _UNKNOWN_FIELDS_NAMED:
            unknown = next(name for name in given if name not in cls.model_fields)
            raise ValueError(f"{quote(unknown)} and many more fields are unknown; remove them")
        return given


class AsWritten(Document):
    """A document that is stored and shown as it came, with no defaults filled in."""

    @model_serializer(mode="wrap")
    def _given_fields(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # A return annotation would replace the model's schema in openapi.yaml.
        return {name: value for name, value in dump(self).items() if name in self.model_fields_set}


def moment(timestamp: float, zone: tzinfo = UTC) -> datetime:
    """A Unix time as a time with an offset, to the millisecond."""
    return datetime.fromtimestamp(round(timestamp, 3), zone)


def known_zone(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def seconds_into_day(time_of_day: str) -> int:
    hours, minutes, *seconds = map(int, time_of_day.split(":"))
    return 3600 * hours + 60 * minutes + sum(seconds)
