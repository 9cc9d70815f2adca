"""One frame, step by step, with no sockets.

>>> code = Code(k=4, p=0.05, epsilon=1e-3)
>>> encoder, decoder = Encoder(code, [1, 0, 1, 1]), Decoder(code)
>>> while not decoder.done:
...     y = encoder.symbol() ^ (decoder.symbols == 2)  # the channel flips the third symbol
...     decoder.receive(y)
...     encoder.feedback(y)
>>> decoder.message
[1, 0, 1, 1]
"""

from collections.abc import Iterable, Sequence

import numpy as np

from common.code.bits import Bits
from common.code.frame import BaseFrame, Frame, Phase
from common.code.parameters import Code
from common.code.pool import Group
from common.errors import InputError
from common.limits import MAX_SEED, check_whole


class _End:
    def __init__(self, code: Code, message: list[int] | None, seed: int) -> None:
        bits = None if message is None else np.array(message, np.uint8)
        seed = check_whole("the seed", seed, 0, MAX_SEED)
        self._frame: BaseFrame
        if code.feedback == "sparse":
            from common.code.sparse.frame import SparseFrame  # here, so that `ranges` runs without loading Numba

            self._frame = SparseFrame(code, bits)
        else:
            self._frame = Frame(code, bits, seed)

    @property
    def symbols(self) -> int:
        """How many have been received so far."""
        return len(self._frame.heard)

    @property
    def round_trips(self) -> int:
        """How many increments have been received whole. The first k symbols are one."""
        return self._frame.round_trips

    @property
    def done(self) -> bool:
        return self._frame.ended is not None

    @property
    def capped(self) -> bool:
        """The frame ended at its cap, with no message sure enough."""
        return self._frame.ended is not None and self._frame.ended.capped

    @property
    def phase(self) -> Phase:
        return self._frame.phase()

    @property
    def groups(self) -> list[Group]:
        """The group list and its cut, most likely first. Empty until the first k symbols are in."""
        view = self._frame.view()
        return [] if view is None else view.groups

    @property
    def posterior(self) -> float:
        """That of the most likely message. A sparse list changes only when an increment is whole."""
        return self._frame.leader_posterior()

    def _hear(self, symbols: int | Sequence[int] | Bits) -> None:
        for y in [
            _bit(y, "a symbol") for y in (symbols if isinstance(symbols, list | tuple | np.ndarray) else [symbols])
        ]:
            self._check_open()
            self._frame.hear(y)

    def _check_open(self) -> None:
        if self.done:
            raise InputError("the frame has ended; start another for the next message")


class Encoder(_End):
    """The transmitter's end. `message` is k bits, or the number that they spell, highest bit first.

    `seed` draws the coin of the randomized threshold, and must match the decoder's.
    """

    def __init__(self, code: Code, message: Iterable[int] | str | int, seed: int = 0) -> None:
        if isinstance(message, int | np.integer):
            if not 0 <= int(message) < 2**code.k:
                raise InputError(f"as a number, a message of k = {code.k} bits is from 0 to 2**{code.k} - 1")
            message = f"{int(message):0{code.k}b}"
        if (isinstance(message, bytes) and set(message) - {0, 1}) or not np.iterable(message):
            raise InputError('a message is a list of bits, a string like "1011", or a whole number')
        if isinstance(message, str):
            message = ["01".find(character) for character in message]
        bits = [_bit(bit, "each bit of a message") for bit in message]
        if len(bits) != code.k:
            raise InputError(f"the message has {len(bits)} bits, and the code has k = {code.k}")
        super().__init__(code, bits, seed)

    def symbol(self) -> int:
        """What to send next. It stays the same until `feedback` is called."""
        self._check_open()
        return self._frame.symbol()

    def increment(self) -> list[int]:
        """All that can be sent before feedback is needed: the first k symbols, and then one, or under sparse many."""
        self._check_open()
        return list(self._frame.increment().tolist())

    def feedback(self, y: int | Sequence[int] | Bits) -> None:
        """Take the symbol that arrived, or several."""
        self._hear(y)


class Decoder(_End):
    """The receiver's end."""

    def __init__(self, code: Code, seed: int = 0) -> None:
        super().__init__(code, None, seed)

    def receive(self, y: int | Sequence[int] | Bits) -> None:
        self._hear(y)

    @property
    def message(self) -> list[int] | None:
        """The decoded bits. None until the frame has ended, and if it ended with no message."""
        decoded = self._frame.decoded()
        return None if decoded is None else list(decoded.tolist())


def _bit(value: object, name: str) -> int:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be 0 or 1")
    return int(value)
