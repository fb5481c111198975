import pytest
from pytest import approx

from tests.support.feeds import event, in_time_order, linked, platforms_only, simulated, trip
from tests.support.lines import LINE_13

BRANCH_1 = "t6 a1 a2 a3 a4"


def estimates(events, every=100, policy=None):
    link = linked(line=LINE_13, policy=policy)
    for start in range(0, len(events), every):
        link.send(events[start : start + every])
        yield link.estimate()


def test_it_starts_from_nominal_times_and_says_how_much_is_measured():
    link = linked()
    assert (link.estimate().free.cycle_s, link.estimate().measured_share) == (1000, 0)
    link.send(trip(0, "A", BRANCH_1))
    assert link.estimate().measured_share == approx(4 / 14, abs=0.001)


def test_a_slow_branch_shows_with_the_second_train_and_goes_as_fast():
    link, seen = linked(), []
    for number, run_s in enumerate([80] * 5 + [110] * 4 + [80] * 2):
        link.send(trip(600 * number, f"T{number}", BRANCH_1, run_s))
        link.send([event(600 * number + 590, "withdrawal", f"T{number}")])
        seen.append(link.estimate().free.branch1_s)
    assert seen == [400] * 6 + [520] * 4 + [400]


@pytest.mark.parametrize("feed", [list, platforms_only])
@pytest.mark.parametrize("trains", [34, 48])
@pytest.mark.parametrize("part", ["trunk", "branch1"])
def test_a_stalled_train_and_its_queue_are_not_a_slow_line(feed, trains, part):
    stall = {
        "type": "stall",
        "at_s": 1500,
        "place": {"part": part, "along": 0.75},
        "duration_s": 600,
    }
    events = simulated(trains=trains, duration_s=5000, dwell_noise_s=0, disturbances=[stall])
    seen = list(estimates(feed(events)))
    assert max(abs(each.free.imbalance_s - 348) for each in seen) < 20
    assert max(abs(each.free.cycle_s - 5052) for each in seen) < 20
    assert max(each.operated.cycle_s for each in seen) > 5052 + 120
    assert {each.trains for each in seen[5:]} == {trains}


@pytest.mark.parametrize("feed", [list, platforms_only])
def test_a_queue_at_the_convergence_is_operated_but_not_free(feed):
    events = simulated(trains=34, delta_trains=3, duration_s=6000, dwell_noise_s=0)
    last = linked(feed(events), LINE_13).estimate()
    assert last.free.imbalance_s == approx(348, abs=10)
    assert last.operated.imbalance_s > 2 * 348


@pytest.mark.parametrize("feed", [list, platforms_only])
def test_a_slow_segment_is_seen_through_the_queue_that_it_causes(feed):
    slow = {"type": "slow", "at_s": 0, "first": {"node": "gabriel-peri-n-signal1"}, "extra_s": 303}
    events = simulated(trains=34, duration_s=5000, dwell_noise_s=0, disturbances=[slow])
    assert linked(feed(events), LINE_13).estimate().free.branch1_s == approx(1638 + 303, abs=30)


@pytest.mark.parametrize("feed", [list, platforms_only])
@pytest.mark.parametrize("delta", [-1, 1, 2])
def test_delta_trains_does_not_flicker(feed, delta):
    events = feed(simulated(trains=34, delta_trains=delta, duration_s=2500))
    seen = list(estimates(events, 5, "alternation"))  # As the trains run, and with no search.
    assert {each.delta_trains for each in seen[100:]} == {delta}


@pytest.mark.parametrize("train", [None, "A"])
def test_measured_durations_are_samples(train):
    link = linked()
    for at in range(0, 1500, 300):
        link.send([event(at, "run", train, "b1", duration_s=130)])
        link.send([event(at + 35, "dwell", train, "b1", duration_s=35)])
    estimate = link.estimate()
    assert estimate.free.branch2_s == estimate.operated.branch2_s == 465
    assert estimate.trains == (1 if train else 0)


def test_a_passage_that_is_reported_both_ways_counts_once():
    durations = [
        event(380, "run", "A", "a1", duration_s=380),
        event(400, "dwell", "A", "a1", duration_s=20),
    ]
    link = linked(in_time_order(trip(0, "A", "t6 a1", run_s=380), durations))
    assert link.estimate().operated.branch1_s == 700
    assert link.estimate().free.branch1_s == 400
