"""How often advice is followed."""

from dataclasses import dataclass, field

WINDOW = 16
# Until it is seen to be ignored, advice is taken to be followed, as if it had been this often.
BENEFIT_OF_THE_DOUBT = 2


@dataclass(slots=True)
class Following:
    """Of one kind of advice, and only where obeying it made a difference."""

    judged: int = 0
    followed: int = 0
    recent: list[bool] = field(default_factory=list)

    def note(self, followed: bool) -> None:
        self.judged += 1
        self.followed += followed
        self.recent = [*self.recent[1 - WINDOW :], followed]

    @property
    def recent_share(self) -> float | None:
        return sum(self.recent) / len(self.recent) if self.recent else None

    @property
    def weight(self) -> float:
        """How much of the advice a forecast should count on: none, if it is met only by chance."""
        doubt = BENEFIT_OF_THE_DOUBT
        share = (sum(self.recent) + doubt) / (len(self.recent) + doubt)
        return min(max(2 * share - 0.5, 0.0), 1.0)


@dataclass(slots=True)
class Followed:
    holds: Following = field(default_factory=Following)
    order: Following = field(default_factory=Following)
