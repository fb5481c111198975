"""A page of a line's events stream, as writes to its log."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from schemas.answers import Rejection
from schemas.errors import FourcheError, InputError
from schemas.events import Event
from schemas.intake import admit_all
from schemas.json_text import as_batch, parse_json
from schemas.layout import Layout
from schemas.limits import BODY_BYTES
from service.store.log import Refusal, Write
from service.store.records import Observed
from service.store.streams import Bookmark, Page

_KEPT_OF_REFUSED = 16 * 2**10  # Bytes.


class _Piece(NamedTuple):
    """Events of one entry, from the one at `start`."""

    entry_id: str
    start: int
    batch: list[object]


class Part(NamedTuple):
    """As much of a page as goes into one write."""

    pieces: list[_Piece | Refusal]
    starts: Bookmark
    ends: Bookmark
    dropped: int

    def to_write(self, layout: Layout, wall_time: float) -> Write:
        events: list[Event] = []
        rejections: list[Rejection] = []
        refusals: list[Refusal] = []
        for piece in self.pieces:
            if isinstance(piece, Refusal):
                rejections.append(Rejection(index=0, reason=piece.reason))
                refusals.append(piece)
                continue
            admitted, rejected = admit_all(piece.batch, layout, wall_time, piece.start)
            events += admitted
            rejections += rejected
            for each in rejected:
                data = json.dumps(piece.batch[each.index - piece.start])
                refusals.append(Refusal(each.reason, piece.entry_id, data[:_KEPT_OF_REFUSED]))
        record = Observed(
            at=wall_time,
            events=events,
            rejected=rejections,
            entries_dropped=self.dropped or None,
            **self.ends._asdict(),
        )
        return Write(record, refusals=refusals)


def parts(page: Page, starts: Bookmark, most_events: int) -> Iterator[Part]:
    """A stream that has started again has one, with no events."""
    pieces: list[_Piece | Refusal] = []
    ends, count, dropped = Bookmark(), 0, page.dropped
    for piece, after in _pieces(page, starts, most_events):
        size = len(piece.batch) if isinstance(piece, _Piece) else 1
        if count + size > most_events:
            yield Part(pieces, starts, ends, dropped)
            pieces, starts, count, dropped = [], ends, 0, 0
        pieces.append(piece)
        ends, count = after, count + size
    yield Part(pieces, starts, ends, dropped)


def _pieces(
    page: Page, starts: Bookmark, most_events: int
) -> Iterator[tuple[_Piece | Refusal, Bookmark]]:
    """Each with the place that is reached once it has been read."""

    def passed(entries_left: int) -> int | None:
        return None if page.passed is None else page.passed - entries_left

    cursor, (begun_id, taken) = starts.cursor, starts.entry_begun or ("", 0)
    for place, (entry_id, fields) in enumerate(page.entries, 1):
        left = len(page.entries) - place
        after = Bookmark(entry_id, passed(left))
        try:
            batch = _unpack(fields)
        except InputError as error:
            yield Refusal(str(error), entry_id, _as_received(fields)[:_KEPT_OF_REFUSED]), after
        else:
            start = taken if entry_id == begun_id else 0
            while (stop := start + most_events) < len(batch):
                within = Bookmark(cursor, passed(left + 1), (entry_id, stop))
                yield _Piece(entry_id, start, batch[start:stop]), within
                start = stop
            yield _Piece(entry_id, start, batch[start:]), after
        cursor = entry_id


def _unpack(fields: dict[bytes, bytes]) -> list[object]:
    if b"data" in fields:
        if len(fields[b"data"]) > BODY_BYTES:
            raise InputError(f"data: over {BODY_BYTES // 2**20} MiB; send it in smaller parts")
        try:
            return as_batch(parse_json(fields[b"data"]))
        except FourcheError as error:
            raise InputError(f"data: {error}") from None
    try:
        # Redis has no null, so senders write an empty field for one.
        return [{name.decode(): value.decode() for name, value in fields.items() if value}]
    except UnicodeDecodeError:
        raise InputError("a field is not UTF-8 text; check the sender's encoding") from None


def _as_received(fields: dict[bytes, bytes]) -> str | bytes:
    if b"data" in fields:
        return fields[b"data"]
    return json.dumps({_printable(name): _printable(value) for name, value in fields.items()})


def _printable(data: bytes) -> str:
    return data.decode(errors="backslashreplace")
