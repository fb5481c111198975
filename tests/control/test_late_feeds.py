"""On the wall clock, a report that is on its way is no sign of a stalled train."""

import re
from itertools import groupby
from random import Random
from statistics import fmean

import pytest
from pytest import approx

from adapters.simulator import library
from adapters.simulator.simulation import Simulation
from control.answers.alarms import alarms
from control.answers.views import Views
from control.controller import Controller
from control.planning import make_plan
from schemas.intake import Outcome
from service.store.formats.codec import FORMAT_VERSION, decode_snapshot, encode
from service.store.records import Snapshot
from tests.support.feeds import EPOCH, beat, later, seconds, simulated
from tests.support.late_feed import LateLink
from tests.support.lines import LINE_13

CALM = simulated(duration_s=1500)
STALL = {"type": "stall", "at_s": 900, "place": {"node": "liege-s"}, "duration_s": 600}


def fed(events, until_s, delay_s=0, every_s=1, beats=False):
    controller, pending = Controller(LINE_13), list(events)
    for now in range(every_s, until_s + 1, every_s):
        while pending and seconds(pending[0].time) + delay_s <= now:
            controller.observe([pending.pop(0)], wall_time=EPOCH + now)
        if beats:
            controller.observe([beat(now)], wall_time=EPOCH + now)
    return controller


def seen(controller, now):
    return Views(controller, make_plan(controller.situation(EPOCH + now), may_search=False))


def overdue(views):
    return [each.train for each in views.trains() if each.overdue_s > 30]


def passing_times(views):
    return {each.train: seconds(each.expected_at) for each in views.passing_order().order}


@pytest.mark.parametrize("habit", [{"delay_s": 45}, {"delay_s": 10, "every_s": 40}])
def test_a_late_feed_gives_nearly_the_times_of_a_prompt_one(habit):
    prompt, late = seen(fed(CALM, 1199), 1199), seen(fed(CALM, 1199, **habit), 1199)
    assert (late.plan.status, late.passing_order().warnings, overdue(late)) == ("ok", [], [])
    assert late.feed().delay_s == approx(48, abs=3)
    assert prompt.feed().delay_s < 1
    expected, times = passing_times(prompt), passing_times(late)
    errors_s = [abs(times[train] - at) for train, at in expected.items() if train in times]
    assert len(errors_s) >= 4
    assert fmean(errors_s) < 8


def test_a_real_stall_is_seen_as_much_later_as_the_feed_is():
    events = simulated(duration_s=1500, disturbances=[STALL])
    prompt, late = seen(fed(events, 1300), 1300), seen(fed(events, 1345, 45), 1345)
    assert overdue(late) == overdue(prompt) != []
    worst_s = [max(each.overdue_s for each in views.trains()) for views in (prompt, late)]
    assert worst_s[0] == approx(worst_s[1], abs=1)


def test_a_break_in_a_busy_feed_is_not_blamed_on_the_trains():
    controller = fed(CALM, 1100)
    views = seen(controller, 1200)
    assert (views.plan.status, overdue(views)) == ("ok", [])
    [warning] = views.passing_order().warnings
    assert warning.startswith("the feed is ")
    assert seen(controller, 1230).plan.status == "stale"


def test_stale_advice_names_the_delay_that_has_used_up_the_limit():
    answer = seen(fed(CALM, 1200, delay_s=100), 1230).passing_order()
    assert answer.status == "stale"
    assert answer.reason.startswith("reports come 101 s late, and the newest is 2 min old")


@pytest.mark.parametrize(("fast_s", "is_told"), [(5, False), (60, True), (250, True)])
def test_a_sender_with_a_fast_clock_is_pointed_out(fast_s, is_told):
    answer = seen(fed(CALM, 1200, delay_s=-fast_s), 1200).passing_order()
    ahead_s = [int(re.search(r"dated (\d+) s ahead", each)[1]) for each in answer.warnings]
    assert (answer.status, ahead_s) == ("ok", [approx(fast_s, abs=3)] * is_told)


@pytest.mark.parametrize("stalls", [[], [STALL | {"at_s": 700, "duration_s": 900}]])
def test_reports_that_stop_behind_the_heartbeats_raise_one_alarm(stalls):
    events = simulated(duration_s=1000, disturbances=stalls)
    controller, alarmed = fed(events, 1000), {}
    for now in range(1000, 1590, 10):
        controller.observe([beat(now)], wall_time=EPOCH + now)
        views = seen(controller, now)
        controller.adopt(views.plan)
        alarmed |= {each.id: each.text for each in alarms(views.planned) if each.kind == "stall"}
    *stalled, together = alarmed.values()
    assert [text[:15] for text in stalled] == ["Call the driver"] * len(stalls)
    assert together.startswith("Check the feed")
    assert together in [each.text for each in alarms(views.planned)]
    first, *others = views.passing_order().warnings
    assert "none has reported for 10 min" in first
    assert len([each for each in others if "overdue" in each]) == len(stalls)


