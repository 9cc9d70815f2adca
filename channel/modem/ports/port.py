"""The interface between the modem's medium and the I/O."""

from typing import Protocol

from channel.modem_settings import OutputFormat


class Port(Protocol):
    """Both ends of a modem, as streams of bytes. No call blocks.

    Whenever there may be something to read, or room to write again, a port sets `has_news` and calls the function
    that it was made with, from the event loop.

    Attributes:
        name: What kind of modem this is, for the status. It never holds a command, which may contain a secret.
        output_format: The format of the bytes that `read` returns.
        has_news: Whether `read` should be called. `read` clears it, unless it has left something for the next call.
        returns_only_bits: Whether a modem whose format was not given has turned out to make hard decisions.
    """

    name: str
    output_format: OutputFormat
    has_news: bool
    returns_only_bits: bool

    def can_write(self) -> bool:
        """Return whether `write` may be called."""

    def has_taken_all(self) -> bool:
        """Return whether the modem has taken all that was written, as far as can be seen from here."""

    def write(self, data: bytes) -> None:
        """Send whole items into the modem. What it cannot take at once follows as soon as it can."""

    def read(self) -> bytes:
        """Return some of what has come out of the modem, which may be nothing.

        Raises:
            LinkError: The modem has failed for good.
        """

    def cause_of_silence(self) -> str:
        """Return a sentence or two that tell the user why nothing may be coming out."""

    def check(self) -> None:
        """Look after the modem. This is called a few times a second, even while the link is idle.

        Raises:
            LinkError: The modem has failed for good.
        """

    def close(self) -> None:
        """Let go of the modem, and end it if we started it."""
