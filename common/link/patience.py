"""`--timeout`: when an end gives up."""

from common.errors import LinkError
from common.link.core import NEVER


class Patience:
    def __init__(self, timeout: float | None, now: float) -> None:
        self._timeout = NEVER if timeout is None else timeout
        self.last_heard = now
        self._failing_since = NEVER

    @property
    def deadline(self) -> float:
        return self.last_heard + self._timeout

    def check_silence(self, peer: str, now: float) -> None:
        if now >= self.deadline:
            raise LinkError(
                f"timed out: nothing from the {peer} for {self._timeout:g} s; are it and the channel running?"
            )

    def succeeded(self) -> None:
        self._failing_since = NEVER

    def failed(self, now: float) -> None:
        """A block failed its check, or the channel is out. A slow frame is neither, so it does not count."""
        self._failing_since = min(self._failing_since, now)
        if now - self._failing_since >= self._timeout:
            raise LinkError(
                f"timed out: nothing passed its checks for {self._timeout:g} s; the channel is too noisy for the code"
            )
