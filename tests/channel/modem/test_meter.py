"""A modem's figures are measured, so they wait for enough symbols."""

import numpy as np
import pytest

from channel.medium import Arrival
from channel.modem.meter import ErrorMeter, SoftMeter


@pytest.mark.parametrize("kind", [ErrorMeter, SoftMeter])
def test_a_few_symbols_without_an_error_are_not_called_a_capacity_of_one(kind):
    meter, zeros = kind(), bytes(75)
    arrival = Arrival(symbols=zeros, reliabilities=np.ones(600, np.uint8))
    figures = []
    for _ in range(2):
        meter.add(zeros, arrival, size=600)
        figures.append((meter.status().capacity, meter.status().mean_capacity, meter.status().measured_p))
    assert figures == [(None, None, 0), (1, 1, 0)]
