"""The figures of docs/analysis.md: `make bench-analysis`."""

from dataclasses import fields
from functools import partial
from timeit import repeat

from adapters.simulator.library import line_13
from benchmarks.report import Report
from control.analysis.steady_state import diagram, steady_state
from control.analysis.traffic import Part, Traffic


def analysis(report: Report) -> None:
    line, figures = Traffic.of_line(line_13()), {}
    for times in (1, 10):
        parts = [
            Part(each.name, *(getattr(each, f.name) * times for f in fields(Part)[1:]))
            for each in line.parts
        ]
        traffic = Traffic(parts, shared_convergence=False)
        points = [
            (m * times + odd, d * times) for m, d in ((34, 1), (55, 2), (120, 5)) for odd in (0, 1)
        ]
        figures[times] = [
            _best_ms(partial(diagram, traffic)),
            max(_best_ms(partial(steady_state, traffic, *point)) for point in points),
        ]
    report.table(
        ["best of 3 (ms)", "whole diagram", "exact headway, slowest of 6 points"],
        [["line 13", *figures[1]], ["ten times as long", *figures[10]]],
    )
    report.at_most("line 13's diagram (ms)", figures[1][0], 50)
    report.at_most("one exact headway on line 13 (ms)", figures[1][1], 50)


def _best_ms(work: partial[object]) -> float:
    return 1000 * min(repeat(work, number=1, repeat=3))


if __name__ == "__main__":
    Report.main([analysis])
