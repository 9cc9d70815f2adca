"""Each scheme has kernels of its own, which are loaded only where it is used."""

from collections.abc import Callable

from common.code.parameters import SchemeName


def warm_up(scheme: SchemeName, say: Callable[[str], None], decode: bool) -> None:
    """Load, or compile, a scheme's kernels. `say` hears of a compile, and `decode` asks for the decoder too."""
    match scheme:
        case "full":
            from common.code.levels.warm_up import warm_up as load
        case "sparse":
            from common.code.sparse.warm_up import warm_up as load
        case "soft":
            from common.code.soft.warm_up import warm_up as load
    load(say, decode)
