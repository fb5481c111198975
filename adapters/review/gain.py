"""What each way of dispatching would have gained, and whether the twin can be trusted to say."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, Future
from itertools import pairwise
from statistics import fmean

from adapters.review.day import Day
from adapters.review.gaps import LULL_S
from adapters.review.rerun import Outcome, Rerun
from adapters.simulator.comparison import SETTINGS
from adapters.simulator.twin import LATE_START_S, Twin, build_twin, measured_share
from schemas.errors import InputError
from schemas.review import FeedQuality, Fidelity, Gain, Range, Running, Way, WayName

# What a claim needs: a twin this close to the day, and a day this well recorded.
MOST_OFF = 0.15
CLOSE_ENOUGH_S = 3.0
LEAST_LAPS = 1.5
LEAST_MEASURED = 0.9
MOST_UNREPORTED = 0.2
MOST_OFF_TERMINAL = 0.1
LONGEST_BREAK_S = 3600
LONGEST_BREAK_HEADWAYS = 8
# A short day needs more seeds, and has the time for them.
SEED_HOURS = 50
SEEDS = (3, 10)
FIDELITY_SEEDS = 8
_TUNING_SEED = 0


def seeds_for(day: Day) -> int:
    start, end = day.hours
    return min(max(round(SEED_HOURS * 3600 / max(end - start, 1.0)), SEEDS[0]), SEEDS[1])


def estimate_gain(day: Day, feed: FeedQuality, ran: Running, seeds: int, pool: Executor) -> Gain:
    recorded_s = ran.excess_wait_s

    def no_claim(doubts: list[str], fidelity: Fidelity | None = None) -> Gain:
        return Gain(
            claimed=False, verdict=f"No gain is claimed: {'; '.join(doubts)}.", doubts=doubts,
            seeds=seeds, late_start_s=LATE_START_S, fidelity=fidelity, ways=[],
        )  # fmt: skip

    try:
        twin = build_twin(day.layout.line, day.followed)
    except InputError as error:
        return no_claim([str(error)])
    if doubts := _doubts(day, feed, ran, twin):
        return no_claim(doubts)
    rerun = Rerun.of(day, twin)

    def start(
        way: WayName, setting: float | None = None, runs: int = seeds
    ) -> list[Future[Outcome]]:
        return [pool.submit(rerun.run, way, seed + 1, setting) for seed in range(runs)]

    operated = _results(start("as_operated", runs=max(seeds, FIDELITY_SEEDS)))
    fidelity, operated = _fidelity(recorded_s, operated), operated[:seeds]
    off_s = abs(fidelity.twin_excess_wait_s.mean - recorded_s)
    if off_s > max(MOST_OFF * recorded_s, CLOSE_ENOUGH_S):
        doubt = (
            "a simulation of this day does not match it well enough. Uneven headways cost a "
            f"passenger {fidelity.twin_excess_wait_s.mean:.0f} s there and {recorded_s:.0f} s on "
            f"the day, which is over {MOST_OFF:.0%} apart. Try another day, or other hours"
        )
        return no_claim([doubt], fidelity)

    rules: tuple[WayName, ...] = ("timetable", "even_headways")
    tried = {
        rule: {each: pool.submit(rerun.run, rule, _TUNING_SEED, each) for each in SETTINGS[rule]}
        for rule in rules
    }
    runs = {"fourche": start("fourche")}
    settings: dict[str, float] = {
        rule: min((each.result().score.lost_s, setting) for setting, each in runs_of.items())[1]
        for rule, runs_of in tried.items()
    }
    runs["fourche_half_followed"] = start("fourche_half_followed", settings["timetable"])
    runs |= {rule: start(rule, settings[rule]) for rule in rules}
    names: tuple[WayName, ...] = (*rules, "fourche_half_followed", "fourche")
    # What the twin loses over the day itself is no gain of anybody's.
    unearned_s = max(fidelity.twin_excess_wait_s.mean - recorded_s, 0.0)
    before_s = [each.score.lost_s - unearned_s for each in operated]
    ways = [
        _way("as_operated", None, operated, [each.score.lost_s for each in operated]),
        *(_way(name, settings.get(name), _results(runs[name]), before_s) for name in names),
    ]
    return Gain(
        claimed=ways[-1].gain_s.least > 0, verdict=_verdict(ways, recorded_s), doubts=[],
        seeds=seeds, late_start_s=LATE_START_S, fidelity=fidelity, ways=ways,
    )  # fmt: skip


def runs_for(seeds: int) -> int:
    """The most that `estimate_gain` makes."""
    return max(seeds, FIDELITY_SEEDS) + 4 * seeds + sum(map(len, SETTINGS.values()))


def _doubts(day: Day, feed: FeedQuality, ran: Running, twin: Twin) -> list[str]:
    (start, end), doubts = day.hours, []
    least_s = LEAST_LAPS * day.layout.nominal.cycle_s
    if end - start < least_s:
        doubts.append(
            f"all of the line is served for {(end - start) / 60:.0f} min, "
            f"and it takes {least_s / 60:.0f} min to tell"
        )
    choose = "review the hours before or after it, with --start and --end"
    longest_s = max(
        b - a for n in day.platforms for a, b in pairwise(day.departures[n]) if start < b <= end
    )
    if feed.longest_silence_s > max(LULL_S, ran.trunk_headway_s):
        doubts.append(
            f"no train reported for {feed.longest_silence_s / 60:.0f} min from "
            f"{feed.silent_from:%H:%M}, so the service or the feed had stopped ({choose})"
        )
    elif longest_s > max(LONGEST_BREAK_S, LONGEST_BREAK_HEADWAYS * ran.trunk_headway_s):
        doubts.append(f"part of the line had a break of {longest_s / 60:.0f} min ({choose})")
    if not day.layout.terminals:
        doubts.append('the line file has no "terminal", so there is no departure to time')
    if feed.unserved:
        doubts.append(f"{len(feed.unserved)} platforms have no service for much of the day")
    elif (share := measured_share(day.layout, twin.samples)) < LEAST_MEASURED:
        doubts.append(f"only {share:.0%} of the line has enough unhindered trains on record")
    if feed.unreported_share > MOST_UNREPORTED:
        doubts.append(f"{feed.unreported_share:.0%} of departures are missing from the feed")
    if feed.off_terminal_share > MOST_OFF_TERMINAL:
        doubts.append(
            f"{feed.off_terminal_share:.0%} of trips start between terminals, "
            "and the twin cannot dispatch short turns or trains that the feed loses"
        )
    return doubts


def _fidelity(recorded_s: float, operated: Sequence[Outcome]) -> Fidelity:
    twin_s = _range(each.excess_wait_s for each in operated)
    off_share = round(twin_s.mean / recorded_s - 1, 3) if recorded_s else 0.0
    return Fidelity(
        recorded_excess_wait_s=recorded_s, twin_excess_wait_s=twin_s, off_share=off_share
    )


def _way(
    name: WayName, setting: float | None, own: Sequence[Outcome], before_s: Sequence[float]
) -> Way:
    pairs = zip(before_s, own, strict=True)
    return Way(
        name=name,
        setting=setting,
        lost_s=_range(each.score.lost_s for each in own),
        gain_s=_range(lost_s - after.score.lost_s for lost_s, after in pairs),
        excess_wait_s=_range(each.excess_wait_s for each in own),
        held_s=round(fmean(each.score.held_s for each in own), 1),
        trains_per_hour=round(fmean(each.score.trains_per_hour for each in own), 1),
        layover_s=round(fmean(each.layover_s for each in own)),
    )


def _verdict(ways: list[Way], recorded_s: float) -> str:
    operated, *rules, _, ours = ways
    gain, rule = ours.gain_s, min(rules, key=lambda each: each.lost_s.mean)
    if gain.least <= 0:
        return (
            f"No gain is claimed: over the seeds, following Fourche changes a passenger's trip by "
            f"{-gain.most:+.0f} s to {-gain.least:+.0f} s."
        )
    rival = "a well-tuned timetable" if rule.name == "timetable" else "evening out headways"
    evenness_s = min(operated.excess_wait_s.mean, recorded_s) - ours.excess_wait_s.mean
    from_evenness = f"{min(evenness_s, gain.mean):.0f} s" if evenness_s >= 1 else "None"
    return (
        f"Following Fourche would have saved each passenger about {gain.mean:.0f} s "
        f"({gain.least:.0f} to {gain.most:.0f} s), with the same trains. {from_evenness} of that "
        f"comes from more even headways, and layovers go from {operated.layover_s / 60:.1f} to "
        f"{ours.layover_s / 60:.1f} min. The better simple rule, {rival}, "
        f"would have saved {rule.gain_s.mean:.0f} s."
    )


def _results(runs: Iterable[Future[Outcome]]) -> list[Outcome]:
    return [each.result() for each in runs]


def _range(values: Iterable[float]) -> Range:
    known = list(values)
    return Range(mean=round(fmean(known), 1), least=round(min(known), 1), most=round(max(known), 1))
