"""Our own child processes are started in an environment that makes them quick, and of this same release."""

import os
from pathlib import Path

_HOME = Path(__file__).resolve().parents[2]


def own_environment() -> dict[str, str]:
    """Return the environment variables for a child process that runs pmlink's own code."""
    # They do no linear algebra, so a pool of threads for that would only slow their start.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    if (_HOME / "pyproject.toml").exists():  # This is a checkout, which need not be the pmlink that is installed.
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, (str(_HOME), os.environ.get("PYTHONPATH"))))
    return environment
