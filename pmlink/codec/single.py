"""An encoder and a decoder carry one frame, step by step, with no sockets.

>>> code = Code(k=4, p=0.05, epsilon=1e-3)
>>> encoder, decoder = Encoder(code, [1, 0, 1, 1]), Decoder(code)
>>> while not decoder.done:
...     y = encoder.symbol() ^ (decoder.symbols == 2)  # The channel flips the third symbol.
...     decoder.receive(y)
...     encoder.feedback(y)
>>> decoder.message
[1, 0, 1, 1]
"""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from common.code.bits import Bits
from common.code.frame import Phase
from common.code.parameters import Code
from common.code.pool import Group
from common.errors import InputError
from common.limits import MAX_SEED, check_whole
from pmlink.codec.inputs import one_message
from pmlink.codec.schemes import scheme_of


class _End:
    """This is what the two ends of one frame have in common."""

    def __init__(self, code: Code, message: Bits | None, seed: int) -> None:
        self._scheme = scheme_of(code)
        self._frame = self._scheme.new_frame(code, message, check_whole("the seed", seed, 0, MAX_SEED))

    @property
    def symbols(self) -> int:
        """How many symbols have been received so far."""
        return len(self._frame.heard)

    @property
    def round_trips(self) -> int:
        """How many increments have been received whole. The first k symbols are one increment."""
        return self._frame.round_trips

    @property
    def increment_length(self) -> int:
        """How many symbols the next increment still lacks. It is 0 once the frame has ended."""
        return self._frame.lacking

    @property
    def done(self) -> bool:
        """Whether the frame has ended, because one message is sure enough or at its cap."""
        return self._frame.ended is not None

    @property
    def capped(self) -> bool:
        """Whether the frame ended at its cap, with no message sure enough."""
        return self._frame.ended is not None and self._frame.ended.capped

    @property
    def phase(self) -> Phase:
        """The frame's phase: "systematic", "communication", "confirmation" or "done"."""
        return self._frame.phase()

    @property
    def groups(self) -> list[Group]:
        """The group list and its cut, the likeliest group first. It is empty until the first k symbols are in."""
        view = self._frame.view()
        return [] if view is None else view.groups

    @property
    def posterior(self) -> float:
        """The posterior of the likeliest message. A sparse list changes only when an increment is whole."""
        return self._frame.leader_posterior()

    def _hear(self, values: ArrayLike) -> None:
        heard = self._scheme.read(values)
        if heard.ndim > 1:
            raise InputError(f"a frame takes one symbol or a flat list of them, not an array of shape {heard.shape}")
        for y in heard.ravel().tolist():
            self._check_open()
            self._scheme.hear(self._frame, y)

    def _check_open(self) -> None:
        if self.done:
            raise InputError("the frame has ended; start another for the next message")


class Encoder(_End):
    """An encoder is the transmitter's end of one frame. For many frames, `BatchEncoder` is far faster.

    Args:
        code: The frame's code.
        message: Its k bits: as a list, as a string such as "1011", or as the number that they spell, highest first.
        seed: The seed of the randomized threshold's coin. It must match the decoder's.

    Raises:
        InputError: The message is not k bits, or the seed is not a whole number from 0 to 2**63 − 1.
    """

    def __init__(self, code: Code, message: Iterable[int] | str | int, seed: int = 0) -> None:
        scheme_of(code)  # This refuses what is not a code, before its k is read.
        super().__init__(code, one_message(message, code.k), seed)

    def symbol(self) -> int:
        """Return the bit to send next. It stays the same until `feedback` is called.

        Raises:
            InputError: The frame has ended.
        """
        self._check_open()
        return self._frame.symbol()

    def increment(self) -> list[int]:
        """Return all the bits that can be sent before feedback is needed.

        Returns:
            At first the k bits of the message. After that, one bit under full feedback, and many under sparse.

        Raises:
            InputError: The frame has ended.
        """
        self._check_open()
        return list(self._frame.increment().tolist())

    def feedback(self, y: ArrayLike) -> None:
        """Take the echo of what arrived.

        Args:
            y: One received symbol, or a flat list or array of them. A symbol is a bit, or under soft decisions an LLR,
                which is positive for 0. LLRs are rounded to the nearest half, and are not scaled.

        Raises:
            InputError: A value is no such symbol, and then none is taken. Or the frame ended before the last one.
        """
        self._hear(y)


class Decoder(_End):
    """A decoder is the receiver's end of one frame. For many frames, `BatchDecoder` is far faster.

    Args:
        code: The frame's code.
        seed: The seed of the randomized threshold's coin. It must match the encoder's.

    Raises:
        InputError: The seed is not a whole number from 0 to 2**63 − 1.
    """

    def __init__(self, code: Code, seed: int = 0) -> None:
        super().__init__(code, None, seed)

    def receive(self, y: ArrayLike) -> None:
        """Take what arrived.

        Args:
            y: One received symbol, or a flat list or array of them. A symbol is a bit, or under soft decisions an LLR,
                which is positive for 0. LLRs are rounded to the nearest half, and are not scaled.

        Raises:
            InputError: A value is no such symbol, and then none is taken. Or the frame ended before the last one.
        """
        self._hear(y)

    @property
    def message(self) -> list[int] | None:
        """The decoded bits. This is None until the frame has ended, and if it ended with no message."""
        return _as_list(self._frame.decoded())

    def best_guess(self) -> list[int] | None:
        """Decode the likeliest message that the list keeps, whether the frame is open or has ended.

        Every symbol that has been received counts, even in a part of an increment. The frame is not changed.

        Returns:
            The message's k bits, or None if the likeliest place in the list is a spare rank, which no message has.
        """
        return _as_list(self._frame.best_guess())


def _as_list(message: Bits | None) -> list[int] | None:
    return None if message is None else list(message.tolist())
