"""Plans for one line, and stores and publishes new advice before anybody sees it."""

import asyncio
import time
from dataclasses import replace

from control.outlook import Outlook
from control.planning import make_plan, needs_search
from service.journal import Journal
from service.metrics import Timings
from service.store.connection import StoreDownError
from service.store.log import Place, Write
from service.store.records import Advised, Observed

# A process that was paused in mid-search must not give out what it then found.
_FRESH_S = 2.0
# Readers share a plan for this long, if nothing has happened since.
_REUSE_S = 0.25
_STORE_DOWN = "the store is not available, so no event gets in: hold nobody"


class Adviser:
    def __init__(self, journal: Journal, timings: Timings) -> None:
        self._timings = timings
        self._journal = journal
        self._planning = asyncio.Lock()
        self._latest: tuple[Outlook, Place, float] | None = None

    async def outlook(self) -> Outlook:
        """The line now, with every event that has been acknowledged."""
        try:
            await self._journal.catch_up()
            if self._journal.refused_last_write:  # A full store still answers reads.
                await self._journal.commit(lambda: Write(Observed(at=time.time(), events=[])))
            async with self._planning:
                if self._latest:
                    outlook, place, made_at = self._latest
                    if place == self._journal.place and time.monotonic() - made_at < _REUSE_S:
                        return outlook
                with self._timings.plan.time():
                    return await self._issue()
        except StoreDownError:
            situation = replace(
                self._journal.controller.situation(time.time()), policy="first_come"
            )
            plan = replace(make_plan(situation), status="stale", reason=_STORE_DOWN)
            return Outlook(self._journal.controller, situation, plan)

    async def _issue(self) -> Outlook:
        controller, started = self._journal.controller, time.time()
        situation, revision = controller.situation(started), controller.state.revision
        seen = self._journal.place
        # A search runs in a thread and outside the journal's lock, so that events keep coming in.
        searched = (
            await asyncio.to_thread(make_plan, situation) if needs_search(situation) else None
        )
        outlook: Outlook
        is_newest = False

        def prepare() -> Write | None:
            nonlocal outlook, is_newest
            is_newest = self._journal.place == seen
            present = self._journal.controller
            overtaken = present is not controller or present.state.revision != revision
            if searched and not overtaken and time.time() - started < _FRESH_S:
                outlook = Outlook(present, situation, searched)
            else:  # The last search's schedule stands, with the newest facts.
                latest = present.situation(time.time())
                outlook = Outlook(present, latest, make_plan(latest, may_search=False))
            return self._write(outlook)

        await self._journal.commit(prepare)
        self._latest = (outlook, self._journal.place, time.monotonic()) if is_newest else None
        return outlook

    def _write(self, outlook: Outlook) -> Write | None:
        controller, plan = self._journal.controller, outlook.plan
        if plan.changes_order(controller.state.plan):
            return Write(
                Advised(at=time.time(), plan=plan), outlook.passing_order().model_dump_json()
            )
        if plan.changes_memory(controller.state.plan):
            return Write(Advised(at=time.time(), plan=plan))
        controller.adopt(plan)
        return None
