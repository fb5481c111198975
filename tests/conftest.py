import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does.

import pytest
from hypothesis import Phase, settings

from service.store.embedded import embedded_store
from tests.support.processes import Service

# No shrinking: a failing simulation takes minutes to shrink.
settings.register_profile(
    "seeded",
    phases=[Phase.generate],
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The long files that wait for servers go first, so that no core stands idle at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("adapters", "service"))


def pytest_collection_finish():
    gc.freeze()  # As the command does.
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    with embedded_store(tmp_path_factory.mktemp("store")) as url:
        yield url


@pytest.fixture(scope="session")
def service(redis_url, tmp_path_factory):
    """One running service, shared by the tests that each define a line of their own."""
    with Service(tmp_path_factory.mktemp("service"), "serve", "--redis-url", redis_url) as running:
        yield running


@pytest.fixture(autouse=True)
def _no_lines_left(request):
    """A line plans every second for as long as it exists, which slows all later tests."""
    if "service" not in request.fixturenames:
        yield
        return
    http = request.getfixturevalue("service").http
    before = http.get("/v1/lines").json()
    yield
    for line_id in set(http.get("/v1/lines").json()).difference(before):
        http.delete(f"/v1/lines/{line_id}").raise_for_status()
