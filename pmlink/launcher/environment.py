"""The environment in which we start our own processes."""

import os
from pathlib import Path

_HOME = Path(__file__).resolve().parents[2]


def own_environment() -> dict[str, str]:
    # They do no linear algebra, so a pool of threads for that would only slow their start.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    if (_HOME / "pyproject.toml").exists():  # a checkout, which need not be the pmlink that is installed
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, (str(_HOME), os.environ.get("PYTHONPATH"))))
    return environment
