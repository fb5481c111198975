"""Reads a line's log by time, a page at a time."""

from collections.abc import AsyncIterator
from datetime import datetime, tzinfo

from schemas.console import Change
from schemas.errors import InputError
from schemas.events import as_json_lines
from schemas.fields import moment
from schemas.past import Instruction, Past, PastAdvice
from service.store import records
from service.store.formats.codec import decode_record
from service.store.log import LineLog

MOST_RECORDS = 5000


async def period(log: LineLog, start: datetime, end: datetime) -> AsyncIterator[records.Record]:
    """It raises now, and not when it is read, if the period is no longer whole."""
    if end <= start:
        raise InputError("end: it must be after start")
    low, high = await _record_after(log, 0), (await log.last()).number
    if low and low[0] > 1 and low[1].at > start.timestamp():
        raise InputError(
            f"start: the log now begins at {moment(low[1].at).isoformat()}; "
            "ask from then on, or look in an export"
        )
    before = 0
    while before < high:
        middle = (before + high) // 2
        found = await _record_after(log, middle)
        if found and found[1].at < start.timestamp():
            before = found[0]
        else:
            high = middle
    return _records(log, before, end.timestamp())


async def advice_and_changes(found: AsyncIterator[records.Record], zone: tzinfo) -> Past:
    past, count = Past(advice=[], changes=[], next=None), 0
    async for record in found:
        if (count := count + 1) > MOST_RECORDS:
            past.next = datetime.fromtimestamp(record.at - 1e-6, zone)
            break
        if isinstance(record, records.Advised):
            past.advice.append(_advice(record, zone))
        elif isinstance(record, records.Command):
            time = moment(record.at, zone)
            past.changes.append(Change(time=time, by=record.by, what=record.describe()))
    return past


async def events_as_lines(found: AsyncIterator[records.Record]) -> AsyncIterator[str]:
    async for record in found:
        if isinstance(record, records.Observed) and record.events:
            yield as_json_lines(record.events)


async def _record_after(log: LineLog, number: int) -> tuple[int, records.Record] | None:
    page = await log.records_after(number, most=1)
    return (page[0].number, decode_record(page[0].format, page[0].data)) if page else None


async def _records(log: LineLog, after: int, end: float) -> AsyncIterator[records.Record]:
    while page := await log.records_after(after):
        for stored in page:
            record = decode_record(stored.format, stored.data)
            if record.at >= end:
                return
            yield record
        after = page[-1].number


def _advice(record: records.Advised, zone: tzinfo) -> PastAdvice:
    def told(train: str, segment: int, time: float, firm: bool | None = None) -> Instruction:
        node = record.nodes.get(segment)
        return Instruction(train=train, node=node, time=moment(time, zone), firm=firm)

    plan = record.plan
    return PastAdvice(
        time=moment(record.at, zone),
        status=plan.status,
        reason=plan.reason,
        order=[slot.train for slot in plan.order],
        holds=[told(each.train, each.segment, each.until) for each in plan.holds],
        departures=[told(d.train, d.segment, d.at, d.firm) for d in plan.memory.departures],
    )
