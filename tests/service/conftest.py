import pytest
import redis as redis_py


@pytest.fixture
def redis(redis_url):
    with redis_py.from_url(redis_url, decode_responses=True, protocol=2) as client:
        yield client
