"""In a real headless Chromium."""

import re
import shutil
import threading
from contextlib import contextmanager
from datetime import datetime
from itertools import count

import pytest
from playwright.sync_api import expect

from benchmarks.lines import line_13_with_demand
from schemas.layout import Layout
from service import SAMPLES
from tests.support.browser import PHONE, browsing, chromium, label_faults, serious_barriers
from tests.support.feeds import arrive, beat, depart, event, seconds, simulated, trip
from tests.support.lines import LINE_13, small_y, straight
from tests.support.processes import LineClient, Service, eventually, free_port, make_token

expect.set_options(timeout=40_000)

MAP_LABELS = ".train b, .train small, .station, .ladder header > *, #figures div, #legend li"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with browsing(browser) as page:
        yield page


@contextmanager
def standing_still(service, events, line=LINE_13):
    """A line at the end of these events. Heartbeats keep it fresh, and hardly move its clock."""
    client, stopping = service.define(line.on_event_clock()), threading.Event()
    client.send(events)

    def keep_fresh():
        for step in count(1):
            client.send([beat(seconds(events[-1].time) + step / 1000)])
            if stopping.wait(2):
                return

    (thread := threading.Thread(target=keep_fresh)).start()
    try:
        yield client
    finally:
        stopping.set()
        thread.join()


@pytest.fixture
def line(service):
    with standing_still(service, simulated(duration_s=1500)) as client:
        yield client


def leaving(line):
    timed = (each for each in line.get("/advice")["trains"] if each["depart_at"])
    return max(timed, key=lambda each: each["depart_at"])


def advice_for(line, train):
    return next(each for each in line.get("/advice")["trains"] if each["train"] == train)


def test_a_line_with_no_junction_is_one_ladder_with_two_terminals(page, service):
    errors, events = [], simulated(straight(), trains=3, duration_s=1500)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda said: said.type == "warning" and errors.append(said.text))
    with standing_still(service, events, straight()) as line:
        page.goto(f"{service.url}/?line={line.id}")
        expect(page.locator(".train")).to_have_count(3)
        expect(page.locator(".station")).to_have_text([*"ABCDE"])
        expect(page.locator(".terminal")).to_have_count(2)
        assert label_faults(page, MAP_LABELS, "#map-panel") == serious_barriers(page) == []
        for tab, shown in (("Time–distance", "#distance .forecast"), ("Laps", "#sums .now")):
            page.get_by_role("tab", name=tab).click()
            page.locator(shown).first.wait_for(state="attached")
            assert not re.search("junction|branch|Balance", page.locator("body").inner_text())
    assert errors == []


def test_a_departure_is_given_from_the_board(page, service, line):
    first = leaving(line)
    page.goto(f"{service.url}/?line={line.id}")
    expect(page.locator(".terminal")).to_have_count(3)
    row = page.locator(".departure", has_text=first["train"])
    expect(row).to_contain_text(first["depart_at"][11:19])
    row.get_by_role("button", name="Given").click()
    expect(row.locator(".state")).to_have_text("✓ Given")
    now = advice_for(line, first["train"])
    assert (now["depart_at"], now["firm"], now["given"]) == (first["depart_at"], True, True)
    expect(page.locator("#date")).to_have_text("Replay of 2 Mar 2026")
    for view in ("Line", "Time–distance", "History", "Laps and capacity", "Settings"):
        page.get_by_role("tab", name=view, exact=True).click()
        page.wait_for_timeout(200)
        assert serious_barriers(page) == []
    expect(page.locator("#history")).to_contain_text(f"gave {first['train']} its departure time")


