"""JSON from outside."""

from pydantic_core import from_json

from schemas.errors import InputError


def parse_json(text: str | bytes) -> object:
    """NaN is let through, so that the model refuses it by field name and the rest is kept."""
    try:
        return from_json(text.removeprefix(b"\xef\xbb\xbf") if isinstance(text, bytes) else text)
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None


def as_list(parsed: object) -> list[object]:
    """Wherever events are taken, one will do as well as a list."""
    return parsed if isinstance(parsed, list) else [parsed]
