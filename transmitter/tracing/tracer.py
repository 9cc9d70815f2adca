"""The tracer decides which frames `--trace` tells."""

from collections.abc import Callable

from common.link.core import Traced

FRAMES_TOLD = 2  # A trace tells this many frames, unless the user asked for a count of frames.

_BLOCKS = "Data travels in blocks. Each begins with its length, and the bytes follow that.\n"


class Tracer:
    """Tells the first frames of a job, and then falls silent.

    Args:
        frames: The job's count of frames, if it has one.
        sends_blocks: Whether the frames carry data, whose bytes a student will look for in them.
    """

    def __init__(self, frames: int | None, *, sends_blocks: bool) -> None:
        self._note = _BLOCKS if sends_blocks else ""
        self._left, self._has_more = frames or FRAMES_TOLD, frames is None

    def tell(self, story: Callable[[], Traced]) -> list[Traced]:
        """Return the event for a frame that has just ended, if it is one to tell. Only then is `story` called."""
        if not self._left:
            return []
        self._left -= 1
        traced = story()
        if self._has_more and not self._left:
            farewell = f"Only these first {FRAMES_TOLD} frames are traced. The rest go alike; --frames N traces N.\n"
            return [traced._replace(text=f"{traced.text}\n{self._note}{farewell}")]
        return [traced]
