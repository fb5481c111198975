"""The page's sections, the answer first."""

from collections.abc import Iterator
from pathlib import Path

from adapters.review import wording
from adapters.review.day import Day
from adapters.review.page import charts
from adapters.review.page.markup import Markup, table, tag
from schemas.review import Review

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; """
    """style-src 'unsafe-inline'">"""
)
_REFUSALS_SHOWN = 10


def page(review: Review, day: Day) -> str:
    title = f"Review of {review.line or 'the line'}"
    style = Markup(Path(__file__).with_name("page.css").read_text("utf-8"))
    has_junction = bool(day.layout.branches)
    body = tag(
        "main",
        tag("h1", title),
        tag("p", wording.scope(review), class_="note"),
        tag(
            "p", review.gain.verdict, class_="verdict claimed" if review.gain.claimed else "verdict"
        ),
        _figures(review, has_junction=has_junction),
        _gain(review),
        _running(review, day),
        _said(review, has_junction=has_junction),
        _feed(review),
    )
    head = tag("head", _HEAD, tag("title", f"{title}, {review.day}"), tag("style", style))
    return "<!doctype html>" + tag("html", head, tag("body", body), lang="en")


def _figures(review: Review, *, has_junction: bool) -> Markup:
    ran = review.running
    figures = {
        "trains at most": str(ran.most_trains),
        "usual headway on the trunk" if has_junction else "usual headway": wording.minutes(
            ran.trunk_headway_s
        ),
        "mean wait": wording.minutes(ran.wait_s),
        "of that, from uneven headways": f"{ran.excess_wait_s:.0f} s",
    }
    return tag("dl", (tag("div", tag("dt", name), tag("dd", it)) for name, it in figures.items()))


def _gain(review: Review) -> Iterator[Markup]:
    gain = review.gain
    if not gain.fidelity:
        return
    yield tag("h2", "What other dispatching would have gained")
    yield tag(
        "p",
        "These are estimates from a twin: a simulation of this day, with its trains, and with "
        "runs and dwells drawn from those that were recorded at the same time of day. ",
        wording.fidelity(gain.fidelity),
    )
    if not gain.ways:
        return
    yield tag("h3", "Time that each passenger loses")
    yield charts.lost_time(gain.ways)
    yield table(["", *wording.WAY_COLUMNS], map(wording.way_row, gain.ways))
    notes = [
        "Lost time is waiting on platforms and standing aboard, over that of an even service with "
        f"the same trains and no layovers. Ranges are over {gain.seeds} random seeds.",
        "The timetable and even headways each have the best of several settings. With half "
        "followed, every other departure keeps to that timetable instead.",
        f"Drivers are taken to leave terminals {gain.late_start_s:.0f} s late on average. Layovers "
        "are past the line file's least turn-round. The twin knows nothing of crews' breaks: if "
        "they need the longer layovers, only the gain in excess wait can be had.",
        "Passengers are taken to come at the same rate all day, and to board the first train.",
    ]
    yield tag("ul", (tag("li", each) for each in notes), class_="note")


def _running(review: Review, day: Day) -> Iterator[Markup]:
    ran, layout = review.running, day.layout
    yield tag("h2", "How the day ran")
    yield tag("h3", "The worst gaps")
    if ran.gaps:
        yield tag("ol", (tag("li", wording.gap(each)) for each in ran.gaps))
    else:
        yield tag("p", "No headway was much over the usual one.")
    yield tag("h3", "Every train")
    colours = ["On the trunk, a train has the colour of the branch that it came from: "]
    for branch, after in zip(layout.branches, (" or ", ". "), strict=False):
        colours += tag("span", layout.part_name(branch), class_=f"part{branch}"), after
    yield tag(
        "p",
        "Time runs to the right, and trains run down the page. ",
        *(colours if layout.branches else ()),
        "The numbers are the gaps above. Scroll sideways for the rest of the day.",
        class_="note",
    )
    yield charts.time_distance(day, ran)
    yield tag("h3", "Excess wait by station and hour")
    yield tag(
        "p",
        "The large figure is the seconds that a passenger waited longer than the same trains, "
        "evenly spaced, would have needed. The small one is the mean headway in minutes.",
        class_="note",
    )
    yield charts.waits(ran)


def _said(review: Review, *, has_junction: bool) -> Iterator[Markup]:
    yield tag("h2", "What Fourche would have said")
    yield tag(
        "p",
        "It was run beside the recording, and saw only what had happened so far. Nobody followed "
        "it, so it had to ask for the same corrections again and again.",
        class_="note",
    )
    sentences = wording.advice(review.said, has_junction=has_junction)
    yield tag("ul", (tag("li", each) for each in sentences))
    if review.said.forecasts:
        yield table(
            ["forecast ahead", "forecasts", "Fourche's error (s)", "recent medians' error (s)"],
            (
                [
                    f"up to {each.up_to_min} min" if each.up_to_min else "all",
                    f"{each.forecasts:,}",
                    f"{each.error_s:.0f}",
                    f"{each.baseline_error_s:.0f}",
                ]
                for each in review.said.forecasts
            ),
        )


def _feed(review: Review) -> Iterator[Markup]:
    yield tag("h2", f"The feed: {review.recording}")
    sentences = [*wording.feed(review.feed), *review.feed.refused[:_REFUSALS_SHOWN]]
    yield tag("ul", (tag("li", each) for each in sentences))
