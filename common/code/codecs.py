"""Each kind of feedback has kernels of its own, which are loaded only where it is used."""

from collections.abc import Callable

from common.code.parameters import Feedback


def warm_up(feedback: Feedback, say: Callable[[str], None], decode: bool) -> None:
    if feedback == "sparse":
        from common.code.sparse.warm_up import warm_up as load
    else:
        from common.code.levels.warm_up import warm_up as load
    load(say, decode)
