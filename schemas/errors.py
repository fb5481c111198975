"""One exception tree, and the wording of validation errors."""

from collections.abc import Iterable, Mapping
from typing import Any

# Here, since a mismatch is put into words.
TIME_OF_DAY = r"^([01]?\d|2[0-4]):[0-5]\d(:[0-5]\d)?$"
_MOST_CAUSES = 5
_LONGEST_QUOTE = 60


class FourcheError(Exception):
    """Something that a user can mend. The message names the cause and the remedy."""


class InputError(FourcheError):
    """A file, a body or a setting cannot be used."""


class NotFoundError(FourcheError):
    """No line, or no override, has this id."""


class ConflictError(FourcheError):
    """The request is about something that has changed since."""


class TooLargeError(FourcheError):
    """More than one request may bring."""


class ChangedError(FourcheError):
    """What was to be edited is no longer as it was read."""


class BusyError(FourcheError):
    """The same request will do a little later."""


def explain(errors: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's errors as one line that names each field."""
    causes = [_cause(error) for error in errors]
    if len(causes) > _MOST_CAUSES:
        causes[_MOST_CAUSES:] = [f"and {len(causes) - _MOST_CAUSES} more"]
    return "; ".join(causes)


def quote(value: object) -> str:
    """A user's value, short and on one line, for use in a message."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"


def printable(text: str) -> str:
    """Users' text, with nothing left in it that a terminal would act on."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _cause(error: Mapping[str, Any]) -> str:
    field = "".join(
        f".{step}" if isinstance(step, str) and step.isidentifier() else f"[{quote(step)}]"
        for step in error["loc"]
    ).lstrip(".")
    message: str = error["msg"].removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        message = "unknown field; check its spelling, or remove it"
    if error["type"] == "string_pattern_mismatch" and error["ctx"]["pattern"] == TIME_OF_DAY:
        message = "write a time of day like 07:30; one after midnight is 01:30, and not 25:30"
    return f"{field}: {message}" if field else message
