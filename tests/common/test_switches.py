"""A setting that is on or off may come as text, from a configuration file or the environment."""

import numpy as np
import pytest

import pmlink
from common.errors import InputError
from common.net.endpoints import Endpoints
from transmitter.settings import TransmitterSettings


@pytest.mark.parametrize(("settings", "name"), [(TransmitterSettings, "restart"), (Endpoints, "insecure")])
def test_text_counts_by_its_meaning(settings, name):
    def read(value):
        return getattr(settings(**{name: value}), name)

    assert {read(each) for each in ("false", " False", "NO", "off", "0", "", b"false", 0, np.False_)} == {False}
    assert {read(each) for each in ("true", "Yes", "on", "1", 1, True)} == {True}
    with pytest.raises(InputError, match=f"{name} must be true or false, not 'flase'"):
        read("flase")


def test_the_labs_switches_are_read_in_the_same_way(tmp_path):
    with pytest.raises(InputError, match="progress must be true or false"):
        pmlink.simulate(4, trials=1, progress="never")
    with pytest.raises(InputError, match="quick must be true or false"):
        pmlink.reproduce(tmp_path, quick="very")
    with pytest.raises(InputError, match="no_feedback must be true or false"):
        pmlink.plot([], no_feedback="maybe")
