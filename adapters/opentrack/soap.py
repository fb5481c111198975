"""OpenTrack's messages: one element with attributes, in a SOAP envelope, in an HTTP request."""

import re
from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from schemas.errors import InputError

LARGEST_BYTES = 64 * 1024
_LATEST_S = 1e9
_LENGTH = re.compile(rb"^content-length:\s*(\d{1,9})\s*$", re.IGNORECASE | re.MULTILINE)
_END_OF_HEAD = re.compile(rb"\r?\n\r?\n")
_ENVELOPE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<SOAP-ENV:Envelope xmlns:SOAP-ENV="http://schemas.xmlsoap.org/soap/envelope/">\n'
    "<SOAP-ENV:Body>\n\t<{}/>\n</SOAP-ENV:Body>\n</SOAP-ENV:Envelope>"
)


class Message(NamedTuple):
    name: str
    fields: dict[str, str]

    @property
    def train(self) -> str:
        return self.fields.get("trainID", "")

    @property
    def time(self) -> float | None:
        try:
            time = float(self.fields["time"])
        except (KeyError, ValueError):
            return None
        return time if isfinite(time) and 0 <= time < _LATEST_S else None


def command(name: str, **fields: object) -> Message:
    return Message(name, {field: str(value) for field, value in fields.items()})


def request(message: Message, host: str) -> bytes:
    attributes = "".join(f" {name}={quoteattr(value)}" for name, value in message.fields.items())
    body = _ENVELOPE.format(message.name + attributes).encode("ascii", "xmlcharrefreplace")
    head = (
        f"POST /otd HTTP/1.1\r\nHost: {host}\r\nSOAPAction: \r\nConnection: close\r\n"
        f"Content-Type: text/xml; charset=us-ascii\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    return head.encode() + body


def take_requests(buffer: bytearray) -> Iterator[tuple[bytes, bytes]]:
    """Removes each whole request from the front of `buffer`, and gives its head and body."""
    while end := _END_OF_HEAD.search(buffer):
        head, start = bytes(buffer[: end.start()]), end.end()
        length = _LENGTH.search(head)
        if not length or int(length[1]) > LARGEST_BYTES:
            raise InputError(f"a message needs a Content-Length of at most {LARGEST_BYTES}")
        if len(buffer) < start + int(length[1]):
            return
        body = bytes(buffer[start : start + int(length[1])])
        del buffer[: start + len(body)]
        yield head, body
    if len(buffer) > LARGEST_BYTES:
        raise InputError("a message's headers have no end")


def parse(body: bytes) -> list[Message]:
    """Namespaces are not resolved: sources disagree on how the envelope declares its prefix."""
    messages = []
    path: list[str] = []

    def start(name: str, fields: dict[str, str]) -> None:
        if path[-1:] == ["Body"]:
            messages.append(Message(name.rpartition(":")[2], fields))
        path.append(name.rpartition(":")[2])

    def refuse_entities(*_: object) -> None:
        raise InputError("a message may not have a DOCTYPE")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    parser.StartDoctypeDeclHandler = refuse_entities
    try:
        parser.Parse(body.strip(), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"a message is not XML: {error}") from None
    return messages
