"""Plans for one line, and stores and publishes new advice before anybody sees it."""

import asyncio
import time
from dataclasses import replace

from control.outlook import Outlook
from control.planning import make_plan, needs_search
from service.journal import Journal
from service.store.connection import StoreDownError
from service.store.log import Write
from service.store.records import Advised

_STORE_DOWN = "the store is not available, so no event gets in: hold nobody"


class Adviser:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._planning = asyncio.Lock()

    async def outlook(self) -> Outlook:
        """The line now, with every event that has been acknowledged."""
        try:
            await self._journal.catch_up()
            async with self._planning:
                return await self._issue()
        except StoreDownError:
            situation = replace(
                self._journal.controller.situation(time.time()), policy="first_come"
            )
            plan = replace(make_plan(situation), status="stale", reason=_STORE_DOWN)
            return Outlook(self._journal.controller, situation, plan)

    async def _issue(self) -> Outlook:
        controller = self._journal.controller
        situation, revision = controller.situation(time.time()), controller.state.revision
        # A search runs in a thread and outside the journal's lock, so that events keep coming in.
        searched = (
            await asyncio.to_thread(make_plan, situation) if needs_search(situation) else None
        )
        outlook: Outlook

        def prepare() -> Write | None:
            nonlocal outlook
            controller = self._journal.controller
            if searched and searched.schedule and controller.state.revision == revision:
                outlook = Outlook(controller, situation, searched)
            else:
                # If a search has been overtaken by a passing, the last one's plan stands for now.
                latest = controller.situation(time.time())
                outlook = Outlook(controller, latest, make_plan(latest, may_search=False))
            return self._write(outlook)

        await self._journal.commit(prepare)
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
