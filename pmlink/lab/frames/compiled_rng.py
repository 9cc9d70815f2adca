"""Draw the numbers of `trial_rng` inside a kernel. `run` is a record with a `key` and a `state`."""

import numpy as np

from common.code.compiled.jit import inlined
from common.code.compiled.records import Record
from pmlink.lab.frames import trial_rng

_STRIDE = np.uint64(trial_rng.STRIDE)
_FIRST_MIXER, _SECOND_MIXER = np.uint64(trial_rng.FIRST_MIXER), np.uint64(trial_rng.SECOND_MIXER)


@inlined
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ z >> np.uint64(30)) * _FIRST_MIXER
    z = (z ^ z >> np.uint64(27)) * _SECOND_MIXER
    return z ^ z >> np.uint64(31)


@inlined
def start_trial(run: Record, trial: int) -> None:
    run.state = _mix(run.key + np.uint64(trial) * _STRIDE)


@inlined
def bits(run: Record, count: int) -> int:
    run.state += _STRIDE
    return int(np.int64(_mix(run.state) >> np.uint64(64 - count)))


@inlined
def uniform(run: Record) -> float:
    return bits(run, 53) * 2.0**-53
