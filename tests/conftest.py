import os

import pytest
from hypothesis import HealthCheck, settings

from common.code.levels.warm_up import warm_up
from tests.support.processes import Bench, use_this_checkout

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=10_000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session", autouse=True)
def this_checkout(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        use_this_checkout(patch, tmp_path_factory.mktemp("bin"))
        yield


@pytest.fixture(scope="session", autouse=True)
def compiled_codec():
    """So that no test's time limit has to allow for the first compile."""
    warm_up(print)


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as bench:
        yield bench
