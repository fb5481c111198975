"""Whatever the line's shape and the dispatcher's overrides, the advice keeps the trains moving."""

from contextlib import suppress
from itertools import product
from random import Random

import pytest

from adapters.simulator.scenario import Feed, Scenario
from adapters.simulator.simulation import Simulation
from control.answers import screen
from schemas.errors import InputError
from schemas.requests import BranchClosure, Delay, TrainOverride, WhatIf
from tests.support.feeds import linked
from tests.support.worlds import random_line


def meddle(random, link):
    controller, views = link._controller, link._look()
    train = random.choice(views.picture.trains).name
    request = random.choice(
        [BranchClosure(type="close_branch", branch=random.choice([1, 2]), expires_in_s=60)]
        + [TrainOverride(type=t, train=train, expires_in_s=90) for t in ("pin", "hold", "release")]
    )
    screen.charts(views, controller.state)
    with suppress(InputError):
        views.what_if(WhatIf(delays=[Delay(train=train, delay_s=100)]))
    with suppress(InputError):
        controller.impose(controller.draft_override(request, None))


@pytest.mark.parametrize(
    ("seed", "has_junction"), [*product([*range(15), 86], [True]), *product(range(10), [False])]
)
def test_trains_keep_moving(seed, has_junction):
    random = Random(seed)
    line = random_line(random, has_junction=has_junction)
    trains = max(1 + has_junction, sum(map(len, line.parts)) // 3)
    feed = Feed(loss=random.choice([0, 0.03]))
    scenario = Scenario(trains=trains, delta_trains=0, settle_s=0, duration_s=4000, feed=feed)
    link = linked(line=line, policy=random.choice(["lookahead"] * 3 + ["feedback"]))
    simulation, passings = Simulation(line, scenario, seed, link), 0
    while not simulation.finished:
        movements = simulation.step()
        if simulation.railway.time in (600, 900, 1200):
            meddle(random, link)
        if simulation.railway.time > 2000:
            passings += sum(m.type == "departure" and m.segment == 0 for m in movements)
    unadvised = Simulation(line, scenario, seed, None).run().trains_per_hour
    assert passings * 3600 / 2000 > 0.75 * unadvised
