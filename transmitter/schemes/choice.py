"""The place where the transmitter's part of a scheme is chosen."""

from common.link.schemes.base import Scheme
from transmitter.schemes.base import Sender
from transmitter.schemes.full import FullSender


def sender_for(scheme: Scheme, *, budget: int, lanes_given: bool) -> Sender:
    """Return a new session's sender. `lanes_given` says whether the user chose the number of lanes."""
    # The others are imported only here, so that the paper's plain list runs without loading Numba.
    match scheme.name:
        case "full":
            return FullSender(scheme.hello, lanes_given)
        case "sparse":
            from transmitter.schemes.sparse import SparseSender

            return SparseSender(scheme.hello, budget)
        case "soft":
            from transmitter.schemes.soft import SoftSender

            return SoftSender(scheme.hello)
