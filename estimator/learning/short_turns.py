"""Where trains keep turning short of a terminal, the line is as they run it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from schemas.layout import Layout, arrival, departure

WINDOW = 8
# This many in a row, short or not, are the way that the line runs now.
IN_A_ROW = 3
# A train that skips a terminal in less than this share of the least time has not been there.
TOO_QUICK = 0.6


@dataclass(frozen=True, slots=True)
class ShortTurn:
    """From a train's last point on the way out to its first on the way back."""

    start: int
    end: int
    time_s: float


@dataclass(frozen=True, slots=True)
class Pattern:
    turn: ShortTurn
    share: float  # Of the trains.
    spread_s: float

    @property
    def is_the_rule(self) -> bool:
        return self.share >= 0.75


class ShortTurns:
    """`recent` has, for each terminal, what the last trains did: None if they ran through."""

    def __init__(self, layout: Layout, recent: dict[int, list[ShortTurn | None]]) -> None:
        self._layout = layout
        self.recent = recent
        self.patterns: dict[int, Pattern] = {}
        self.skipped: frozenset[int] = frozenset()  # The points that trains do not pass, as a rule.
        self._find_patterns()

    def terminal_between(self, start: int, end: int) -> int | None:
        """One that a train would skip altogether between these points."""
        if self._layout.part_of[start // 2] != self._layout.part_of[end // 2]:
            return None
        between = range(start // 2 + 1, end // 2)
        return next((each for each in between if self._layout.is_terminal(each)), None)

    def explains(self, terminal: int, turn: ShortTurn, least_s: float) -> bool:
        """Whether a train that was not seen at a terminal has turned short of it."""
        if turn.time_s < TOO_QUICK * least_s:
            return True
        # It may stand where it turns for as long as the rest of the way would have taken.
        names = self._layout.station_name
        if names(turn.start // 2) == names(turn.end // 2) and turn.end // 2 - terminal > 1:
            return True
        return any(
            abs(turn.start - known.start) <= 2 and abs(turn.end - known.end) <= 2
            for known in self.recent.get(terminal, ())
            if known
        )

    def note(self, terminal: int, turn: ShortTurn | None) -> None:
        self.recent[terminal] = [*self.recent.get(terminal, ()), turn][-WINDOW:]
        if not any(self.recent[terminal]):
            del self.recent[terminal]
        self._find_patterns()

    def note_full_run(self, terminal: int) -> None:
        if terminal in self.recent:
            self.note(terminal, None)

    def for_a_lap(self, times_s: Sequence[float]) -> list[float]:
        """The mean time to each point, over the trains that turn short and those that do not."""
        return _shortened(times_s, ((each.turn, each.share) for each in self.patterns.values()))

    def for_a_train(self, times_s: Sequence[float]) -> list[float]:
        """The time to each point, for a train that does as most do."""
        return _shortened(times_s, ((each.turn, 1.0) for each in self._rules()))

    def spreads_s(self, spreads_s: Sequence[float]) -> list[float]:
        turns = (ShortTurn(each.turn.start, each.turn.end, each.spread_s) for each in self._rules())
        return _shortened(spreads_s, ((turn, 1.0) for turn in turns))

    def unserved(self) -> list[int]:
        """The segments whose nodes trains do not reach, as a rule."""
        return sorted(
            {p // 2 for p in self.skipped if {arrival(p // 2), departure(p // 2)} <= self.skipped}
        )

    def _rules(self) -> list[Pattern]:
        return [each for each in self.patterns.values() if each.is_the_rule]

    def _find_patterns(self) -> None:
        found = {terminal: _pattern(recent) for terminal, recent in self.recent.items()}
        self.patterns = {terminal: pattern for terminal, pattern in found.items() if pattern}
        self.skipped = frozenset(
            point for each in self._rules() for point in range(each.turn.start + 1, each.turn.end)
        )


def _pattern(recent: list[ShortTurn | None]) -> Pattern | None:
    turns, latest = [each for each in recent if each], recent[-IN_A_ROW:]
    if len(turns) < 2 or not any(latest):
        return None
    # The place may move in the course of a day, so the latest count double.
    places = Counter((each.start, each.end) for each in reversed([*turns, *turns[-IN_A_ROW:]]))
    [((start, end), _)] = places.most_common(1)
    times_s = [each.time_s for each in turns if (each.start, each.end) == (start, end)]
    time_s = median(times_s)
    return Pattern(
        ShortTurn(start, end, time_s),
        share=1.0 if all(latest) else len(turns) / len(recent),
        spread_s=median(abs(each - time_s) for each in times_s),
    )


def _shortened(times_s: Sequence[float], turns: Iterable[tuple[ShortTurn, float]]) -> list[float]:
    shortened = list(times_s)
    for turn, share in turns:
        for point in range(turn.start + 1, turn.end + 1):
            shortened[point] *= 1 - share
        shortened[turn.end] += share * turn.time_s
    return shortened
