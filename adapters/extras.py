"""Heavy dependencies are extras, loaded when they are needed."""

from collections.abc import Iterator
from contextlib import contextmanager

from schemas.errors import FourcheError


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Put round the imports of an extra."""
    try:
        yield
    except ImportError as error:
        raise FourcheError(
            f"{error}; this needs the {extra} extra: run `pip install '.[{extra}]'` in the clone"
        ) from None
