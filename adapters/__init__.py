"""Each adapter turns a world into events, and advice into commands."""

from adapters.http_link import HttpLink
from adapters.link import LocalLink

__all__ = ["HttpLink", "LocalLink"]
