"""Plans for one line, and stores and publishes new advice before anybody sees it."""

import asyncio
import time
from dataclasses import replace
from typing import NamedTuple

from control.answers.notices import notices
from control.answers.views import Views
from control.controller import Controller
from control.order.overrides import Overrides
from control.plan import Memory
from control.planning import make_plan, needs_search
from service.line.journal import Journal
from service.line.workload import Workload
from service.metrics import Timings
from service.store.connection import ForeignKeyError, StoreDownError
from service.store.log import Place, Write
from service.store.records import Advised, Observed

# A process that was paused in mid-search must not give out what it then found.
_FRESH_S = 2.0
# On the wall clock, readers share a plan for this share of a tick, if nothing has happened since.
_REUSE_SHARE = 0.25
REPEAT_AFTER_S = 20.0
_STORE_DOWN = "the store is not available, so no event gets in: hold nobody"


class _Found(NamedTuple):
    views: Views
    controller: Controller
    revision: int
    place: Place

    def stands_for(self, controller: Controller) -> bool:
        return (self.controller, self.revision) == (controller, controller.state.revision)


class Adviser:
    def __init__(self, journal: Journal, timings: Timings, workload: Workload) -> None:
        self._journal = journal
        self._timings = timings
        self._workload = workload
        self._searching = asyncio.Lock()
        self._latest: tuple[Views, Place, float] | None = None
        self._next_repeat_at = time.monotonic() + REPEAT_AFTER_S

    async def views(self, *, is_routine: bool = False, has_just_written: bool = False) -> Views:
        """The line now, with every event that has been acknowledged."""
        journal = self._journal
        try:
            if not has_just_written:
                await journal.catch_up()
            if journal.refused_last_write:  # A full store still answers reads.
                await journal.commit(lambda: Write(Observed(at=time.time(), events=[])))
            with self._timings.plan.time():
                if not self._should_search(is_routine):
                    return self._reusable() or await self._issue(None)
                async with self._searching:
                    found = await self._search() if self._should_search(is_routine) else None
                    return await self._issue(found)
        except ForeignKeyError:  # The line's own trouble, and only the error names the remedy.
            raise
        except StoreDownError:
            return self.views_without_store()

    def views_without_store(self) -> Views:
        controller = self._journal.controller
        situation = controller.situation(time.time())
        unheld = make_plan(replace(situation, policy="first_come", overrides=Overrides()))
        plan = replace(unheld.plan, status="stale", reason=_STORE_DOWN, memory=Memory())
        return Views(controller, replace(unheld, situation=situation, plan=plan))

    async def show_life(self, views: Views) -> None:
        """Repeat a steady order, so that a reader of the stream can tell it from a dead service."""
        if time.monotonic() > self._next_repeat_at and self._latest and self._latest[0] is views:
            self._next_repeat_at = time.monotonic() + REPEAT_AFTER_S / 4
            order, place = views.passing_order().model_dump_json(), self._latest[1]
            await self._journal.log.repeat(order, as_of=place, if_quiet_s=REPEAT_AFTER_S)

    def _should_search(self, is_routine: bool) -> bool:
        """On the wall clock, the line's own loop renews a proposal when there is time for it.

        Nobody waits for that, until the proposal is twice as old as it should be.
        """
        controller = self._journal.controller
        is_timely = is_routine and self._workload.is_rested
        can_wait = controller.layout.line.clock == "wall" and not is_timely
        return controller.may_need_search(time.time(), patience=2 if can_wait else 1)

    async def _search(self) -> _Found | None:
        async with self._workload.turn_to_search:
            controller, place, started = self._journal.controller, self._journal.place, time.time()
            situation, revision = controller.situation(started), controller.state.revision
            if not needs_search(situation):
                return None
            with self._timings.search.time():
                planned = await self._workload.search(situation)
        if controller.layout.line.clock == "wall" and time.time() - started > _FRESH_S:
            self._timings.searches_dropped.labels("late").inc()
            return None
        return _Found(Views(controller, planned), controller, revision, place)

    async def _issue(self, found: _Found | None) -> Views:
        journal = self._journal
        views: Views
        is_newest = is_used = True

        def prepare() -> Write | None:
            nonlocal views, is_newest, is_used
            controller = journal.controller
            is_used = found is not None and found.stands_for(controller)
            if found and is_used and found.views.situation.memory is controller.state.memory:
                views, is_newest = found.views, found.place == journal.place
            elif not is_used and (reusable := self._reusable()):
                views, is_newest = reusable, False
                return None
            else:  # The last search's proposal stands, with the newest facts.
                situation = controller.situation(time.time())
                if found and is_used:
                    situation = controller.with_proposal(situation, found.views.planned)
                views = Views(controller, make_plan(situation, may_search=False))
                is_newest = True
            return self._write(views)

        await journal.commit(prepare)
        if found and not is_used:
            self._timings.searches_dropped.labels("outdated").inc()
        if is_newest:
            self._latest = views, journal.place, time.monotonic()
        return views

    def _reusable(self) -> Views | None:
        if self._latest is None:
            return None
        views, place, made_at = self._latest
        lasts_s = _REUSE_SHARE * self._workload.tick_s(is_watched=False)
        is_live = views.situation.layout.line.clock == "wall"
        has_aged = is_live and time.monotonic() - made_at >= lasts_s
        return views if place == self._journal.place and not has_aged else None

    def _write(self, views: Views) -> Write | None:
        controller, plan = self._journal.controller, views.plan
        if not controller.is_news(plan):
            return None
        is_new_order = plan.changes_order(controller.state.plan)
        named = {each.segment for told in (plan.holds, plan.memory.departures) for each in told}
        nodes = {segment: controller.layout.segments[segment].node for segment in named}
        return Write(
            Advised(at=time.time(), plan=plan, nodes=nodes),
            order=views.passing_order().model_dump_json() if is_new_order else "",
            departures=[each.model_dump_json() for each in notices(views.planned)],
        )
