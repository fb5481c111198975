"""What each course has been told. A command goes out once, and again when it is doubted."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

from adapters.opentrack.soap import Message, command


class Ledger:
    def __init__(self, send: Callable[[Message], bool]) -> None:
        self._send = send
        # By course and subject. None is for a command that may have been lost.
        self._told: dict[str, dict[Hashable, tuple[str, object] | None]] = defaultdict(dict)
        self._aims: dict[str, object] = {}
        self._last_round: list[tuple[str, Hashable]] = []

    def tell(self, course: str, subject: Hashable, name: str, **fields: object) -> None:
        told = self._told[course]
        if told.get(subject) != (name, fields):
            is_sent = self._send(command(name, trainID=course, **fields))
            told[subject] = (name, fields) if is_sent else None
            self._last_round.append((course, subject))

    def has_settled(self, course: str, aim: object) -> bool:
        """Whether the aim is the same as when last asked, and no command is in doubt."""
        before, self._aims[course] = self._aims.get(course), aim
        return aim == before and all(self._told[course].values())

    def subjects(self, course: str) -> list[Hashable]:
        return [*self._told[course]]

    def doubt(self, course: str, subjects: Iterable[Hashable] | None = None) -> None:
        """By default, all."""
        told = self._told[course]
        told |= {each: None for each in (told if subjects is None else subjects) if each in told}

    def doubt_last_round(self) -> None:
        for course, subject in self._last_round:
            self.doubt(course, [subject])

    def close(self, course: str, subject: Hashable) -> None:
        self._told[course].pop(subject, None)

    def start_round(self, courses: Iterable[str]) -> None:
        """Those are the courses that go on."""
        self._last_round = []
        for course in (self._told.keys() | self._aims) - {*courses}:
            self._told.pop(course, None)
            self._aims.pop(course, None)
