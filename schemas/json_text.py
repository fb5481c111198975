"""JSON from outside."""

from pydantic_core import from_json

from schemas.errors import InputError, TooLargeError
from schemas.limits import BATCH_EVENTS


def parse_json(text: str | bytes) -> object:
    """NaN is let through, so that the model refuses it by field name and the rest is kept."""
    try:
        return from_json(text.removeprefix(b"\xef\xbb\xbf") if isinstance(text, bytes) else text)
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None


def as_list(parsed: object) -> list[object]:
    """Wherever events are taken, one will do as well as a list."""
    return parsed if isinstance(parsed, list) else [parsed]


def as_batch(parsed: object) -> list[object]:
    batch = as_list(parsed)
    if len(batch) > BATCH_EVENTS:
        raise TooLargeError(
            f"{len(batch)} events in one list; send at most {BATCH_EVENTS} at a time"
        )
    return batch
