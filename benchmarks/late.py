"""Line 13 on the wall clock, with feeds that come late: `make bench-late`."""

from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from adapters.simulator import library
from adapters.simulator.comparison import Trial, compare, mean
from adapters.simulator.simulation import STEP_S, Simulation
from benchmarks.report import Report
from tests.support.late_feed import LateLink
from tests.support.lines import LINE_13

SEEDS = (101, 102, 103)
SCENARIOS = ("stall", "incident")
FEEDS = {
    "prompt": {},
    "30 s late": {"delay_s": 30},
    "90 s late": {"delay_s": 90},
    "10 s late, polled every 30 s": {"delay_s": 10, "every_s": 30},
    "silent for 90 s in every 10 min": {"silent": lambda time: time % 600 < 90},
}


def _lost_s(feed: str, name: str, seed: int) -> float:
    scenario = library.scenario(name).model_copy(update={"read_every_s": STEP_S})
    return Simulation(LINE_13, scenario, seed, LateLink(LINE_13, **FEEDS[feed])).run().lost_s


def late_feeds(report: Report) -> None:
    runs = [(name, seed) for name in SCENARIOS for seed in SEEDS]
    with ProcessPoolExecutor() as pool:
        started = {feed: [pool.submit(_lost_s, feed, *run) for run in runs] for feed in FEEDS}
        lost_s = {feed: fmean(each.result() for each in own) for feed, own in started.items()}
    trials = [Trial(LINE_13, n, library.scenario(n), "even_headways", seed) for n, seed in runs]
    rule_s = mean([score for _, score in compare(trials)], "lost_s")
    report.table(["feed", "lost time (s)"], [*lost_s.items(), ("even headways, prompt", rule_s)])
    report.at_most("the worst feed's over even headways'", max(lost_s.values()) / rule_s, 1)


if __name__ == "__main__":
    Report.main([late_feeds])
