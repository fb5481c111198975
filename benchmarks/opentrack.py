"""The thesis's incident through the bridge and the tests' stand-in, against the simulator."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from adapters.simulator import library
from adapters.simulator.comparison import Trial
from benchmarks.report import Report
from tests.support.opentrack_bridge import MODES, begin, bridged, losing
from tests.support.opentrack_wire import Wire
from tests.support.processes import Service

SEEDS = (101, 102)
LOST_COMMANDS = 0.01
INCIDENT = library.scenario("incident")


def _through_the_bridge(hold: str, seed: int) -> tuple[float, set[int]]:
    """The lost time, and each count of trains that the service gave."""
    wire, counts = Wire(keep_connection=True, loses=losing(LOST_COMMANDS, seed)), set()
    with (
        TemporaryDirectory() as folder,
        Service(Path(folder), "serve", "--data-dir", "data") as service,
        bridged(service, Path(folder), hold=hold, wire=wire) as (world, line, _),
    ):
        begin(world, INCIDENT, seed)
        for until_s in range(0, int(INCIDENT.duration_s) + 1, 60):
            world.run_until(until_s)
            counts.add(line.get("/estimate")["trains"])
    return world.scorer.score(INCIDENT.duration_s).lost_s, counts


def incident(report: Report) -> None:
    with ProcessPoolExecutor() as pool:
        runs = {hold: [pool.submit(_through_the_bridge, hold, s) for s in SEEDS] for hold in MODES}
        trials = (Trial(library.line_13(), "incident", INCIDENT, "lookahead", s) for s in SEEDS)
        simulated_s = [score.lost_s for score in pool.map(Trial.run, trials)]
    report.note(f"simulator: {', '.join(f'{each:.2f} s' for each in simulated_s)}")
    for hold, results in runs.items():
        lost_s, counts = zip(*(each.result() for each in results), strict=True)
        report.note(f"--hold {hold}: {', '.join(f'{each:.2f} s' for each in lost_s)}")
        report.at_most(f"{hold}, over the simulator", fmean(lost_s) / fmean(simulated_s), 1.1)
        off = max(abs(count - INCIDENT.trains) for each in counts for count in each)
        report.at_most(f"{hold}, trains miscounted", off, 0)


if __name__ == "__main__":
    Report.main([incident])
