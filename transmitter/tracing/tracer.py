"""Which frames `--trace` tells."""

from collections.abc import Callable

from common.link.core import Traced

_FRAMES_TOLD = 2  # A trace tells this many frames, unless the user asked for a count of frames.


class Tracer:
    """Tells the first frames of a job, and then falls silent."""

    def __init__(self, frames: int | None) -> None:
        self._left, self._has_more = frames or _FRAMES_TOLD, frames is None

    def tell(self, story: Callable[[], str]) -> list[Traced]:
        """Return the event for a frame that has just ended, if it is one to tell. Only then is `story` called."""
        if not self._left:
            return []
        self._left -= 1
        text = story()
        if self._has_more and not self._left:
            text += f"\nOnly these first {_FRAMES_TOLD} frames are traced. The rest go alike; --frames N traces N.\n"
        return [Traced(text)]
