"""A message, and its times in seconds."""

from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedEntity, FeedMessage

from schemas.errors import InputError

_EARLIEST = 10**9  # 2001. An earlier time is a way to say that there is none.
_LATEST = 2**35


def parse(data: bytes) -> FeedMessage:
    message = FeedMessage()
    try:
        message.ParseFromString(data)
    except DecodeError:
        message.Clear()
    if not message.HasField("header"):
        raise InputError(
            "not a GTFS-Realtime message; use the protobuf feed, not JSON or a web page"
        )
    return message


def seconds(timestamp: float) -> float | None:
    """The standard says seconds, but some feeds count in thousandths, or millionths."""
    while timestamp >= _LATEST:
        timestamp /= 1000
    return timestamp if timestamp >= _EARLIEST else None


def time_of(message: FeedMessage) -> float | None:
    """Its header's; failing that, its newest report's."""
    reports = (
        seconds(each.vehicle.timestamp or each.trip_update.timestamp) for each in message.entity
    )
    return seconds(message.header.timestamp) or max(filter(None, reports), default=None)


def has_positions(message: FeedMessage) -> bool:
    return any(each.HasField("vehicle") for each in message.entity)


def stops_in(entity: FeedEntity) -> list[str]:
    listed = entity.trip_update.stop_time_update or [entity.vehicle]
    return [text(each.stop_id) for each in listed if each.stop_id]


def text(field: str | bytes) -> str:
    """Protobuf gives bytes for a string that is not UTF-8."""
    return (field.decode("cp1252", "replace") if isinstance(field, bytes) else field).strip()
