"""Closed loops with the habits of real lines, and a referee for the bounds."""

from collections import Counter
from math import inf

from adapters import LocalLink
from adapters.simulator.simulation import Simulation
from schemas import Line
from tests.support.feeds import event, seconds


def random_line(random, *, has_junction=True):
    model = random.choice([1, 1, 2])

    def part(prefix, least):
        return [
            {
                "node": f"{prefix}{n}",
                "run_s": random.randint(15, 110),
                "dwell_s": random.choice([0, 20, 40]),
                "separation_s": random.choice([0, 10, 40]),
                "terminal": random.random() < 0.2,
                "demand_share": random.choice([0, 0, 0.05]),
            }
            for n in range(random.randint(least, 9))
        ]

    return Line(
        trunk=part("t", 2),
        branches=[{"segments": part(prefix, model)} for prefix in "ab" * has_junction],
        convergence_model=model,
        regulation=random.choice([None, {"run_margin_s": 10}]),
    )


def real_line(random, limits=None):
    """Stations with long runs between them. Gives it as it is, and as a rough file has it."""

    def part(prefix, count):
        segments = []
        for n in range(count):
            is_terminal, run_s = n == count // 2, random.randint(50, 220)
            tracks = random.randint(1, 2) if is_terminal else 1
            segments.append(
                {
                    "node": f"{prefix}{n}",
                    "run_s": run_s,
                    "dwell_s": 90 if is_terminal else 25,
                    "separation_s": 25,
                    "terminal": is_terminal,
                    "max_trains": tracks + run_s // 80,
                    "tracks": tracks,
                }
            )
        return segments

    true = Line(
        trunk=part("t", random.randint(4, 7)),
        branches=[{"segments": part(prefix, random.randint(4, 6))} for prefix in "ab"],
        limits=limits or {},
    )
    silent = [{"max_trains": None, "tracks": None}] * sum(map(len, true.parts))
    return true, true.with_segments(silent) if random.random() < 0.6 else true


class TripIds(LocalLink):
    """A feed that gives a train a new id as it leaves each terminal, and advice back by that id."""

    def __init__(self, line, *, withdraws=False):
        super().__init__(line)
        self._terminals = {each.node for part in line.parts for each in part if each.terminal}
        self._withdraws, self._ids, self.trains = withdraws, {}, {}

    def send(self, events):
        renamed = []
        for each in events:
            at_terminal = each.node in self._terminals and each.train != "spare"
            if each.train and (
                each.train not in self._ids or (at_terminal and each.type == "departure")
            ):
                self._ids[each.train] = trip = f"{len(self.trains) * 7919 % 100_000}"
                self.trains[trip] = each.train
            renamed.append(each.model_copy(update={"train": self._ids.get(each.train)}))
            if self._withdraws and at_terminal and each.type == "arrival":
                renamed.append(event(seconds(each.time), "withdrawal", renamed[-1].train))
        return super().send(renamed)

    def passing_order(self):
        return self._by_train(super().passing_order(), "order")

    def advice(self):
        return self._by_train(super().advice(), "trains")

    def _by_train(self, answer, field):
        for each in getattr(answer, field):
            each.train = self.trains[each.train]
        return answer


def impose(link, request):
    link._controller.impose(link._controller.draft_override(request, None))
    link._views = None


class Referee:
    """Runs a simulation, and holds each piece of advice against what the railway itself knows."""

    def __init__(self, line, scenario, seed, link):
        self.link = link
        scenario = scenario.model_copy(update={"read_every_s": 5})
        self.simulation = Simulation(line, scenario, seed, link)
        self.layout, self.limits = self.simulation.layout, line.limits
        self.holds = 0
        self.passings = Counter()
        self.longest_terminal_hold_s = self.longest_wait_s = -inf
        self._kept_s = Counter()

    @property
    def time(self):
        return self.simulation.railway.time

    def run_until(self, time, excused=False):
        while self.time < time:
            for each in self.simulation.step():
                if each.type == "departure" and self.layout.is_convergence(each.segment):
                    self.passings[each.train] += 1
                    del self._kept_s[each.train]
            self._judge(excused)
            yield self.link.estimate()

    def _judge(self, excused):
        railway, order, advice = (
            self.simulation.railway,
            self.link.passing_order(),
            self.link.advice(),
        )
        standing = {t.name: (n, t) for n, on in enumerate(railway._trains) for t in on if t.arrived}
        held = {each.train: each for each in advice.trains if each.not_before}
        times = [slot.expected_at for slot in order.order]
        assert times == sorted(times)
        for slot in order.order:
            gate = self.layout.segments[self.layout.last[slot.branch]].node
            told = held.get(slot.train)
            assert slot.not_before == (told.not_before if told and told.node == gate else None)
            assert slot.expected_at >= (slot.not_before or slot.expected_at)
        for name, (segment, train) in standing.items():
            until = seconds(held[name].not_before) if name in held else -inf
            self.holds += name in held
            if self.layout.segments[segment].terminal:
                held_s = until - train.ready_at
                self.longest_terminal_hold_s = max(self.longest_terminal_hold_s, held_s)
            elif self.layout.is_convergence(segment) and not excused:
                # Kept by advice alone: ready, with room on the trunk, and not let go.
                is_barred = order.order and order.order[0].train != name
                has_room = not railway._is_full(0) and railway._room_at(0) <= self.time
                if train.ready_at <= self.time and has_room and (is_barred or until > self.time):
                    self._kept_s[name] += 5
                    self.longest_wait_s = max(self.longest_wait_s, self._kept_s[name])
