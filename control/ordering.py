"""Merges the two branches' queues into a passing order, under a policy."""

from dataclasses import dataclass, replace

from control import reasons
from control.approach import Candidate, queues, trunk_clear_at
from control.plan import Turn
from control.policies import GOES_OUT_OF_TURN, Choice
from estimator.picture import Picture
from schemas.layout import TRUNK, BranchNumber, Layout, arrival, departure, other
from schemas.requests import PolicyName

ORDER_LENGTH = 6
# An order that has been given stands until the trains' times differ from it by this much.
STEADY_MARGIN_S = 15.0
# The first train loses its place once it is this much later than it could have been.
PATIENCE_S = 120.0


@dataclass(frozen=True, slots=True)
class Standing:
    """The order that has been given, less the trains that have passed since."""

    trains: tuple[str, ...] = ()
    first_since: float | None = None


class Ordering:
    """One merge. Each step takes the front of a queue, so no train overtakes in its branch."""

    def __init__(
        self,
        layout: Layout,
        picture: Picture,
        now: float,
        policy: PolicyName,
        target_delta: int | None,
        standing: Standing,
    ) -> None:
        self._layout = layout
        self._picture = picture
        self._now = now
        self._policy = policy
        self._standing = standing
        self._queues = queues(layout, picture, now)
        self._clear_at = trunk_clear_at(layout, picture, now)
        self._headway_s = max(picture.free.cycle_s / max(len(picture.trains), 1), 1.0)
        self._last = picture.last_passing.branch if picture.last_passing else None
        self._delta_error = 0 if target_delta is None else picture.delta_trains - target_delta

    def merge(self) -> tuple[list[Turn], str]:
        """The order, and the reason for the first break of alternation in it."""
        turns: list[Turn] = []
        reason = None
        while len(turns) < ORDER_LENGTH and self._trains_on_branches():
            train, cause = self._choose(is_first=not turns)
            if train.branch == self._last and reason is None:
                reason = reasons.double_pass(self._layout, train, cause, len(turns))
            turns.append(self._pass(train))
        return turns, reason or reasons.in_turn(self._layout, turns)

    def _trains_on_branches(self) -> bool:
        part_of = self._layout.part_of
        return any(queue and part_of[queue[0].segment] != TRUNK for queue in self._queues.values())

    def _choose(self, *, is_first: bool) -> tuple[Candidate, str]:
        """The next train, and why if it goes out of turn."""
        fronts = [queue[0] for queue in self._queues.values() if queue]
        if len(fronts) == 1:
            return fronts[0], reasons.no_train(self._layout, other(fronts[0].branch))
        if self._last is None:
            due, rival = sorted(fronts, key=lambda train: train.ready_at)
        else:
            due, rival = sorted(fronts, key=lambda train: train.branch == self._last)

        favoured = self._favoured(due, rival)
        if is_first and favoured and favoured.train == self._standing.trains[0]:
            second = rival if favoured is due else due
            if self._has_let_its_turn_go(favoured, second):
                return second, reasons.not_moving(favoured)
            if self._is_committed(favoured):
                return favoured, self._cause(due, rival)

        margin_s = STEADY_MARGIN_S * ((favoured is rival) - (favoured is due))
        lead_s = due.ready_at - rival.ready_at + margin_s
        choice = Choice(lead_s, self._surplus(rival.branch), self._headway_s)
        policy = "first_come" if self._last is None else self._policy
        if GOES_OUT_OF_TURN[policy](choice) or self._waits_too_long(due, rival, margin_s):
            return rival, self._cause(due, rival)
        return due, ""

    def _favoured(self, one: Candidate, another: Candidate) -> Candidate | None:
        """Of two trains, the one that the standing order has ahead."""
        for name in self._standing.trains:
            if name in (one.train, another.train):
                return one if name == one.train else another
        return None

    def _is_committed(self, first: Candidate) -> bool:
        near = first.ready_at <= self._now + self._layout.line.limits.commit_s
        return near and first.overdue_s <= PATIENCE_S

    def _has_let_its_turn_go(self, first: Candidate, second: Candidate) -> bool:
        could_go_at = max(first.ready_at, self._clear_at, self._standing.first_since or self._now)
        unused_s = self._now - could_go_at - first.report_lag_s
        patience_s = min(PATIENCE_S, self._layout.line.limits.max_wait_s)
        return first.drawn_up and unused_s > patience_s and second.ready_at <= self._now

    def _waits_too_long(self, due: Candidate, rival: Candidate, margin_s: float) -> bool:
        max_wait_s = self._layout.line.limits.max_wait_s
        wait_s = due.ready_at - max(rival.ready_at, self._clear_at) + margin_s
        if due.overdue_s > max_wait_s:  # Nobody can say when it will come.
            return rival.overdue_s <= max_wait_s or wait_s > 0
        return wait_s > max_wait_s

    def _surplus(self, branch: BranchNumber) -> int:
        return self._delta_error if branch == 2 else -self._delta_error

    def _cause(self, due: Candidate, rival: Candidate) -> str:
        surplus = self._surplus(rival.branch) if self._policy == "feedback" else 0
        return reasons.cause(self._layout, self._picture, due, rival, surplus)

    def _pass(self, train: Candidate) -> Turn:
        passes_at = max(train.ready_at, self._clear_at, self._now)
        if train.branch == self._last:
            self._delta_error += 1 if train.branch == 1 else -1
        self._last = train.branch
        self._clear_at = passes_at + self._blocks_for_s(0)

        queue = self._queues[train.branch]
        del queue[0]
        if queue:
            last = self._layout.last[train.branch]
            gap_s = self._blocks_for_s(last)
            if queue[0].segment == last:  # Two trains share the segment, so it has no run to make.
                gap_s -= self._picture.free_s[arrival(last)]
            queue[0] = replace(queue[0], ready_at=max(queue[0].ready_at, passes_at + gap_s))
        return Turn(train.train, train.branch, passes_at)

    def _blocks_for_s(self, segment: int) -> float:
        free_s = self._picture.free_s
        travel_s = free_s[arrival(segment)] + free_s[departure(segment)]
        return travel_s + self._layout.separation_s[segment]
