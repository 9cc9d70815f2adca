"""A modem that is a Python function. It runs in a thread of its own, so that a slow one does not block the channel."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable

import numpy as np

from channel.modem.formats import ITEM_TYPES, levels
from channel.modem_settings import InputFormat, ModemFunction, OutputFormat
from common.errors import LinkError

_NUMERIC_KINDS = "biuf"  # These are NumPy's letters for booleans, signed and unsigned integers, and floats.
_ENOUGH_FOR_A_NEGATIVE = 64  # Half of all soft values are negative, since the symbols are scrambled.


class FunctionPort:
    """A `Port` that calls a function with one piece of the stream after another, never two at once.

    Args:
        function: It may return more or fewer symbols than it was given, and may keep state between calls.
        input_format: The format of the array that it is given.
        output_format: The format of what it returns. With None, that is taken for bits until a negative number shows
            that it is soft values.
        wake: It is called from the event loop when the function has returned.
    """

    name = "a function"

    def __init__(
        self,
        function: ModemFunction,
        input_format: InputFormat,
        output_format: OutputFormat | None,
        wake: Callable[[], None],
    ) -> None:
        self.output_format: OutputFormat = output_format or "float32"
        self.has_news = self.returns_only_bits = False
        self._without_negatives = 0
        self._function, self._input_type, self._given_format = function, ITEM_TYPES[input_format], output_format
        self._wake, self._loop = wake, asyncio.get_running_loop()
        self._calls: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._returned: list[bytes] = []
        self._failure: BaseException | None = None
        self._is_busy = self._is_soft = self._is_closed = False
        # A function that never returns must not keep the program from ending, as an executor's thread would.
        threading.Thread(target=self._work, name="pmlink modem", daemon=True).start()

    def can_write(self) -> bool:
        return not self._is_busy

    def has_taken_all(self) -> bool:
        return not self._is_busy

    def write(self, data: bytes) -> None:
        self._is_busy = True
        self._calls.put(data)

    def read(self) -> bytes:
        self.check()
        returned, self._returned, self.has_news = self._returned, [], False
        return b"".join(returned)

    def cause_of_silence(self) -> str:
        return "Its function is still busy with one call." if self._is_busy else "Its function returns empty arrays."

    def check(self) -> None:
        if isinstance(self._failure, LinkError):
            raise self._failure
        if (error := self._failure) is not None:
            raise LinkError(f"the modem's function raised {type(error).__name__}: {error}") from error

    def close(self) -> None:
        self._is_closed = True
        self._calls.put(None)

    def _work(self) -> None:
        while (data := self._calls.get()) is not None and not self._is_closed:
            outcome: bytes | BaseException
            try:
                outcome = self._as_bytes(self._function(np.frombuffer(data, self._input_type).copy()))
            except BaseException as error:
                outcome = error
            with contextlib.suppress(RuntimeError):  # The loop has been closed in the meantime.
                self._loop.call_soon_threadsafe(self._on_return, outcome)

    def _on_return(self, outcome: bytes | BaseException) -> None:
        if isinstance(outcome, BaseException):
            self._failure = outcome
        else:
            self._returned.append(outcome)
        self._is_busy, self.has_news = False, True
        if not self._is_closed:
            self._wake()

    def _as_bytes(self, result: object) -> bytes:
        if isinstance(result, bytes | bytearray):
            if self._given_format is not None:
                return bytes(result)
            result = np.frombuffer(result, np.uint8)
        values = np.asarray(result)
        if values.ndim != 1 or values.dtype.kind not in _NUMERIC_KINDS:
            what = f"an array of {values.dtype} with the shape {values.shape}" if values.ndim else type(result).__name__
            raise LinkError(f"a modem's function must return a flat array of bits or real numbers, not {what}")
        if self._given_format is None:
            self._is_soft = self._is_soft or bool((values < 0).any())
            self._without_negatives += int(np.count_nonzero(values))  # A soft modem may begin with many zeros.
            self.returns_only_bits = not self._is_soft and self._without_negatives >= _ENOUGH_FOR_A_NEGATIVE
            values = values if self._is_soft else levels(values > 0.5)
        return values.astype(ITEM_TYPES[self.output_format], copy=False).tobytes()
