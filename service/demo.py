"""Simulated line 13, running under the advice of the service that it feeds over HTTP."""

import asyncio
import time
from collections.abc import Callable

from adapters.http_link import HttpLink
from adapters.simulator import library
from adapters.simulator.simulation import STEP_S, Simulation

LINE_ID = "13"
_FOR_GOOD_S = 1e9
_SETTLE_S = 400


async def run_demo(url: str, speed: float, say: Callable[[str], None]) -> None:
    line = library.line_13().on_event_clock()
    scenario = library.scenario("incident").model_copy(
        update={"duration_s": _FOR_GOOD_S, "settle_s": _SETTLE_S}
    )
    with HttpLink(url, LINE_ID) as link:
        await asyncio.to_thread(link.define, line)
        simulation = Simulation(line, scenario, seed=1, link=link, epoch=time.time())
        say(f"{line.name}, {scenario.trains} trains, at {speed:g} times real speed.")
        say(f"After 10 minutes: {scenario.description}")
        say(f"Open {url}/ or {url}/v1/lines/{LINE_ID}/passing-order. Ctrl-C stops.")
        said = None
        while not simulation.finished:
            await asyncio.to_thread(simulation.step)
            answer = simulation.passing_order
            if simulation.railway.time < 0 or not answer or not answer.order:
                continue
            trains = " ".join(f"{slot.train}/{slot.branch}" for slot in answer.order)
            if trains != said:
                say(f"{answer.as_of:%H:%M:%S}  {trains}  {answer.reason}")
                said = trains
            await asyncio.sleep(STEP_S / speed)
