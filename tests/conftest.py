import compileall
import gc
import os
from typing import get_args

import pytest
from hypothesis import HealthCheck, settings

from common.code.codecs import warm_up
from common.code.parameters import SchemeName
from tests.support.processes import CHECKOUT, PACKAGES, Bench, forked_commands, use_this_checkout

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=10_000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, to fill the time in which a test only waits."""
    cores = yield
    return cores if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else cores + 1


def pytest_runtest_setup(item):
    if os.name != "posix" and item.get_closest_marker("posix"):
        pytest.skip("needs a POSIX system")


@pytest.fixture(scope="session", autouse=True)
def this_checkout(tmp_path_factory):
    """The tests start hundreds of processes, so what each start can be spared is most of their time."""
    for package in PACKAGES:
        compileall.compile_dir(CHECKOUT / package, quiet=2)  # under PYTHONDONTWRITEBYTECODE each would do it anew
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
        use_this_checkout(patch, tmp_path_factory.mktemp("bin"))
        with forked_commands(tmp_path_factory.mktemp("forks")):
            yield


@pytest.fixture(scope="session", autouse=True)
def compiled_codec():
    """So that no test's time limit has to allow for the first compile."""
    for scheme in get_args(SchemeName):
        warm_up(scheme, print, decode=True)
    gc.freeze()  # or every full collection goes through all that the tests have imported
    gc.set_threshold(100_000)  # as the link's own processes do


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as bench:
        yield bench