def test_a_fast_clock_is_pointed_out_between_reports_and_until_it_does_no_more_harm():
    def is_told(controller, now):
        return any("s ahead" in each for each in seen(controller, now).passing_order().warnings)

    assert is_told(fed(CALM, 1200, delay_s=-20), 1230)
    controller, told = fed(CALM, 1000, delay_s=-200), {}
    for each in (e for e in simulated(seed=2, duration_s=1300) if seconds(e.time) > 1000):
        controller.observe([each], wall_time=each.time.timestamp())
        told[seconds(each.time) // 100] = is_told(controller, seconds(each.time))
    assert (told[10], told[12]) == (True, False)


def test_an_event_that_is_dated_ahead_does_not_hide_a_dead_feed():
    controller = fed(CALM, 1000)
    controller.observe([beat(1280)], wall_time=EPOCH + 1000)
    assert seen(controller, 1110).plan.status == "ok"
    views = seen(controller, 1130)
    assert (views.plan.status, views.feed().age_s) == ("stale", 130)
    answer = seen(fed(CALM, 1000, delay_s=-240), 1130).passing_order()
    assert answer.reason.startswith("no train has reported for 2 min")


@pytest.mark.parametrize("step_s", [60, 200, -100])
def test_after_a_clock_step_the_advice_is_not_ok_until_the_trains_are_found(step_s):
    def places(controller):
        return {each.name: each.point for each in controller.estimator.picture().trains}

    true, stepped, statuses, outcomes = fed(CALM, 900), fed(CALM, 900), [], []
    for each in (e for e in CALM if seconds(e.time) > 900):
        now = each.time.timestamp()
        off_s = step_s if now < EPOCH + 930 else 0
        true.observe([each], wall_time=now)
        outcomes += stepped.observe(later([each], off_s), wall_time=now)
        statuses.append(stepped.situation(now).status)
        if statuses[-1] == "ok" and "stale" in statuses:
            assert places(stepped) == places(true)
    assert [status for status, _ in groupby(statuses)][-3:] == ["stale", "warming_up", "ok"]
    assert outcomes.count(Outcome.WITHOUT_EFFECT) == stepped.estimator.faults["out_of_order"] > 5


def test_heartbeats_do_not_vouch_for_reports_that_come_too_late():
    controller = fed(CALM, 1200, delay_s=200, beats=True)
    answer = seen(controller, 1200).passing_order()
    assert answer.status == "stale"
    assert answer.reason.startswith("the trains' reports come 3 min late")
    backlog = [each for each in CALM if 1000 < seconds(each.time) <= 1203]
    controller.observe(backlog, wall_time=EPOCH + 1203)
    views = seen(controller, 1203)
    assert (views.plan.status, views.feed().delay_s, overdue(views)) == ("ok", 0, [])


def test_a_few_prompt_reports_do_not_vouch_for_the_others():
    controller, random, statuses = Controller(LINE_13), Random(1), set()
    coming = [(seconds(each.time) + random.uniform(0, 600), each) for each in CALM]
    for now, each in sorted(coming, key=lambda pair: pair[0]):
        controller.observe([each], wall_time=EPOCH + now)
        if 900 < now < 1000:
            statuses.add(controller.situation(EPOCH + now).status)
    assert statuses == {"stale"}


def test_a_stall_that_became_old_during_an_outage_is_alarmed_after_it():
    events = simulated(duration_s=1700, disturbances=[STALL | {"duration_s": 900}])
    controller, alarmed = fed(events, 1000), {}
    pending = [each for each in events if seconds(each.time) > 1000]
    for now in (1000, 1300, *range(1500, 1700, 10)):
        while now >= 1500 and seconds(pending[0].time) <= now:
            controller.observe([pending.pop(0)], wall_time=EPOCH + now)
        planned = seen(controller, now).planned
        controller.adopt(planned.plan)
        alarmed[now] = {each.train for each in alarms(planned) if each.kind == "stall"}
    culprit = max(planned.forecast.courses, key=lambda course: course.overdue_s).name
    assert [now for now in alarmed if culprit in alarmed[now]] == [*range(1500, 1620, 10)]


@pytest.mark.parametrize(("size", "takes_s"), [(1, 1), (1, 20), (500, 1)])
def test_history_is_not_taken_for_a_habit(size, takes_s):
    controller, history = Controller(LINE_13), [e for e in CALM if seconds(e.time) <= 1200]
    for start in range(0, len(history), size):
        now = 1200 + takes_s * start / len(history)
        controller.observe(history[start : start + size], wall_time=EPOCH + now)
    views = seen(controller, 1200 + takes_s)
    assert (views.plan.status, views.feed().delay_s) == ("ok", 0)


def test_a_snapshot_keeps_what_is_known_of_the_feed():
    controller = fed(CALM, 600, delay_s=45)
    snapshot = Snapshot(position=1, stamp="", cursor="", heard_at=0, controller=controller.record())
    stored = decode_snapshot(FORMAT_VERSION, encode(snapshot)).controller
    restored = Controller(stored.line, stored.estimator, stored.state)
    for now in (EPOCH + 600, EPOCH + 660):
        assert (
            restored.situation(now).known_until == controller.situation(now).known_until < now - 45
        )


def test_a_line_that_goes_over_to_the_event_clock_forgets_the_delay():
    controller = fed(CALM, 600, delay_s=45)
    controller.redefine(LINE_13.on_event_clock())
    assert seen(controller, 600).feed().delay_s == 0


def test_in_closed_loop_a_minutes_delay_costs_little():
    scenario = library.scenario("stall").model_copy(update={"settle_s": 600, "duration_s": 3600})
    prompt, late = (
        Simulation(LINE_13, scenario, 7, LateLink(LINE_13, delay_s)).run() for delay_s in (0, 60)
    )
    assert late.lost_s < 1.2 * prompt.lost_s
