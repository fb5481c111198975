"""A line with no junction, from its published timetable: `make bench-washington`."""

from adapters.gtfs.importer import Choice, import_line
from adapters.gtfs.segments import Assumptions
from adapters.simulator import library
from adapters.simulator.comparison import Trial, compare, mean
from benchmarks.lines import SHARED
from benchmarks.report import Report

# For the timetable's usual 6 minutes, and for 4.
FLEETS = (24, 36)
SEEDS = (101, 102)
POLICIES = ("first_come", "timetable", "even_headways", "lookahead")


def red_line(report: Report) -> None:
    line = import_line(SHARED / "data/washington-gtfs.zip", Choice(["RED"]), Assumptions()).line
    trials = [
        Trial(
            line, name, library.scenario(name).model_copy(update={"trains": trains}), policy, seed
        )
        for policy in POLICIES
        for name in library.SCENARIOS
        for trains in FLEETS
        for seed in SEEDS
    ]
    results = compare(trials)

    def lost_s(policy: str, name: str) -> float:
        runs = [s for t, s in results if t.policy == policy and name in (t.name, "mean")]
        return mean(runs, "lost_s")

    names = [*library.SCENARIOS, "mean"]
    report.table(["lost time (s)", *names], [[p, *(lost_s(p, n) for n in names)] for p in POLICIES])
    ratio = lost_s("lookahead", "mean") / lost_s("even_headways", "mean")
    report.at_most("look-ahead's over even headways'", ratio, 0.99)


if __name__ == "__main__":
    Report.main([red_line])
