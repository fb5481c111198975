"""A line's history in one file, to back it up or to move it.

It is JSON Lines: a head with the snapshot, each record as the log holds it, and a count of them.
"""

import json
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from schemas.errors import InputError, NotFoundError, explain
from schemas.fields import LINE_ID_PATTERN
from service.line.journal import Journal
from service.store.connection import Client
from service.store.formats.codec import FORMAT_VERSION, decode_record, decode_snapshot, encode
from service.store.log import PAGE, PAGE_BYTES, LineLog, Stored
from service.store.records import Imported, Restated

_STORED = TypeAdapter(Stored)
_FOR_GOOD_S = 1e12


class _Head(BaseModel):
    fourche_export: int
    line_id: str = Field(pattern=LINE_ID_PATTERN)
    snapshot: dict[str, object]


async def export_line(redis: Client, line_id: str, file: IO[str]) -> int:
    """Safe while the line runs: the file ends at the record that its snapshot stands for."""
    journal = Journal(LineLog(redis, line_id))
    await journal.catch_up()
    if not journal.is_defined:
        raise NotFoundError(f"the store has no line {line_id!r}; check --redis-url or --data-dir")
    snapshot = json.loads(encode(journal.snapshot()))
    file.write(
        _Head(fourche_export=FORMAT_VERSION, line_id=line_id, snapshot=snapshot).model_dump_json()
        + "\n"
    )
    number = count = 0
    while page := [
        each
        for each in await journal.log.records_after(number)
        if each.number <= journal.place.number
    ]:
        file.writelines(json.dumps(each._asdict()) + "\n" for each in page)
        number, count = page[-1].number, count + len(page)
    file.write(json.dumps({"records": count}) + "\n")
    return count


async def import_line(
    redis: Client, lines: Iterable[str], line_id: str | None, *, may_replace: bool = False
) -> tuple[str, int | None]:
    """Gives the id, and the records that were added: None, if a line was replaced.

    The line appears only once it is whole.
    """
    rows = filter(str.strip, lines)
    try:
        head = _Head.model_validate_json(next(rows, ""))
        snapshot = decode_snapshot(head.fourche_export, json.dumps(head.snapshot))
    except ValidationError as error:
        raise InputError(f"not a file from `fourche export`: {explain(error.errors())}") from None
    snapshot.controller.estimator.note_restored()
    log = LineLog(redis, line_id or head.line_id, _FOR_GOOD_S)
    if await log.is_registered():
        if not may_replace:
            raise InputError(
                f"the store has a line {log.line_id!r} already; give another --id, or --replace"
            )
        deque(_records(rows, snapshot.position), maxlen=0)  # A damaged file replaces nothing.
        last_read = snapshot.entry_begun[0] if snapshot.entry_begun else snapshot.cursor
        if not await log.events.holds(last_read):  # Its place may be that in another store's.
            snapshot = replace(snapshot, cursor="0-0", entry_begun=None)
        snapshot = replace(snapshot, entries_passed=None)
        await Journal(log).replace(Imported(at=time.time(), snapshot=snapshot))
        return log.line_id, None

    await log.erase()  # What an interrupted import has left.
    try:
        count, records = 0, _records(rows, snapshot.position)
        while page := _page(records):
            await log.load(page)
            count += len(page)
    except BaseException:
        await log.erase()
        raise
    # With no record of its own, a replica that ran the line would take this for a rollback.
    await Journal(log).replace(Restated(at=time.time(), snapshot=snapshot))
    await log.register()
    return log.line_id, count


def _page(records: Iterator[Stored]) -> list[Stored]:
    page, size = [], 0
    for record in records:
        page.append(record)
        size += len(record.data)
        if len(page) == PAGE or size > PAGE_BYTES:
            break
    return page


def _records(rows: Iterator[str], last_number: int) -> Iterator[Stored]:
    number = 0
    for count, row in enumerate(rows):
        try:
            fields = json.loads(row)
            if fields == {"records": count} and number == last_number:
                return
            record = _STORED.validate_python(fields)
            decode_record(record.format, record.data)
        except ValueError:
            raise InputError(f"line {count + 2} of the file is damaged; export again") from None
        number = record.number
        yield record
    raise InputError("the file is cut short; export again")
