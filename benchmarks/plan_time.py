"""How long a search takes with 55 trains, and what that does to ingest."""

import gc
import threading
import time
from collections.abc import Sequence

import httpx
import numpy as np

from adapters import HttpLink
from adapters.simulator import library
from adapters.simulator.simulation import Simulation
from benchmarks.serving import running_service, scratch
from control.controller import Controller
from control.planning import make_plan, needs_search
from schemas import Event

TRAINS = 55


def _steps(name: str) -> list[list[Event]]:
    """With nobody advising, the line is at its most disturbed, which makes the most work."""
    scenario = library.scenario(name).model_copy(update={"trains": TRAINS, "duration_s": 4000})
    simulation, steps = Simulation(library.line_13(), scenario, 101, link=None), []
    while not simulation.finished:
        steps.append([*map(simulation.event, simulation.step())])
    return steps


def percentiles_ms(times_s: Sequence[float]) -> tuple[float, float]:
    median, tail = np.percentile(times_s, [50, 99]) * 1000
    return float(median), float(tail)


def plan_times_s() -> tuple[list[float], list[float]]:
    """Of all plans, and of those with a search. The collector is set as the service sets it."""
    times, searches = [], []
    gc.set_threshold(20_000)
    for name in library.SCENARIOS:
        controller = Controller(library.line_13().on_event_clock())
        steps = _steps(name)
        gc.freeze()
        for events in steps:
            controller.observe(events)
            started = time.perf_counter()
            situation = controller.situation(None)
            plan = make_plan(situation).plan
            times.append(time.perf_counter() - started)
            if needs_search(situation):
                searches.append(times[-1])
            if controller.is_news(plan):
                controller.adopt(plan)
    return times, searches


def ingest_times_s(policy: str) -> list[float]:
    """Posts at 200 times real speed, while a reader asks for the order without a pause."""
    with scratch() as folder, running_service(folder) as service:
        done, times = threading.Event(), []

        def read() -> None:
            with httpx.Client(trust_env=False) as client:
                while not done.wait(0.005):
                    client.get(f"{service.url}/v1/lines/13/passing-order")

        with HttpLink(service.url, "13") as link:
            link.define(library.line_13().on_event_clock())
            link.choose_policy(policy)
            reader = threading.Thread(target=read)
            reader.start()
            for events in _steps("stall"):
                started = time.perf_counter()
                link.send(events)
                times.append(time.perf_counter() - started)
                time.sleep(0.025)
            done.set()
            reader.join()
        return times
