"""The place where the receiver's part of a scheme is chosen."""

from common.link.schemes.base import Scheme
from receiver.adaptation.base import Adaptation
from receiver.adaptation.fixed import FixedDesign
from receiver.adaptation.full import FullAdaptation


def adaptation_for(scheme: Scheme) -> Adaptation:
    """Return a new job's adaptation."""
    design_p = scheme.hello.design_p
    # The others are imported only here, so that the paper's plain list runs without loading Numba.
    match scheme.name:
        case "soft":
            from receiver.adaptation.soft import SoftAdaptation

            return SoftAdaptation()
        case _ if design_p is not None:
            return FixedDesign(design_p)
        case "full":
            return FullAdaptation()
        case "sparse":
            from receiver.adaptation.sparse import SparseAdaptation

            return SparseAdaptation(k=scheme.hello.k, epsilon=scheme.hello.epsilon)
