"""The sentences that go with a passing order."""

from control.approach import Candidate
from control.plan import Turn
from control.wording import count_trains, duration
from estimator.picture import Picture
from schemas.layout import Layout

# Less than this is not worth a dispatcher's attention.
NOTABLE_S = 60.0


def in_turn(layout: Layout, order: list[Turn]) -> str:
    if not order:
        return "no train is on a branch"
    return f"in turn: {order[0].train} from {layout.part_name(order[0].branch)} is next"


def double_pass(layout: Layout, train: Candidate, why: str, place: int) -> str:
    when = f" (after the next {count_trains(place - 1)})" if place > 1 else ""
    return f"two from {layout.part_name(train.branch)}{when}: {why}"


def cause(layout: Layout, picture: Picture, due: Candidate, rival: Candidate, surplus: int) -> str:
    """Why `rival` goes ahead of `due`."""
    slow_s = picture.free.of(due.branch) - layout.nominal.of(due.branch)
    rival_slow_s = picture.free.of(rival.branch) - layout.nominal.of(rival.branch)
    if due.overdue_s >= NOTABLE_S:
        return f"{due.train} is {duration(due.overdue_s)} overdue"
    if min(slow_s, slow_s - rival_slow_s) >= NOTABLE_S:
        return f"{layout.part_name(due.branch)} is running {duration(slow_s)} slow"
    if surplus > 0:
        return f"it has {count_trains(surplus)} too many"
    lead_s = due.ready_at - rival.ready_at
    if lead_s < 1:
        return f"{rival.train} is level with {due.train}, and keeps its place"
    return f"{rival.train} is ready {duration(lead_s)} before {due.train}"


def no_train(layout: Layout, branch: int) -> str:
    return f"no train is coming from {layout.part_name(branch)}"


def not_moving(train: Candidate) -> str:
    return f"{train.train} has not taken its turn"


def warming_up(detail: str) -> str:
    return f"still finding the trains; {detail}"


def stale(silent_s: float) -> str:
    return f"no train has reported for {duration(silent_s)}: hold nobody, first come first served"
