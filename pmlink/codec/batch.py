"""A batch carries many frames at once, on arrays.

The frames of a batch are independent: each sends just what it would send alone. They share only the calls into
compiled code, which is what makes a batch fast.

>>> code, messages = Code(k=4, p=0.05, feedback="sparse"), [[1, 0, 1, 1], [0, 0, 1, 0]]
>>> encoder, decoder = BatchEncoder(code, messages), BatchDecoder(code, 2)
>>> while not decoder.done.all():
...     heard = encoder.increment()  # This channel flips nothing.
...     decoder.receive(heard)
...     encoder.feedback(heard)
>>> decoder.messages.tolist()
[[1, 0, 1, 1], [0, 0, 1, 0]]
"""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from common.code.bits import Bits
from common.code.frame_batch import Flags, Floats, Guesses, Integers
from common.code.parameters import Code
from common.errors import InputError
from common.limits import MAX_SEED, check_whole
from pmlink.codec import inputs
from pmlink.codec.schemes import scheme_of

_MOST_GIB = 2  # One end may reserve this much memory, so that even at their worst both ends fit a laptop.
# Beside its list, a frame has its counters, and about four copies of its k bits while they are checked or decoded.
_COUNTER_BYTES, _MESSAGE_COPIES = 128, 4


class _BatchEnd:
    """This is what the two ends of a batch have in common."""

    def __init__(self, code: Code, count: int, messages: Bits | None, seed: int) -> None:
        scheme = scheme_of(code)
        self._read = scheme.read
        self._frames = scheme.new_batch(code, count, messages, check_whole("the seed", seed, 0, MAX_SEED))
        self._all_rows = np.arange(count)
        self._lacking = self._frames.lacking(self._all_rows)
        self._symbols, self._round_trips = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self._stopped = np.zeros(count, np.bool_)
        self._whole_increments = _nonzero(self._lacking)  # This is kept, since most rounds ask for it twice.

    @staticmethod
    def most_frames(code: Code) -> int:
        """Return the most frames that a batch of this code may have: as many as fit into 2 GiB at each end.

        Args:
            code: The batch's code. Longer frames and noisier channels need more memory.

        Raises:
            InputError: `code` is not a `Code`.
        """
        each = scheme_of(code).bytes_per_frame(code) + _COUNTER_BYTES + _MESSAGE_COPIES * code.k
        return (_MOST_GIB << 30) // each

    def __len__(self) -> int:
        """Return n, the number of frames, whether they are open or have ended."""
        return len(self._all_rows)

    @property
    def lengths(self) -> Integers:
        """Each frame's share of the next increment, in symbols. It is 0 once the frame has ended."""
        return self._lacking.copy()

    @property
    def done(self) -> Flags:
        """Which frames have ended: because one message is sure enough, at their cap, or by `stop`."""
        return np.asarray(self._lacking == 0)

    @property
    def capped(self) -> Flags:
        """Which frames ended at their cap, with no message sure enough."""
        return self._frames.capped(self._all_rows)

    @property
    def symbols(self) -> Integers:
        """How many symbols each frame has received."""
        return self._symbols.copy()

    @property
    def round_trips(self) -> Integers:
        """How many increments each frame has received whole. Its first k symbols are one increment."""
        return self._round_trips.copy()

    @property
    def posterior(self) -> Floats:
        """The posterior of each frame's likeliest message. A sparse list changes only when an increment is whole."""
        return self._frames.posteriors(self._all_rows)

    def stop(self, mask: ArrayLike) -> None:
        """Give some frames up, at this end only. They are then `done`, but neither `capped` nor `decoded`.

        A stopped frame keeps its counts, its posterior and its best guess. A frame that had ended stays as it was.

        Args:
            mask: n booleans, which are true for the frames to give up.

        Raises:
            InputError: `mask` is not n booleans.
        """
        stopping = inputs.frame_mask(mask, len(self)) & (self._lacking > 0)
        self._stopped |= stopping
        self._lacking[stopping] = 0
        self._whole_increments = _nonzero(self._lacking)

    @classmethod
    def _check_count(cls, code: Code, count: int) -> int:
        most = cls.most_frames(code)
        if isinstance(count, Real) and count > most:
            raise InputError(
                f"a batch of this code has at most {most:,} frames, which may take {_MOST_GIB} GiB at each end; "
                f"split your {count:,} frames into several batches"
            )
        return check_whole("the number of frames", count, 1, most)

    def _served(self, lengths: ArrayLike | None) -> tuple[Integers, Integers]:
        """Return the rows of the frames that send or hear something now, and how many symbols each does."""
        return self._whole_increments if lengths is None else _nonzero(inputs.shares(lengths, self._lacking))

    def _hear(self, values: ArrayLike, lengths: ArrayLike | None) -> None:
        rows, shares = self._served(lengths)
        heard, wanted = self._read(values), int(shares.sum())
        if heard.shape != (wanted,):
            hint = "; if the frames get fewer than this end expects, say how many with lengths=" * (lengths is None)
            raise InputError(
                f"the received symbols must be a flat array of {wanted}, the sum of the lengths, "
                f"not an array of shape {heard.shape}{hint}"
            )
        self._frames.hear(rows, shares, heard)
        self._symbols[rows] += shares
        self._round_trips[rows] += shares == self._lacking[rows]
        self._lacking[rows] = self._frames.lacking(rows)
        self._whole_increments = _nonzero(self._lacking)


