import json
import math
import os
import shutil
import subprocess
from contextlib import suppress

import httpx
import pytest
import yaml

from tests.support.lines import ROOT, program
from tests.support.processes import FOURCHE, Service, eventually, free_port, http_client


def run(*command, **options):
    result = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A copy of the deployment, with its secrets made."""
    tmp_path = tmp_path_factory.mktemp("deployment")
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    path = f"{FOURCHE.parent}{os.pathsep}{os.environ['PATH']}"
    run(tmp_path / "deploy/make-secrets", env=os.environ | {"PATH": path})
    return tmp_path


def test_the_alerts_pass_their_unit_tests():
    folder = ROOT / "deploy/prometheus"
    run(program("promtool"), "test", "rules", folder / "alerts_test.yml")
    [group] = yaml.safe_load((folder / "alerts.yml").read_text())["groups"]
    assert all(rule["alert"] in (folder / "alerts_test.yml").read_text() for rule in group["rules"])


def test_the_compose_file_is_valid_pinned_and_closed(folder):
    compose = folder / "docker-compose.yml"
    run(FOURCHE.with_name("check-jsonschema"), "--builtin-schema", "vendor.compose-spec", compose)
    run(program("docker-compose"), "--profile", "demo", "config", "-q", cwd=folder)
    described = yaml.safe_load(compose.read_text())
    for service in described["services"].values():
        assert "build" in service or service["image"].rpartition(":")[2].count(".") == 2
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert all((folder / secret["file"]).read_text() for secret in described["secrets"].values())


def test_prometheus_scrapes_the_demo_and_every_dashboard_query_has_data(folder):
    secrets, promtool = folder / "deploy/secrets", program("promtool")
    with Service(
        folder, "serve", "--data-dir", "data", "--tokens-file", secrets / "tokens.json"
    ) as service:
        config = folder / "deploy/prometheus/prometheus.yml"
        text = config.read_text().replace("/run/secrets", str(secrets)).replace(": 5s", ": 1s")
        config.write_text(text.replace("fourche:8000", service.url.removeprefix("http://")))
        run(promtool, "check", "config", config)
        address = f"127.0.0.1:{free_port()}"
        demo = "demo", "--scenario", "incident", "--speed", "100"
        commands = [
            [FOURCHE, *demo, "--url", service.url, "--token", (secrets / "demo_token").read_text()],
            [
                program("prometheus"),
                f"--config.file={config}",
                f"--web.listen-address={address}",
                f"--storage.tsdb.path={folder}/tsdb",
            ],
        ]
        started = [
            subprocess.Popen(each, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            for each in commands
        ]

        api = http_client(f"http://{address}/api/v1")

        def has_data(query):
            query = query.replace("$line", "13").replace("$__rate_interval", "1m")
            with suppress(httpx.TransportError, json.JSONDecodeError):
                answer = api.get("/query", params={"query": query}).json()
                values = [float(each["value"][1]) for each in answer["data"]["result"]]
                return values and all(map(math.isfinite, values))

        try:
            dashboard = json.loads((folder / "deploy/grafana/dashboards/fourche.json").read_text())
            queries = [
                target["expr"] for panel in dashboard["panels"] for target in panel["targets"]
            ]
            eventually(lambda: all(map(has_data, queries)), 60)
            assert not has_data("fourche_no_such_series")
            token = (secrets / "prometheus_token").read_text().strip()
            scrape = service.http.get("/metrics", headers={"authorization": f"Bearer {token}"}).text
            run(promtool, "check", "metrics", input=scrape)
            assert "T01" not in scrape
        finally:
            for process in started:
                process.kill()
                process.wait()
        assert all(json.loads(line)["level"] for line in service.output.read_text().splitlines())
