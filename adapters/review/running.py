"""How the day ran, and how well the feed shows it."""

from itertools import accumulate
from statistics import median

from adapters.review import waits
from adapters.review.day import Day
from adapters.review.gaps import towards, worst_gaps
from schemas.fields import moment
from schemas.layout import TRUNK, departure, is_departure
from schemas.review import FeedQuality, Hour, Platform, Running

# When a recording starts, trains are first seen wherever they are.
_FIRST_SIGHTINGS_S = 900


def running(day: Day) -> Running:
    layout, (start, end) = day.layout, day.hours
    departures = {each: day.departures[each] for each in day.platforms}
    table = waits.by_platform_and_hour(layout, departures, start, end)
    wait_s, excess_wait_s = waits.overall_s(layout, table)
    changes = sorted(c for each in day.journeys for c in ((each[0].time, 1), (each[-1].time, -1)))
    on_trunk = [each for each in day.platforms if layout.part_of[each] == TRUNK] or day.platforms
    headways_s = [cell.headway_s for each in on_trunk for cell in table[each].values()]
    return Running(
        start=moment(start, layout.zone),
        end=moment(end, layout.zone),
        most_trains=max(accumulate(change for _, change in changes), default=0),
        trunk_headway_s=round(median(headways_s)) if headways_s else 0,
        wait_s=round(wait_s, 1),
        excess_wait_s=round(excess_wait_s, 1),
        platforms=[
            Platform(
                node=layout.segments[segment].node,
                station=layout.station_name(segment),
                part=layout.part_name(layout.part_of[segment]),
                towards=towards(layout, segment),
                hours=[Hour(start=moment(at, layout.zone), **vars(c)) for at, c in hours.items()],
            )
            for segment, hours in table.items()
        ],
        gaps=worst_gaps(day),
    )


def feed_quality(day: Day, refused: list[str]) -> FeedQuality:
    layout, reported, (start, end) = day.layout, day.followed.reported, day.hours
    calls = [
        call
        for journey in day.followed.journeys
        for call in journey
        if call.left_at and layout.is_platform(call.segment) and departure(call.segment) in reported
    ]
    (silent_from, silent_until), *_ = day.silences
    trips = sum(start < at <= end for each in layout.terminals for at in day.departures[each])
    # A feed may lack a trip's first departure, so the stop after a terminal counts as one.
    near_terminals = {
        *layout.terminals,
        *(
            layout.next_stop(min(each + 1, layout.last[layout.part_of[each]]))
            for each in layout.terminals
        ),
    }
    all_seen_at = day.events[0].time.timestamp() + _FIRST_SIGHTINGS_S
    off_terminal = sum(
        max(start, all_seen_at) < first.time <= end and first.segment not in near_terminals
        for first, *_ in day.journeys
    )
    return FeedQuality(
        events=len(day.events),
        refused=refused,
        faults={name: count for name, count in day.followed.faults.items() if count},
        has_arrivals=any(
            not is_departure(point) and point // 2 not in layout.terminals for point in reported
        ),
        unreported_share=round(sum(each.is_inferred for each in calls) / max(len(calls), 1), 3),
        longest_silence_s=round(silent_until - silent_from),
        silent_from=moment(silent_from, layout.zone),
        off_terminal_share=round(off_terminal / max(trips + off_terminal, 1), 3),
        unserved=[
            f"{layout.station_name(each)} to {towards(layout, each)}"
            for each in range(len(layout.segments))
            if layout.is_platform(each) and each not in day.platforms
        ],
    )
