"""A frame object follows one frame at one end, a symbol at a time. `Encoder`, `Decoder` and the trace use it."""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from common.code.bits import Bits, unpack
from common.code.parameters import Code
from common.code.pool import EndedFrame, Group, ListView
from common.code.pools import new_pool

Phase = Literal["systematic", "communication", "confirmation", "done"]


def leader_posterior(view: ListView) -> float:
    """Return the posterior of a list's likeliest message."""
    return each_posterior(view.groups[0])


def each_posterior(group: Group) -> float:
    """Return the posterior of one message of a group."""
    return group.posterior / group.size


def phase_of(view: ListView) -> Phase:
    """Return the phase of a list under full feedback. Confirmation begins once one message has over half the mass."""
    if view.ended:
        return "done"
    return "confirmation" if leader_posterior(view) > 0.5 else "communication"


class BaseFrame(ABC):
    """This is one frame at one end, under any scheme.

    Attributes:
        code: The frame's code.
        message: Its k bits at a transmitter, or None at a receiver.
        number: Its number in the link, from which the randomized threshold draws its coin.
        heard: The symbols that it has received so far.
        ended: How it ended, or None while it is open.
    """

    def __init__(self, code: Code, message: Bits | None, number: int) -> None:
        self.code, self.message, self.number = code, message, number
        self.heard: list[int] = []
        self.ended: EndedFrame | None = None

    @property
    @abstractmethod
    def round_trips(self) -> int:
        """How many increments have been received whole. The first k symbols are one increment."""

    @property
    @abstractmethod
    def lacking(self) -> int:
        """How many symbols the next increment still lacks, or 0 once the frame has ended."""

    @abstractmethod
    def best_guess(self) -> Bits | None:
        """Return the likeliest message so far, or None if the list's likeliest place is a spare rank."""

    @abstractmethod
    def increment(self) -> Bits:
        """Return all that the transmitter can send before it needs an echo."""

    @abstractmethod
    def hear(self, y: int) -> None:
        """Take one received symbol. The frame must still be open."""

    @abstractmethod
    def view(self) -> ListView | None:
        """Return the group list, or None until the first k symbols are in."""

    @abstractmethod
    def phase(self) -> Phase:
        """Return the phase that the next symbol belongs to."""

    def symbol(self) -> int:
        """Return the symbol that the transmitter sends next."""
        return int(self.increment()[0])

    def leader_posterior(self) -> float:
        """Return the posterior of the likeliest message."""
        view, t = self.view(), len(self.heard)
        return (1 - self.code.p) ** t / 2.0 ** (self.code.k - t) if view is None else leader_posterior(view)

    def decoded(self) -> Bits | None:
        """Return the decoded bits, or None unless the frame is a receiver's and has ended with a message."""
        if self.ended is None or self.ended.message is None:
            return None
        return unpack(self.ended.message, self.code.k)


class Frame(BaseFrame):
    """This is one frame under full feedback. It gathers its first k symbols, and then lives in a pool of one lane."""

    def __init__(self, code: Code, message: Bits | None, coin_seed: int = 0, number: int = 0) -> None:
        super().__init__(code, message, number)
        self._pool = new_pool(code, 1, coin_seed)
        self._final_view: ListView | None = None
        self._capped_guess: Bits | None = None

    @property
    def round_trips(self) -> int:
        return max(len(self.heard) - self.code.k + 1, 0)

    @property
    def lacking(self) -> int:
        return 0 if self.ended else max(self.code.k - len(self.heard), 1)

    def best_guess(self) -> Bits | None:
        if self.ended:
            return self._capped_guess if self.ended.capped else self.decoded()
        if len(self.heard) < self.code.k:
            return np.array(self.heard + [0] * self.lacking, np.uint8)
        return self._pool.best_guess(self.number)

    def increment(self) -> Bits:
        assert self.message is not None
        return self.message[len(self.heard) :] if len(self.heard) < self.code.k else self._pool.symbols()

    def hear(self, y: int) -> None:
        self.heard.append(y)
        if len(self.heard) < self.code.k:
            return
        if len(self.heard) == self.code.k:
            message = None if self.message is None else self.message[None]
            self._pool.open(self.number, np.array([self.heard], np.uint8), message)
        else:
            self._pool.step(np.array([y], np.uint8))
        if self._pool.any_ended():
            self._final_view = self._pool.view(self.number)
            if self._final_view.capped and self.message is None:  # The pool is about to give up the list.
                self._capped_guess = self._pool.best_guess(self.number)
            (self.ended,) = self._pool.collect(decode=self.message is None)

    def view(self) -> ListView | None:
        if self.ended or len(self.heard) < self.code.k:
            return self._final_view
        return self._pool.view(self.number)

    def phase(self) -> Phase:
        view = self.view()
        return "systematic" if view is None else phase_of(view)
