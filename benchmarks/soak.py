"""Kills the service, and then Redis, 250 times each under load: `make bench-soak`."""

from benchmarks.report import Report
from benchmarks.serving import scratch
from tests.support.crashes import survive_kills

KILLS = 250


def soak(report: Report) -> None:
    for victim in ("service", "redis"):
        with scratch() as folder:
            events = survive_kills(folder, victim, KILLS, keeps_log=True)
        report.note(f"{victim} killed {KILLS} times: each of {events} events counted once")


if __name__ == "__main__":
    Report.main([soak])
