"""Entries of a line's events stream, as one write to its log."""

import json

from control.controller import Controller
from schemas.answers import Rejection
from schemas.errors import FourcheError, InputError
from schemas.events import Event
from schemas.json_text import as_batch, parse_json
from schemas.limits import BODY_BYTES
from service.store.log import Refusal, StreamEntry, Write
from service.store.records import Observed


def to_write(entries: list[StreamEntry], controller: Controller, wall_time: float) -> Write:
    events: list[Event] = []
    rejections: list[Rejection] = []
    refusals: list[Refusal] = []
    for entry_id, fields in entries:
        try:
            batch = _unpack(fields)
        except InputError as error:
            rejections.append(Rejection(index=0, reason=str(error)))
            refusals.append(Refusal(str(error), entry_id.decode(), _as_received(fields)))
            continue
        admitted, rejected = controller.admit(batch, wall_time)
        events += admitted
        rejections += rejected
        refusals += [
            Refusal(each.reason, entry_id.decode(), json.dumps(batch[each.index]))
            for each in rejected
        ]
    cursor = entries[-1][0].decode()
    record = Observed(at=wall_time, events=events, rejected=rejections, cursor=cursor)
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