def test_a_phone_on_the_platform_refuses_a_time_and_gives_the_next(page, service, line):
    first = leaving(line)
    page.set_viewport_size(PHONE)
    page.goto(f"{service.url}/?line={line.id}&terminal={first['node']}")
    expect(page.locator(".terminal")).to_have_count(1)
    row = page.locator(".departure", has_text=first["train"])
    row.get_by_role("button", name="Not possible").click()
    page.get_by_label("Why not?").fill("no driver")
    assert serious_barriers(page) == []
    page.get_by_label("It can leave").select_option("300")
    page.get_by_role("button", name="Send").click()
    expect(row.locator(".why")).to_contain_text("no driver")
    given = row.get_by_role("button", name="Given")
    assert given.bounding_box()["height"] >= 44
    given.click()
    expect(row.locator(".state")).to_have_text("✓ Given")
    assert advice_for(line, first["train"])["depart_at"] > first["depart_at"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert serious_barriers(page) == []
    page.goto(f"{service.url}/?line={line.id}&terminal=nowhere")
    expect(page.locator("#banner")).to_contain_text("is not a terminal of this line. It has ")


def test_a_trains_actions_are_worked_by_keyboard(page, service, line):
    def tab_to(text):
        for _ in range(120):
            page.keyboard.press("Tab")
            if re.match(
                text,
                page.evaluate(
                    "document.activeElement.ariaLabel ?? document.activeElement.textContent"
                ),
            ):
                return page.keyboard.press("Enter")
        raise AssertionError(f"Tab never reaches {text}: {page.locator('#train').inner_text()}")

    second = line.get("/passing-order")["order"][1]["train"]
    page.goto(f"{service.url}/?line={line.id}")
    expect(page.locator(".train")).to_have_count(34)
    tab_to(f"{second}, ")
    expect(page.locator("#train-facts")).to_contain_text("number 2 in the order")
    expect(page.locator("#train-forecast")).to_contain_text("La Fourche")
    tab_to("Send through first")
    expect(page.locator("#verdict")).to_contain_text(f"planned. The order would be {second}")
    assert (line.get("/overrides"), serious_barriers(page)) == ([], [])
    page.keyboard.press("Enter")
    expect(page.locator("#order b").first).to_have_text(second)
    expect(page.get_by_role("button", name="Send through first")).to_be_hidden()
    expect(page.get_by_role("button", name="Lift the pin")).to_be_visible()
    tab_to("Lift the pin")
    expect(page.locator("#confirm")).to_be_focused()
    page.keyboard.press("Enter")
    eventually(lambda: line.get("/overrides") == [])
    page.keyboard.press("Escape")
    expect(page.locator(f'.train[data-key="{second}"]')).to_be_focused()


@pytest.mark.parametrize("part", [0, 1])
def test_no_label_overlaps_or_is_clipped_with_ten_trains_queued(page, service, part):
    layout = Layout(LINE_13)
    queue = range(layout.last[part], layout.last[part] - 10, -1)
    others = [n for n in range(3, len(layout.segments), 6) if n not in queue]
    events = [
        event(0, "arrival", f"T{n}", layout.segments[n].node, label=f"{7919 * n:07}_7..N")
        for n in (*queue, *others)
    ]
    with standing_still(service, [*events, depart(400, f"T{others[0]}", events[10].node)]) as line:
        page.goto(f"{service.url}/?line={line.id}")
        expect(page.locator(".train")).to_have_count(len(events))
        assert label_faults(page, MAP_LABELS, "#map-panel") == []
        assert label_faults(page, "#order li > *, #reason", "#next") == []
        assert label_faults(page, ".departure > *, .terminal h3", "#departures") == []
        page.get_by_role("tab", name="Time–distance").click()
        expect(page.locator("#distance .tag")).to_have_count(len(events))
        expect(page.locator("#distance")).to_contain_text("Montparnasse")
        assert label_faults(page, "#distance text", "#distance-panel") == []


def test_a_closed_branch_looks_closed_and_says_what_to_do(page, service, line):
    page.goto(f"{service.url}/?line={line.id}")
    page.get_by_role("button", name="Close the Saint-Denis branch").click()
    page.get_by_role("button", name="Close the branch").click()
    expect(page.locator(".ladder.closed")).to_contain_text("Send every train to Les Courtilles")
    assert serious_barriers(page) == []
    expect(page.locator(".terminal.branch2")).to_contain_text("CLOSED")
    expect(page.get_by_role("button", name="Close the Les Courtilles branch")).to_be_hidden()
    page.get_by_role("button", name="Reopen").click()
    expect(page.locator(".ladder.closed")).to_have_count(0)
    page.get_by_role("tab", name="History").click()
    expect(page.locator("#history")).to_contain_text("lifted the closure of Saint-Denis")


def test_a_hold_adds_to_an_earlier_one_and_lifting_asks_first(page, service, line):
    train = next(each["train"] for each in line.get("/advice")["trains"] if each["depart_at"])
    earlier = line.post("/overrides", {"type": "hold", "train": train}).json()
    page.goto(f"{service.url}/?line={line.id}")
    page.locator(f'.train[data-key="{train}"]').click()
    page.get_by_role("button", name="Hold for 1 min").click()
    page.get_by_role("button", name="Confirm").click()
    [hold] = eventually(lambda: [o for o in line.get("/overrides") if o["id"] != earlier["id"]])
    longer = datetime.fromisoformat(hold["expires_at"]) - datetime.fromisoformat(
        earlier["expires_at"]
    )
    assert 55 <= longer.total_seconds() <= 70
    page.locator("#train-close").click()
    page.get_by_role("button", name=f"Lift: {train}").click()
    expect(page.locator("#verdict")).to_contain_text("Lift the hold: each passenger")
    assert line.get("/overrides") == [hold]


def test_dwell_and_run_advice_is_shown_where_the_line_has_it(page, service):
    regulated = line_13_with_demand()
    with standing_still(service, simulated(regulated, duration_s=600), regulated) as line:
        page.goto(f"{service.url}/?line={line.id}")
        page.get_by_role("tab", name="Dwell and run").click()
        expect(page.locator("#paces tr").first).to_contain_text(re.compile(r"\d+ s\d+ s"))
        told = max(line.get("/advice")["trains"], key=lambda each: each["inter_station_s"] or 0)
        run = page.locator("#paces tr", has_text=told["train"]).locator("td").nth(-2)
        assert float(run.inner_text().split()[0]) == pytest.approx(told["inter_station_s"], abs=1)


def test_the_demo_opens_on_a_gain_and_a_stall_raises_an_alarm_once(page, tmp_path):
    page.add_init_script("window.tones = 0; OscillatorNode.prototype.stop = () => tones++")
    with Service(tmp_path, "demo", "--speed", 60) as demo:
        # Drawing the whole run-up would take as long again.
        eventually(lambda: demo.http.get("/demo").json()["opening_share"] > 0.9, 120)
        page.goto(demo.url)
        expect(page.locator("#score")).to_contain_text("on a twin line run to a timetable")
        score = demo.http.get("/demo").json()
        assert score["lost_s"] < 0.85 * score["twin_lost_s"]
        expect(page.locator("#status")).to_contain_text("Live")
        page.get_by_role("button", name="Stall a train").click()
        eventually(
            lambda: any(
                a["kind"] == "stall" for a in LineClient(demo, "13").get("/state")["alarms"]
            ),
            60,
        )
        page.get_by_label("Speed").select_option("1")
        expect(page.locator(".train.late")).to_have_count(1)
        expect(page.locator(".rails line.gap").first).to_be_attached()
        button = page.locator("#acknowledge")
        # In one step, as the button may go at any moment.
        eventually(lambda: button.evaluate("b => b.hidden || b.click()"))
        expect(page.locator("#alarm.seen")).to_be_attached()
        assert page.evaluate("tones") == 0

        page.get_by_role("button", name="Sound off").click()
        expect(page.get_by_role("button", name="Sound on")).to_be_visible()
        heard = page.evaluate("tones")
        page.get_by_role("button", name="Stop the feed").click()
        expect(page.locator("#banner")).to_contain_text("STALE")
        page.wait_for_timeout(2200)
        assert page.evaluate("tones") == 2 * heard > 0
        assert serious_barriers(page) == []


def test_an_empty_service_offers_the_sample_and_takes_an_upload(page, tmp_path):
    feed = shutil.make_archive(tmp_path / "feed", "zip", SAMPLES / "gtfs")
    (tmp_path / "wrong.csv").write_text("a,b\n1,2")
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        page.goto(service.url)
        expect(page.get_by_role("heading", name="Add a line")).to_be_visible()
        assert serious_barriers(page) == []
        page.get_by_role("button", name="Start the sample line").click()
        expect(page.locator(".train")).to_have_count(8)
        expect(page.locator("#status")).to_contain_text("Replaying")

        page.goto(f"{service.url}/?add")
        page.locator("#upload").set_input_files(tmp_path / "wrong.csv")
        expect(page.locator("#upload-status")).to_contain_text("wrong.csv: no column part")
        page.locator("#upload").set_input_files(feed)
        page.get_by_role("button", name="H and A: 6 + 3 + 5 stations").click()
        expect(page.locator("#import-notes")).to_contain_text("Found a trunk of 6 stations")
        expect(page.get_by_label("Its time zone")).to_have_value("Europe/London")
        page.get_by_role("button", name="Add this line").click()
        expect(page.locator("#reason")).to_contain_text("events to /v1/lines/H-A/events")


def test_it_signs_in_keeps_names_as_text_and_reconnects(page, tmp_path):
    tokens, name = tmp_path / "tokens.json", "<img src=x>"
    admin, viewer = (make_token(tokens, role, role) for role in ("admin", "viewer"))
    command = ["serve", "--port", free_port(), "--data-dir", "data", "--tokens-file", tokens]
    with Service(tmp_path, *command) as service:
        service.http.headers["authorization"] = f"Bearer {admin}"
        line = service.define(small_y(clock="events").with_segments([{"name": name}] * 14))
        line.send([*trip(0, name, "t6 a1 a2"), depart(200, "B", "b1"), beat(210)])
        page.goto(service.url)
        for token, shown in (("wrong", "That token is not known."), (viewer, name)):
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_text(shown).first).to_be_visible()
        expect(page.locator("#order")).to_contain_text(name)
        expect(page.locator("img")).to_have_count(0)
        expect(page.locator("#policy-form button")).to_be_disabled()
        expect(page.get_by_role("button", name="Not possible")).to_be_disabled()
    expect(page.locator("#banner")).to_contain_text("CONNECTION LOST")
    with Service(tmp_path, *command):
        expect(page.locator("#banner")).not_to_have_text(re.compile("CONNECTION LOST"))


def test_the_api_page_needs_no_other_host(page, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("POST /v1/lines/{id}/events").click()
    expect(page.get_by_text('"type": "heartbeat"')).to_be_visible()


def test_trains_go_by_their_labels_and_a_stabled_one_looks_it(page, service):
    line, label = service.define(), "<i>1850"
    line.send([*trip(0, "S", "a1"), arrive(80, "S", "a2"), *trip(300, "A", "a1 a2")])
    line.send([event(480, "arrival", "A", "a3", label=label)])
    page.goto(f"{service.url}/?line={line.id}")
    expect(page.locator("#order b")).to_have_text([label])
    expect(page.locator("#reason")).to_contain_text(label)
    expect(page.locator(".train.stabled")).to_have_attribute("data-key", "S")
    expect(page.locator("#notices")).to_contain_text("S is taken to be stabled at a2")
