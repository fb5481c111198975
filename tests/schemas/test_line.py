import pytest
from pydantic import ValidationError

from schemas import Line
from schemas.errors import explain
from schemas.layout import Layout, arrival, departure
from tests.support.lines import LINE_13, small_y


def test_line_13_has_the_thesis_sums():
    loops = Layout(LINE_13).nominal
    assert (loops.trunk_s, loops.cycle_s, loops.imbalance_s) == pytest.approx((3240, 5052, 348))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda line: line["trunk"][1].update(run_s=-1), "trunk[1].run_s: "),
        (lambda line: line["trunk"][1].update(run_s=float("nan")), "trunk[1].run_s: "),
        (lambda line: line["trunk"][0].update(dwel_s=3), "trunk[0].dwel_s: unknown field"),
        (lambda line: line["trunk"][0].update(node="a1"), "node 'a1' names 2 segments"),
        (lambda line: line["trunk"][0].update(tracks=2), "only a terminal has several"),
        (lambda line: line["trunk"][2].update(tracks=2, max_trains=1), "max_trains: counts"),
        (lambda line: line["branches"].pop(), "branches: "),
        (lambda line: line.update(timezone="../Paris"), "timezone: '../Paris' is not a time zone"),
    ],
)
def test_a_bad_line_is_refused_by_field(edit, message):
    line = small_y().model_dump()
    edit(line)
    with pytest.raises(ValidationError) as refusal:
        Line.model_validate(line)
    assert message in explain(refusal.value.errors())


def test_a_path_follows_the_junction():
    layout = Layout(small_y())

    def nodes(start, end):
        path = layout.path(departure(layout.index[start]), arrival(layout.index[end]))
        return path and " ".join(layout.segments[point // 2].node for point in path[::2])

    assert nodes("t5", "b2") == "t6 b1 b2"
    assert nodes("a3", "t1") == "a4 t1"
    assert nodes("a4", "b1") == "t1 t2 t3 t4 t5 t6 b1"
    assert nodes("t5", "t2") is None
