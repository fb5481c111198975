from itertools import pairwise

from adapters.simulator.delays import Delays
from adapters.simulator.railway import Railway
from adapters.simulator.scenario import Scenario
from adapters.simulator.start import Start
from schemas.layout import Layout


def railway_of(layout, occupied):
    delays = Delays(layout, Scenario(dwell_noise_s=0), 0)
    return Railway(layout, delays, Start([(segment, 0.0) for segment in sorted(occupied)]))


def simulated_headway_s(line, occupied):
    """Under strict alternation, once it repeats; None if the line comes to a stand."""
    railway = railway_of(Layout(line), occupied)
    railway.run_until(20_000)
    moves = railway.run_until(40_000)
    times = [each.time for each in moves if (each.segment, each.type) == (0, "departure")]
    if not times:
        return None
    gaps = [later - time for time, later in pairwise(times)]
    period = next(n for n in range(1, len(gaps) // 2) if gaps[n:] == gaps[:-n])
    return sum(gaps[:period]) / period
