"""The figures of docs/real-lines.md: `make bench-shadow`. It fails if a target is missed."""

from concurrent.futures import ProcessPoolExecutor

from adapters.files.events import read_events
from adapters.files.lines import read_line
from adapters.review.shadow import HORIZONS_MIN, Shadow, run_shadow
from benchmarks.lines import SHARED
from benchmarks.report import Report
from benchmarks.shadow.days import FILES, chained
from schemas.layout import Layout

CHAINED = "2014, with lasting ids"


def days(report: Report) -> None:
    report.note("The settings were tuned on 2014 and 2024, and checked on 2022.")
    with ProcessPoolExecutor() as pool:
        names = [*FILES, CHAINED]
        for day, trial in zip(names, pool.map(_trial, names), strict=True):
            _judge(report, day, trial)
            if day == "2014":
                _peak_count(report, trial)
            if day == "2024":
                _double_passes(report, trial)


def _trial(day: str) -> Shadow:
    line = read_line(SHARED / "lines/boston-red.json")
    events = read_events(SHARED / "data" / FILES[day[:4]], Layout(line)).events
    return run_shadow(line, chained(events, Layout(line)) if day == CHAINED else events)


def _double_passes(report: Report, trial: Shadow) -> None:
    twos = [any(slot.out_of_turn for slot in each.order.order[:2]) for each in trial.readings]
    report.at_most('readings with "two from" in the next two (%)', 100 * trial.share(twos), 10)


def _judge(report: Report, day: str, trial: Shadow) -> None:
    _forecasts(report, day, trial)
    report.at_most(f"holds past their limit, of {trial.holds}", trial.holds_past_limit, 0)
    are_ok = [each.order.status == "ok" for each in trial.readings]
    report.at_least(f"of {len(are_ok)} readings, ok (%)", 100 * trial.share(are_ok), 90)
    followed = trial.readings[-1].advice.followed
    for kind, following in followed:
        report.note(f"{kind} followed, by chance: {following.followed} of {following.judged}")


def _forecasts(report: Report, title: str, trial: Shadow) -> None:
    horizons = sorted({each.horizon_min for each in trial.misses}, key=HORIZONS_MIN.index)
    rows = {f"up to {each} min": trial.errors_s(each) for each in horizons}
    rows["all"] = trial.errors_s()
    ratios = [ours_s / theirs_s for _, ours_s, theirs_s in rows.values()]
    print()
    report.table(
        [title, "forecasts", "error (s)", "baseline (s)", "ratio"],
        [[name, *row, f"{r:.2f}"] for (name, row), r in zip(rows.items(), ratios, strict=True)],
    )
    report.note(f"due within 15 min and not in the order, so not scored: {trial.unforecast}")
    report.at_most("forecast error over the baseline's (goal 0.75)", ratios[-1], 0.95)
    report.at_most("the same, at the worst horizon", max(ratios), 1.1)


def _peak_count(report: Report, trial: Shadow) -> None:
    counts = [
        each.estimate.trains
        for each in trial.readings
        if each.estimate.as_of and 8 <= each.estimate.as_of.hour < 10
    ]
    off_by = max(abs(count - 27) for count in counts)
    report.at_most(f"08:00 to 10:00, {min(counts)} to {max(counts)} trains: off 27 by", off_by, 1)


if __name__ == "__main__":
    Report.main([days])
