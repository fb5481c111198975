"""The demo runs from an installed wheel, away from the checkout."""

import subprocess
import sys
import sysconfig
import venv

from tests.support.lines import ROOT
from tests.support.processes import LineClient, Service, eventually


def test_the_demo_runs_from_a_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    environment = tmp_path / "environment"
    venv.create(environment)
    install = [sys.executable, "-m", "pip", "--python", environment, "install", "--no-deps"]
    subprocess.run(
        [*install, "--no-index", *tmp_path.glob("*.whl")], check=True, capture_output=True
    )
    # Borrows the dependencies. The checkout stays out: .pth files are not read from such a path.
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    with Service(
        tmp_path,
        "demo",
        "--scenario",
        "incident",
        "--speed",
        1000,
        command=environment / "bin/fourche",
    ) as demo:
        demo.said("(is running 5 min slow)")
        line = LineClient(demo, "13")
        assert "<title>Fourche" in demo.http.get("/").text
        assert line.get("/estimate")["trains"] == 34
        eventually(lambda: line.get("/passing-order")["status"] == "ok")
    assert demo.process.returncode == 0
    assert "Traceback" not in demo.output.read_text()
