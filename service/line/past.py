"""Reads a line's log by time, a page at a time."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from math import ceil, floor, inf
from typing import NamedTuple, Self

from schemas.console import Change
from schemas.errors import InputError
from schemas.events import as_json_lines
from schemas.fields import moment
from schemas.layout import Layout
from schemas.past import Gap, Instruction, Past, PastAdvice
from service.store import records
from service.store.formats.codec import decode_record
from service.store.log import LineLog, Stored

MOST_RECORDS = 5000
# A running service has recorded that the advice is stale by this long after it became so.
_NOTICED_WITHIN_S = 15.0


class _Entry(NamedTuple):
    number: int
    record: records.Record

    @classmethod
    def of(cls, stored: Stored) -> Self:
        return cls(stored.number, decode_record(stored.format, stored.data))


@dataclass(frozen=True)
class Period:
    log: LineLog
    start: float
    end: float
    before: int  # The number of the last record before it, or 0.

    @classmethod
    async def find(cls, log: LineLog, start: datetime, end: datetime) -> Self:
        if end <= start:
            raise InputError("end: it must be after start")
        first = await _entry_after(log, 0)
        if first and first.number > 1 and first.record.at > start.timestamp():
            is_new = isinstance(first.record, records.Deleted)
            cause = ", when an earlier line of this id was removed" * is_new
            raise InputError(
                f"start: the log now begins at {moment(first.record.at).isoformat()}{cause}; "
                "ask from then on, or import an older export under another --id"
            )
        before = await _last_before(log, start.timestamp())
        return cls(log, start.timestamp(), end.timestamp(), before)

    async def advice_and_changes(self, layout: Layout) -> Past:
        zone, past, count = layout.zone, Past(advice=[], changes=[], gaps=[], next=None), 0
        previous = None
        async for stored in self._with_neighbours():
            entry = _Entry.of(stored)
            if previous and (gap := _gap(previous, entry, layout)):
                past.gaps.append(gap)
            previous, record = entry, entry.record
            if record.at >= self.end:
                break
            if entry.number == self.before:
                continue
            if (count := count + 1) > MOST_RECORDS:
                past.next = datetime.fromtimestamp(record.at - 1e-6, zone)
                break
            if isinstance(record, records.Advised):
                past.advice.append(_advice(record, zone))
            elif isinstance(record, records.Command):
                time = moment(record.at, zone)
                past.changes.append(Change(time=time, by=record.by, what=record.describe()))
        return past

    async def check_nothing_lost(self) -> None:
        """Before an answer that has no way to say so once it has begun."""
        last, previous = await _last_before(self.log, self.end), None
        async for stored in self._with_neighbours():
            if previous and stored.number > previous.number + 1:
                # Rounded outwards, so that both can be used in the next request.
                start = moment(floor(_Entry.of(previous).record.at))
                end = moment(ceil(_Entry.of(stored).record.at))
                raise InputError(
                    f"the store lost its records from {start.isoformat()} to {end.isoformat()}; "
                    "ask for the times before and after that"
                )
            if (previous := stored).number > last:
                break

    async def events_as_lines(self) -> AsyncIterator[str]:
        async for stored in self._with_neighbours():
            number, record = _Entry.of(stored)
            if record.at >= self.end:
                break
            if number > self.before and isinstance(record, records.Observed) and record.events:
                yield as_json_lines(record.events)

    async def _with_neighbours(self) -> AsyncIterator[Stored]:
        """From the record before it, for as long as the caller reads."""
        after = max(self.before - 1, 0)
        while page := await self.log.records_after(after):
            for stored in page:
                yield stored
            after = page[-1].number


async def _last_before(log: LineLog, time: float) -> int:
    low, high = 0, (await log.last()).number
    while low < high:
        middle = (low + high) // 2
        found = await _entry_after(log, middle)
        if found and found.record.at < time:
            low = found.number
        else:
            high = middle
    return low


async def _entry_after(log: LineLog, number: int) -> _Entry | None:
    page = await log.records_after(number, most=1)
    return _Entry.of(page[0]) if page else None


def _gap(previous: _Entry, entry: _Entry, layout: Layout) -> Gap | None:
    earlier, line = previous.record, layout.line
    is_quiet = isinstance(earlier, records.Advised) and earlier.plan.status != "ok"
    longest_s = inf if is_quiet or line.clock == "events" else line.limits.stale_after_s
    is_lost = entry.number > previous.number + 1
    if not is_lost and entry.record.at - earlier.at <= longest_s + _NOTICED_WITHIN_S:
        return None
    start, end = (moment(each.at, layout.zone) for each in (earlier, entry.record))
    return Gap(start=start, end=end, cause="lost" if is_lost else "not_recorded")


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
