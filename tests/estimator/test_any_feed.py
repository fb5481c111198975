"""Whatever a feed sends, the controller stays whole."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from control.answers.views import Views
from control.controller import Controller, ControllerRecord
from control.planning import make_plan
from schemas.layout import TRUNK
from tests.support.feeds import event
from tests.support.lines import small_y

LINE = small_y()
RECORD = TypeAdapter(ControllerRecord)
STEPS = st.lists(
    st.tuples(
        st.sampled_from([0, 0, 2, 20, 80, 80, 300, -5, -90, 4000]),
        st.sampled_from(["arrival", "departure"] * 4 + ["run", "dwell", "withdrawal", "heartbeat"]),
        st.sampled_from("ABCD"),
        st.sampled_from([segment.node for part in LINE.parts for segment in part]),
    ),
    min_size=20,
    max_size=80,
)


def events_of(steps):
    at = 0
    for step_s, kind, train, node in steps:
        at += step_s
        yield event(at, kind, train, node, duration_s=abs(step_s))


def answers(controller):
    planned = make_plan(controller.situation(None))
    controller.adopt(planned.plan)
    views = Views(controller, planned)
    return views.estimate(), views.passing_order(), views.advice(), views.segments()


@settings(max_examples=150)
@given(STEPS)
def test_counts_times_and_order_stay_sound(steps):
    controller = Controller(LINE)
    for each in events_of(steps):
        controller.observe([each])
        picture, times = controller.estimator.picture(), controller.estimator.model.times
        estimate, passing_order, _, _ = answers(controller)
        assert estimate.trains == len({train.name for train in picture.trains}) <= 4
        assert min(times.free_s + times.operated_s) >= -1e-6
        for branch in (1, 2):
            advised = [slot.train for slot in passing_order.order if slot.branch == branch]
            running = [
                train.name
                for part in (branch, TRUNK)
                for train in picture.trains
                if controller.layout.part_of[train.segment] == part and train.name in advised
            ]
            assert advised == running


@given(STEPS, st.integers(0, 20))
def test_a_controller_restored_from_its_record_goes_on_the_same(steps, cut):
    events, kept = list(events_of(steps)), Controller(LINE)
    kept.observe(events[:cut])
    answers(kept)
    record = RECORD.validate_json(RECORD.dump_json(kept.record()))
    restored = Controller(record.line, record.estimator, record.state)
    for each in events[cut:] + events[:3]:
        assert restored.observe([each]) == kept.observe([each])
        assert answers(restored) == answers(kept)
