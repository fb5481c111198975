"""How often advice is followed."""

from dataclasses import dataclass, field

WINDOW = 16
# Until it is seen to be ignored, advice is taken to be followed, as if it had been this often.
BENEFIT_OF_THE_DOUBT = 2
# A train that leaves this little before or after its time has kept to it.
EARLY_S = 5.0
LATE_S = 60.0
STARTS_KEPT = 50
# The shares that are followed, at which a forecast counts on none of the advice and on all of it.
# Up to a third is met by chance.
_TRUSTED = (0.4, 0.75)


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

    def take_back(self) -> None:
        self.judged -= 1
        self.followed -= self.recent.pop()

    @property
    def recent_share(self) -> float | None:
        return sum(self.recent) / len(self.recent) if self.recent else None

    @property
    def weight(self) -> float:
        """How much of the advice a forecast should count on: none, if it is met only by chance."""
        doubt = BENEFIT_OF_THE_DOUBT
        return _ramp((sum(self.recent) + doubt) / (len(self.recent) + doubt), *_TRUSTED)

    @property
    def proven_weight(self) -> float:
        """The same with no benefit of the doubt, for advice that would cut a known habit short."""
        return _ramp(sum(self.recent) / (len(self.recent) + 1), *_TRUSTED)


@dataclass(frozen=True, slots=True)
class Start:
    """A departure from a terminal: as advised, and as it happened."""

    train: str
    segment: int
    advised_at: float
    left_at: float

    @property
    def is_kept(self) -> bool:
        return is_kept(self.left_at - self.advised_at)


@dataclass(slots=True)
class Followed:
    holds: Following = field(default_factory=Following)
    order: Following = field(default_factory=Following)
    departures: Following = field(default_factory=Following)
    starts: list[Start] = field(default_factory=list)

    def note_start(self, start: Start) -> None:
        self.departures.note(start.is_kept)
        self.starts = [*self.starts[1 - STARTS_KEPT :], start]

    def take_back_start(self, segment: int, left_at: float) -> None:
        """It was only a move between tracks."""
        if self.starts and (self.starts[-1].segment, self.starts[-1].left_at) == (segment, left_at):
            self.starts = self.starts[:-1]
            self.departures.take_back()

    @property
    def departure_weight(self) -> float:
        """How much a forecast should count on a time that cuts the usual layover short."""
        return min(self.departures.proven_weight, self.holds.weight)

    @property
    def habit_weight(self) -> float:
        """0 where nearly all times are kept to, or hardly more than by chance; 1 at about half."""
        share = sum(each.is_kept for each in self.starts) / max(len(self.starts), WINDOW)
        return min(_ramp(share, 0.35, 0.45), _ramp(share, 0.9, 0.8))

    @property
    def late_start_s(self) -> float:
        """The mean from a time that is kept to, until the train leaves."""
        late_s = [max(each.left_at - each.advised_at, 0.0) for each in self.starts if each.is_kept]
        return self.departure_weight * sum(late_s) / len(late_s) if late_s else 0.0


def is_kept(late_s: float) -> bool:
    return -EARLY_S <= late_s <= LATE_S


def _ramp(share: float, none_at: float, all_at: float) -> float:
    return min(max((share - none_at) / (all_at - none_at), 0.0), 1.0)
