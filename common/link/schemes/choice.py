"""The place where a job's scheme is chosen."""

from common.code.parameters import SchemeName, scheme_named_by
from common.link.schemes.base import Scheme
from common.link.schemes.full import FullScheme
from common.wire.packets import Hello


def scheme_name(hello: Hello) -> SchemeName:
    """Return the name of the scheme that a Hello asks for, without loading any of its code."""
    return scheme_named_by(hello.feedback, hello.decisions)


def scheme_for(hello: Hello) -> Scheme:
    """Return the scheme that a Hello asks for."""
    # The others are imported only here, so that the paper's plain list runs without loading Numba.
    match scheme_name(hello):
        case "full":
            return FullScheme(hello)
        case "sparse":
            from common.link.schemes.sparse import SparseScheme

            return SparseScheme(hello)
        case "soft":
            from common.link.schemes.soft import SoftScheme

            return SoftScheme(hello)
