"""What round trips cost: the window that hides them, and how long they will make a job take."""

import math

from common import limits
from common.information import capacity
from common.link.events import SlowRoundTrips
from common.link.mirror import code_for
from common.wire.packets import MOST_SYMBOLS, ROUNDS_PER_SECOND, Hello
from transmitter.lanes import usual_lanes

_UNPACED_ROUND_SECONDS = 0.01  # about what the ends take for a full round
_SLOW_SECONDS = 10.0
_SLOWEST_FRAME = {"full": 1.25, "sparse": 2.5}  # the last to end of many frames, against the mean


def window_for(round_trip: float, budget: int) -> int:
    """Enough full rounds to last a round trip, and the one that is crossing. A paced channel gets one to spare."""
    if budget < MOST_SYMBOLS:
        return min(math.ceil(round_trip * ROUNDS_PER_SECOND) + 2, limits.MAX_WINDOW)
    return min(math.ceil(round_trip / _UNPACED_ROUND_SECONDS) + 1, limits.MAX_WINDOW)


def round_trips_of_a_frame(parameters: Hello, design_p: float) -> float:
    k, bits_a_symbol = parameters.k, capacity(design_p)
    if parameters.feedback == "full":
        sure = math.log2(parameters.epsilon) / math.log2(code_for(parameters, design_p).r) / (1 - 2 * design_p)
        return 1 + k / bits_a_symbol - k + sure
    # A fit to what the lab measures.
    return float(15 * (0.71 / bits_a_symbol) ** 0.72 * (0.5 / parameters.slack) ** 0.3 * (k / 1000) ** 0.2)


def forecast(
    parameters: Hello, design_p: float, budget: int, lanes_given: bool, frames: float | None, round_trip: float
) -> SlowRoundTrips | None:
    """If round trips, and not the pace, will make this job slow. With no count of frames, it is for one frame.

    `round_trip` leaves out the time that the pace takes.
    """
    trips, length = round_trips_of_a_frame(parameters, design_p), parameters.k / capacity(design_p)
    lanes = usual_lanes(parameters, design_p, budget, lanes_given)
    batches = 0.0 if frames is None else max(frames / lanes, frames * length / (budget * parameters.window) / trips)
    tail = 1.0 if frames is None or min(frames, lanes) < 10 else _SLOWEST_FRAME[parameters.feedback]
    waiting = trips * round_trip * (max(batches, 1) if lanes == 1 else batches + tail)
    crossing = (frames or 1) * length / (budget * ROUNDS_PER_SECOND) if budget < MOST_SYMBOLS else 0.0
    if waiting < max(_SLOW_SECONDS, 2 * crossing) or budget == 1:  # a budget of 1 does not tell the pace
        return None
    seconds = waiting + crossing / parameters.window
    return SlowRoundTrips(
        round_trip=round_trip, seconds=seconds, whole_job=frames is not None, feedback=parameters.feedback
    )
