"""In a real headless Chromium."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.browser import QUIET
from tests.support.feeds import arrive, beat, depart, event, trip
from tests.support.lines import program, small_y
from tests.support.processes import LineClient, Service, eventually, free_port, make_token

expect.set_options(timeout=40_000)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)
        page, faults = browser.new_page(viewport={"width": 1280, "height": 720}), []
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
        yield page
        browser.close()
        assert not faults


def test_a_visitor_causes_an_incident_pins_a_train_and_stops_the_feed(page, tmp_path):
    with Service(tmp_path, "demo", "--speed", 60) as demo:
        page.goto(demo.url)
        expect(page.locator("#status")).to_contain_text("Live")
        expect(page.locator(".train")).to_have_count(34)
        expect(page.locator("#distance .forecast").first).to_be_attached()
        expect(page.get_by_text("ORDER CHANGE", exact=True)).to_be_hidden()

        page.get_by_role("button", name="Stall a train").click()
        expect(page.get_by_text("ORDER CHANGE", exact=True)).to_be_visible()
        page.get_by_label("Speed").select_option("1")
        expect(page.locator("#reason")).to_contain_text("two from")
        button = page.get_by_role("button", name="Acknowledge")
        seen = page.get_by_text("Order change, seen:")
        # A second change may come up just after the first has been acknowledged.
        eventually(lambda: seen.is_visible() or (button.is_visible() and button.press("Enter")))
        expect(page.locator("#score")).to_contain_text("on a twin with none")

        page.get_by_role("tab", name="Time–distance").focus()
        for panel in ("#sums polyline.now", "#phases .point", "#override-form"):
            page.keyboard.press("ArrowRight")
            expect(page.locator(panel).last).to_be_attached()
        state = LineClient(demo, "13").get("/state")
        second = f"branch{3 - state['passing_order']['order'][0]['branch']}"
        train = next(each["train"] for each in state["trains"] if each["part"] == second)
        page.get_by_label("Train to ask about").select_option(train)
        page.get_by_role("button", name="late?").click()
        expect(page.locator("#verdict")).to_contain_text("as planned")
        page.get_by_label("Train to override").select_option(train)
        page.get_by_role("button", name="Apply").press("Enter")
        expect(page.locator("#order li b").first).to_have_text(train)
        expect(page.locator("#reason")).to_contain_text("pinned first")
        page.get_by_role("tab", name="History").click()
        expect(page.locator("#history")).to_contain_text(f"pin {train}")
        expect(page.locator("#history")).to_contain_text("✓ followed")

        page.get_by_role("button", name="Stop the feed").click()
        expect(page.locator("#banner")).to_contain_text("STALE")
        page.get_by_role("button", name="Start the feed").click()
        expect(page.locator("#banner")).to_be_hidden()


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
    expect(page.locator("#banner")).to_contain_text("CONNECTION LOST")
    with Service(tmp_path, *command):
        expect(page.locator("#banner")).not_to_have_text(re.compile("CONNECTION LOST"))


def test_the_api_page_needs_no_other_host(page, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("POST /v1/lines/{id}/events").click()
    expect(page.get_by_text('"type": "heartbeat"')).to_be_visible()


def test_labels_are_shown_as_text_and_a_stabled_train_is_faint(page, service):
    line, label = service.define(), "<i>1850"
    line.send([*trip(0, "S", "a1"), arrive(80, "S", "a2"), *trip(300, "A", "a1 a2")])
    line.send([event(480, "arrival", "A", "a3", label=label)])
    page.goto(f"{service.url}/?line={line.id}")
    expect(page.locator("#order b")).to_have_text([label])
    expect(page.locator(".train.stabled")).to_have_attribute("data-train", "S")
    expect(page.locator("#notices")).to_contain_text("S is taken to be stabled at a2")
