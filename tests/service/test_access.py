import json
import re
import ssl
import subprocess

import httpx
import pytest
import trustme
from redis import Redis
from redis.exceptions import NoPermissionError

from schemas import limits
from tests.support.feeds import arrive, as_json, simulated
from tests.support.lines import ROOT, small_y
from tests.support.processes import FOURCHE, Service, eventually, fourche, free_port, make_token
from tests.support.stores import Server

ROLES = ["feed", "viewer", "dispatcher", "admin"]
LINE = small_y().model_dump()
[EVENT] = as_json([arrive(0, "A", "a1")])


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    tokens = {role: make_token(folder / "tokens.json", f"the {role}", role) for role in ROLES}
    made = fourche(
        "token",
        "elsewhere",
        "--role",
        "admin",
        "--line",
        "z",
        "--tokens-file",
        folder / "tokens.json",
    )
    tokens["elsewhere"] = made.stdout.strip()
    with Service(
        folder, "serve", "--data-dir", "data", FOURCHE_TOKENS_FILE="tokens.json"
    ) as service:

        def call(who, method, path, body=None):
            headers = {"authorization": f"Bearer {tokens.get(who, who)}"} if who else {}
            return service.http.request(method, path, json=body, headers=headers)

        call("admin", "PUT", "/v1/lines/y", LINE)
        yield call
        written = [service.output, folder / "tokens.json", *folder.glob("data/appendonlydir/*")]
        assert not any(t.encode() in file.read_bytes() for t in tokens.values() for file in written)


@pytest.mark.parametrize(
    ("method", "route", "body", "allowed"),
    [
        ("POST", "/events", EVENT, {"feed"}),
        ("GET", "/passing-order", None, {"feed", "viewer", "dispatcher"}),
        ("GET", "/history", None, {"viewer", "dispatcher"}),
        ("PUT", "/policy", {"name": "feedback"}, {"dispatcher"}),
        ("PUT", "", LINE, set()),
    ],
)
def test_each_role_does_its_own_work_on_its_own_lines(guarded, method, route, body, allowed):
    for who in [*ROLES, "elsewhere"]:
        status = guarded(who, method, f"/v1/lines/y{route}", body).status_code
        assert status == (200 if who in {*allowed, "admin"} else 403), who


def test_every_route_but_the_pages_and_probes_needs_a_token(guarded):
    for path, operations in guarded(None, "GET", "/openapi.json").json()["paths"].items():
        for method in operations if path not in ("/", "/docs", "/healthz", "/readyz") else ():
            for who in (None, "wrong"):
                response = guarded(who, method, path.format(id="y", override_id=1, train="A"), {})
                assert (response.status_code, response.headers["www-authenticate"]) == (
                    401,
                    "Bearer",
                )


def test_a_token_for_one_line_sees_no_other_and_changes_have_names(guarded):
    assert guarded("elsewhere", "GET", "/v1/lines").json() == []
    assert 'line="y"' not in guarded("elsewhere", "GET", "/metrics").text
    guarded("dispatcher", "PUT", "/v1/lines/y/policy", {"name": "first_come"})
    change = guarded("viewer", "GET", "/v1/lines/y/history").json()["changes"][-1]
    assert (change["by"], change["what"]) == ("the dispatcher", "chose the policy first_come")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": "http://elsewhere.example"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"origin": "null"}, 403),
        ({"host": "rebound.example", "origin": "http://rebound.example"}, 403),
        ({"host": "localhost:8000", "origin": "http://localhost:8000"}, 200),
    ],
)
def test_a_foreign_page_cannot_drive_it(service, headers, status):
    line = service.define()
    response = service.http.post(f"{line.path}/events", content=json.dumps(EVENT), headers=headers)
    assert (response.status_code, line.get("/feed")["accepted"]) == (status, status == 200)


