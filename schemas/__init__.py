"""The vocabulary that all other packages share."""

from schemas.events import Event
from schemas.line import Line

__all__ = ["Event", "Line"]
