"""Kills the service, and then Redis, 50 times each under load: `make bench-soak`."""

from benchmarks.report import Report
from benchmarks.serving import scratch
from tests.support.crashes import survive_kills

KILLS = 50


def soak(report: Report) -> None:
    for victim in ("service", "redis"):
        with scratch() as folder:
            events = survive_kills(folder, victim, KILLS)
        report.note(f"{victim} killed {KILLS} times: each of {events} events counted once")


if __name__ == "__main__":
    Report.main([soak])
