"""A review's figures as words, the same on a terminal and on the page."""

from schemas.review import FeedQuality, Fidelity, Gap, Range, Review, Said, Way

WAYS = {
    "as_operated": "As operated",
    "timetable": "A tuned timetable",
    "even_headways": "Even headways",
    "fourche_half_followed": "Fourche, half followed",
    "fourche": "Fourche",
}
WAY_COLUMNS = ("lost (s)", "saved (s)", "excess wait (s)", "trains/h", "layover (min)")


def minutes(seconds: float) -> str:
    return f"{seconds / 60:.1f} min"


def spread(values: Range) -> str:
    return f"{values.mean:.0f} ({values.least:.0f} to {values.most:.0f})"


def way_row(way: Way) -> list[str]:
    return [
        WAYS[way.name],
        spread(way.lost_s),
        "" if way.name == "as_operated" else spread(way.gain_s),
        f"{way.excess_wait_s.mean:.0f}",
        f"{way.trains_per_hour:.1f}",
        f"{way.layover_s / 60:.1f}",
    ]


def scope(review: Review) -> str:
    ran = review.running
    day = f"{review.day:%A} {review.day.day} {review.day:%B %Y}"
    zone = "" if ran.start.tzname() == ran.end.tzname() else f" {ran.start:%Z}"
    night = " in the night after" if ran.start.date() != review.day else ""
    text = f"{day}, from {ran.start:%H:%M}{zone} to {ran.end:%H:%M} {ran.end:%Z}{night}."
    if others := review.other_days:
        days = ", ".join(map(str, others)) if len(others) < 4 else f"{others[0]} to {others[-1]}"
        text += f" The recording also has {days}; --day chooses another."
    return text


def gap(each: Gap) -> str:
    return (
        f"{each.time:%H:%M} at {each.station}, towards {each.towards}: {minutes(each.headway_s)} "
        f"where {minutes(each.usual_headway_s)} was usual, until train {each.train}. "
        f"At {each.began_at:%H:%M} {each.origin}."
    ) + " The feed was silent then, so trains may have run unseen." * each.in_silence


def fidelity(each: Fidelity) -> str:
    return (
        f"Dispatched as recorded, the twin has an excess wait of {spread(each.twin_excess_wait_s)} "
        f"s. The day itself had {each.recorded_excess_wait_s:.0f} s, so the two are "
        f"{abs(each.off_share):.0%} apart. Whatever the twin has too much is taken off any saving."
    )


def feed(each: FeedQuality) -> list[str]:
    kinds = "arrivals and departures" if each.has_arrivals else "one time for each stop"
    sentences = [
        f"{each.events:,} events, with {kinds}; {len(each.refused):,} rows were refused.",
        f"{each.unreported_share:.1%} of departures are missing, and were worked out from the "
        f"next report. The longest silence was {minutes(each.longest_silence_s)}.",
        f"{each.off_terminal_share:.1%} of trips start between terminals.",
    ]
    if each.faults:
        faults = (f"{count} {name.replace('_', ' ')}" for name, count in each.faults.items())
        sentences.append(f"Faults handled: {', '.join(faults)}.")
    if each.unserved:
        sentences.append(
            f"Left out, with no service for much of the day: {', '.join(each.unserved)}."
        )
    return sentences


def advice(each: Said, *, has_junction: bool) -> list[str]:
    reordered = f", and put {each.order_changes} first out of turn" if has_junction else ""
    moved = ""
    if each.mean_move_s is not None:
        moved = f" On average a firm time was {minutes(each.mean_move_s)} from the real departure."
    sentences = [
        f"It would have given {each.departure_times} departure times, and held "
        f"{each.terminal_holds} of those trains past their least turn-round.{moved}",
        f"It would have held {each.holds_aboard} trains with passengers aboard{reordered}. "
        f"It was ready {each.ok_share:.0%} of the time.",
    ]
    for overall in each.forecasts[-1:]:
        sentences.append(
            f"Its forecasts at the convergence were {overall.error_s:.0f} s off on average. "
            f"A sum of recent medians was {overall.baseline_error_s:.0f} s off."
        )
    return sentences