def test_past_each_limit_comes_a_clear_refusal(service):
    line = service.define()
    events, megabyte = f"{line.path}/events", b" " * 2**20
    long = LINE | {"trunk": [LINE["trunk"][0] | {"node": n} for n in range(limits.SEGMENTS)]}
    for response, status, cause in [
        (service.http.post(events, content=megabyte * 9), 413, "over 8 MiB"),
        (service.http.post(events, content=iter([megabyte] * 9)), 413, "over 8 MiB"),
        (line.post("/events", [EVENT] * (limits.BATCH_EVENTS + 1)), 413, "at most 50000"),
        (service.http.post(events, content="[" * 5000), 400, "recursion limit"),
        (line.put("", long), 422, "may have 2000 segments"),
    ]:
        assert response.status_code == status
        assert cause in response.json()["detail"]
    crowd = [EVENT | {"train": n} for n in range(limits.TRAINS + 1)] + [EVENT | {"id": "x" * 201}]
    reasons = [each["reason"] for each in line.post("/events", crowd).json()["rejected"]]
    assert [reason[:24] for reason in reasons] == ["id: String should have a"]
    assert line.get("/feed")["faults"]["crowded_out"] == 1
    assert line.get("/estimate")["trains"] == limits.TRAINS


def test_tls_to_clients_and_to_redis(tmp_path):
    authority, port = trustme.CA(), free_port()
    ca, pem = tmp_path / "ca.pem", tmp_path / "server.pem"
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    tls = [
        "--tls-port",
        port,
        "--tls-cert-file",
        pem,
        "--tls-key-file",
        pem,
        "--tls-auth-clients",
        "no",
    ]
    with Server(tmp_path, *tls, kind="debian"):
        url = f"rediss://127.0.0.1:{port}"
        assert (
            "CERTIFICATE_VERIFY_FAILED" in fourche("serve", "--port", 0, "--redis-url", url).stderr
        )
        with Service(
            tmp_path, "serve", "--redis-url", f"{url}?ssl_ca_certs={ca}", "--tls-cert", pem
        ) as service:
            trusting = ssl.create_default_context(cafile=ca)
            assert httpx.get(f"{service.url}/readyz", verify=trusting, trust_env=False).is_success


def test_schemathesis_finds_no_server_error_and_no_mismatch(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance"
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        service.http.put("/v1/lines/13", json=LINE)
        service.http.post(
            "/v1/lines/13/events", json=as_json(simulated(small_y(), trains=5, duration_s=900))
        )
        (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.id" = "13"\n')
        command = [
            FOURCHE.with_name("schemathesis"),
            "run",
            ROOT / "openapi.yaml",
            "--url",
            service.url,
        ]
        command += [
            "--checks",
            checks,
            "--exclude-operation-id",
            "get_live",
            "--seed",
            "1",
            "--no-shrink",
        ]
        command += [
            "--max-examples",
            "15",
            "--phases",
            "examples,fuzzing",
            "--suppress-health-check",
            "all",
        ]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-6000:]


def test_tokens_are_added_and_revoked_while_it_runs(tmp_path):
    file = tmp_path / "tokens.json"
    first = {"authorization": f"Bearer {make_token(file, 'first', 'admin')}"}
    with Service(tmp_path, "serve", "--data-dir", "data", "--tokens-file", file) as service:
        second = {"authorization": f"Bearer {make_token(file, 'second', 'admin')}"}
        eventually(lambda: service.http.put("/v1/lines/y", json=LINE, headers=second).is_success)
        assert "second  admin" in fourche("tokens", "--tokens-file", file).stdout
        with service.http.stream("GET", "/v1/lines/y/live", headers=second) as live:
            fourche("revoke", "second", "--tokens-file", file).check_returncode()
            assert b"event: state" in live.read()  # It ends.
        assert service.http.get("/v1/me", headers=second).status_code == 401
        whole = file.read_text()
        file.write_text("{")
        eventually(
            lambda: (
                service.http.get("/v1/me", headers=first).raise_for_status()
                and "the tokens stay as they were" in service.output.read_text()
            )
        )
        file.write_text(whole)
        fourche("revoke", "first", "--tokens-file", file).check_returncode()
        eventually(lambda: service.http.get("/v1/me", headers=first).status_code == 401)
        assert service.http.get("/v1/me").status_code == 401


def test_the_manuals_redis_user_can_only_feed_its_line(tmp_path):
    [command] = re.findall(r"^ACL SETUSER .*", (ROOT / "docs/access.md").read_text(), re.MULTILINE)
    with Server(tmp_path) as store:
        store.client.execute_command(*command.split())
        with Redis.from_url(store.url.replace("//", "//harbour-feed:PASSWORD@")) as feed:
            assert feed.xadd("fourche:{harbour}:events", EVENT)
            for key in ("fourche:{harbour}:log", "fourche:{other}:events"):
                with pytest.raises(NoPermissionError):
                    feed.xadd(key, EVENT)
