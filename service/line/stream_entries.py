"""Entries of a line's events stream, as one write to its log."""

import json

from control.controller import Controller
from schemas.answers import Rejection
from schemas.errors import FourcheError, InputError
from schemas.events import Event
from schemas.json_text import as_batch, parse_json
from schemas.limits import BODY_BYTES
from service.store.log import Refusal, Write
from service.store.records import Observed
from service.store.streams import Page

_KEPT_OF_REFUSED = 16 * 2**10  # Bytes.


def to_write(page: Page, controller: Controller, wall_time: float) -> Write:
    events: list[Event] = []
    rejections: list[Rejection] = []
    refusals: list[Refusal] = []
    for entry_id, fields in page.entries:
        try:
            batch = _unpack(fields)
        except InputError as error:
            rejections.append(Rejection(index=0, reason=str(error)))
            refusals.append(Refusal(str(error), entry_id, _as_received(fields)[:_KEPT_OF_REFUSED]))
            continue
        admitted, rejected = controller.admit(batch, wall_time)
        events += admitted
        rejections += rejected
        refusals += [
            Refusal(each.reason, entry_id, json.dumps(batch[each.index])[:_KEPT_OF_REFUSED])
            for each in rejected
        ]
    record = Observed(
        at=wall_time,
        events=events,
        rejected=rejections,
        cursor=page.entries[-1][0],
        entries_passed=page.passed,
        entries_dropped=page.dropped or None,
    )
    return Write(record, refusals=refusals)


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
