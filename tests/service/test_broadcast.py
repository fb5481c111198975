import asyncio
import json

from service.line.broadcast import Broadcast
from tests.support.feeds import arrive


def test_a_stalled_reader_skips_to_the_newest_and_holds_up_nobody():
    async def scene():
        broadcast = Broadcast()
        keen, stalled = broadcast.read(b"0"), broadcast.read(b"0")
        heard = [await anext(keen), await anext(stalled)]
        for message in (b"1", b"2"):
            broadcast.send(message)
            heard.append(await anext(keen))
        return [*heard, await anext(stalled)]

    assert asyncio.run(scene()) == [b"0", b"0", b"1", b"2", b"2"]


def test_outside_programs_get_the_state_as_server_sent_events(service):
    line = service.define()
    with service.http.stream("GET", f"{line.path}/live") as stream:
        states = (json.loads(row[6:]) for row in stream.iter_lines() if row.startswith("data: "))
        assert next(states)["trains"] == []
        line.send([arrive(0, "A", "a1")])
        assert next(state for state in states if state["trains"])["trains"][0]["train"] == "A"
