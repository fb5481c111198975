"""A real headless Chromium, and checks of what it shows."""

import shutil
from contextlib import contextmanager
from importlib.resources import files

from playwright.sync_api import sync_playwright

from tests.support.lines import program

DESK, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 844}
# So that it calls nobody by itself.
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_LABEL_FAULTS = """([labels, frame]) => {
  const outer = document.querySelector(frame).getBoundingClientRect();
  const shown = [...document.querySelectorAll(labels)].filter((each) => each.textContent);
  const boxes = shown.map((each) => each.getBoundingClientRect());
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0.5
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.5;
  return shown.flatMap((each, n) => {
    const box = boxes[n];
    const isOutside = box.left < outer.left - 0.5 || box.right > outer.right + 0.5
      || box.top < outer.top - 0.5 || box.bottom > outer.bottom + 0.5;
    const isCut = each instanceof HTMLElement && each.scrollWidth > each.clientWidth + 1;
    const others = shown.filter((_, m) => m > n && overlap(box, boxes[m]));
    return [
      ...(isOutside || isCut ? [`${each.textContent} is clipped`] : []),
      ...others.map((other) => `${each.textContent} overlaps ${other.textContent}`),
    ];
  });
}"""


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        # The same engine, without the desktop's parts, which take as much time as the pages do.
        found = shutil.which("chromium-headless-shell") or program("chromium")
        browser = playwright.chromium.launch(executable_path=found, args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def browsing(browser):
    """A page with a profile of its own. No script on it may fail, and no other host be asked."""
    page, faults = browser.new_page(viewport=DESK), []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
    yield page
    page.close()
    assert not faults, [getattr(each, "stack", each) for each in faults]


def label_faults(page, labels, frame):
    return page.evaluate(_LABEL_FAULTS, [labels, frame])


def serious_barriers(page):
    """What axe-core finds."""
    if not page.evaluate("'axe' in window"):
        page.evaluate((files("axe_playwright_python") / "axe.min.js").read_text("utf-8"))
    return [
        f"{each['id']}: {[node['html'][:90] for node in each['nodes'][:3]]}"
        for each in page.evaluate("axe.run({preload: false})")["violations"]
        if each["impact"] in ("serious", "critical")
    ]
