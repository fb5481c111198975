"""The manual's commands run as written, print what it shows, and its links lead somewhere."""

import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress

import httpx
import pytest

from tests.support.lines import ROOT, missing
from tests.support.processes import FOURCHE, eventually, fourche, free_port, http_client

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SERVES = re.compile(r"make demo|fourche serve")


def blocks(page):
    return re.findall(r"^ *```(\w*)\n(.*?)^ *```", page.read_text(), re.DOTALL | re.MULTILINE)


class Reader:
    """Types a page into a shell. Only the port differs, and `make test` is a dry run."""

    def __init__(self, folder):
        self.home, self.port, self.servers = folder, free_port(), ExitStack()
        (folder / ".curlrc").write_text("fail-with-body\nno-progress-meter\n")
        (folder / "clone").mkdir()
        for name in (".venv", "Makefile", "pyproject.toml", "requirements.txt"):
            (folder / "clone" / name).symlink_to(ROOT / name)
        (folder / "shell").write_text(f"cd {folder}/clone\n")
        self.environment = {"HOME": str(folder), "FOURCHE_PORT": str(self.port), "LANG": "C.UTF-8"}

    def follow(self, page, path):
        self.environment["PATH"] = path
        printed = ""
        with self.servers:
            for kind, text in blocks(page):
                if kind == "sh":
                    printed = self._serve(text) if SERVES.match(text) else self._run(text)
                for shown in text.splitlines() if kind == "text" else ():
                    pattern = ".*".join(re.escape(part.strip()) for part in shown.split("…"))
                    assert re.search(pattern, " ".join(printed.split())), printed

    def _shell(self, text):
        text = text.replace(":8000", f":{self.port}").replace("make test", "make --dry-run test")
        keep = '{ declare -p PATH ${line+line}; echo "cd $PWD"; } > ~/shell'
        return ["bash", "-c", f"set -eo pipefail\n. ~/shell\n{text}\n{keep}"]

    def _run(self, text):
        done = subprocess.run(
            self._shell(text), env=self.environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, f"{text}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    def _serve(self, text):
        server = subprocess.Popen(self._shell(text), env=self.environment, start_new_session=True)
        self.servers.callback(server.wait, 30)
        self.servers.callback(os.killpg, server.pid, signal.SIGINT)

        def is_ready():
            assert server.poll() is None
            with suppress(httpx.TransportError):
                return http.get("/readyz").is_success

        with http_client(f"http://127.0.0.1:{self.port}") as http:
            eventually(is_ready)
        return ""


def test_the_readme_runs_as_written(tmp_path):
    if not (ROOT / ".venv/.installed").exists():
        missing("the README's commands need `make install`")
    Reader(tmp_path).follow(ROOT / "README.md", os.defpath)
    assert (tmp_path / "harbour/line.json").exists()


def test_the_walk_runs_as_written(tmp_path):
    Reader(tmp_path).follow(ROOT / "docs/walk.md", f"{FOURCHE.parent}:{os.defpath}")
    assert "Stadium" in (tmp_path / "clone/walk/review-2026-03-02.html").read_text()


def test_the_python_example_runs(tmp_path):
    fourche("samples", tmp_path / "walk").check_returncode()
    [example] = [text for kind, text in blocks(ROOT / "docs/api.md") if kind == "python"]
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path / "walk")
    assert printed.strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