def _nonzero(shares: Integers) -> tuple[Integers, Integers]:
    """Return the rows whose share is not zero, and those shares."""
    rows = np.flatnonzero(shares > 0)
    return rows, shares[rows]


class BatchEncoder(_BatchEnd):
    """A batch encoder is the transmitter's end of n frames.

    Args:
        code: The code that the frames share.
        messages: An n × k array of bits, of any integer or boolean type. It is copied.
        seed: Under the randomized threshold, frame i draws the coin of an `Encoder` whose seed is `seed + i`.
            It must match the decoder's.

    Raises:
        InputError: `messages` has another shape or other values, n is over `most_frames(code)`, or the seed is not
            a whole number from 0 to 2**63 − 1.
    """

    def __init__(self, code: Code, messages: ArrayLike, seed: int = 0) -> None:
        scheme_of(code)  # This refuses what is not a code, before its k is read.
        rows = inputs.as_array("messages", messages)
        if rows.ndim != 2 or rows.shape[1] != code.k:
            raise InputError(f"messages must be an array of n rows of k = {code.k} bits, not of shape {rows.shape}")
        super().__init__(code, self._check_count(code, len(rows)), inputs.bits("each bit of a message", rows), seed)

    def increment(self, lengths: ArrayLike | None = None) -> Bits:
        """Return the open frames' next symbols. They stay the same until `feedback` is called.

        Args:
            lengths: n integers that say how many symbols to take of each frame, from 0 to its entry in
                `self.lengths`. By default, all of them are taken.

        Returns:
            A new flat array of bits, with the frames' shares end to end, in the order of their rows.

        Raises:
            InputError: `lengths` is not n integers within those bounds.
        """
        return self._frames.symbols(*self._served(lengths))

    def feedback(self, heard: ArrayLike, lengths: ArrayLike | None = None) -> None:
        """Take the echo of what arrived. It need not be what the decoder was given.

        Args:
            heard: A flat array of symbols, with the frames' shares end to end, in the order of their rows. A symbol is
                a bit, or under soft decisions an LLR, which is positive for 0 and is rounded to the nearest half.
            lengths: n integers that say how many symbols each frame gets, from 0 to its entry in `self.lengths`.
                By default, each gets all of them.

        Raises:
            InputError: An array has the wrong shape, type or values. No frame has then changed.
        """
        self._hear(heard, lengths)


class BatchDecoder(_BatchEnd):
    """A batch decoder is the receiver's end of n frames.

    Args:
        code: The code that the frames share.
        n: The number of frames.
        seed: Under the randomized threshold, frame i draws the coin of a `Decoder` whose seed is `seed + i`.
            It must match the encoder's.

    Raises:
        InputError: n is not from 1 to `most_frames(code)`, or the seed is not a whole number from 0 to 2**63 − 1.
    """

    def __init__(self, code: Code, n: int, seed: int = 0) -> None:
        super().__init__(code, self._check_count(code, n), None, seed)
        self._messages, self._decoded = np.zeros((len(self), code.k), np.uint8), np.zeros(len(self), np.bool_)
        self._messages.flags.writeable = False
        self._decoding_tried = np.zeros(len(self), np.bool_)

    def receive(self, heard: ArrayLike, lengths: ArrayLike | None = None) -> None:
        """Take the symbols that arrived.

        Args:
            heard: A flat array of symbols, with the frames' shares end to end, in the order of their rows. A symbol is
                a bit, or under soft decisions an LLR, which is positive for 0 and is rounded to the nearest half.
            lengths: n integers that say how many symbols each frame gets, from 0 to its entry in `self.lengths`.
                By default, each gets all of them.

        Raises:
            InputError: An array has the wrong shape, type or values. No frame has then changed.
        """
        self._hear(heard, lengths)

    @property
    def messages(self) -> Bits:
        """The decoded bits, as a read-only n × k array. A row that is not `decoded` is all zeros."""
        self._decode_ended_frames()
        return self._messages

    @property
    def decoded(self) -> Flags:
        """Which rows of `messages` hold a message: those whose frames ended sure of one, rightly or not."""
        self._decode_ended_frames()
        return self._decoded.copy()

    def best_guess(self) -> Guesses:
        """Decode the likeliest message that each frame's list keeps, whether the frame is open or has ended.

        Every symbol that has been received counts, even in a part of an increment. No frame is changed. A call costs
        about as much as receiving all those symbols again.

        Returns:
            The pair `(messages, found)`: a new n × k array of bits, and n booleans that say which rows hold a
            message. A row holds none, and is all zeros, if the likeliest place in its list is a spare rank.
        """
        return self._frames.best_guesses(self._all_rows)

    def _decode_ended_frames(self) -> None:
        """Decode the frames that have become sure since the last call. Waiting until now lets them share one call."""
        rows = np.flatnonzero(self.done & ~self._stopped & ~self._decoding_tried)
        self._decoding_tried[rows] = True
        rows = rows[~self._frames.capped(rows)]
        if len(rows):
            messages = self._messages.copy()  # An array that the user already holds must not change.
            messages[rows], self._decoded[rows] = self._frames.best_guesses(rows)
            messages.flags.writeable = False
            self._messages = messages
