"""Turn symbols into the bytes that a modem takes, and the bytes that it gives into soft values."""

from typing import Literal

import numpy as np

from channel.modem.lining_up import Values
from channel.modem.matching import Flags
from channel.modem_settings import InputFormat, OutputFormat

ITEM_TYPES: dict[OutputFormat, str] = {
    "bytes": "u1",
    "packed": "u1",
    "packed-lsb": "u1",
    "float32": "<f4",
    "int8": "i1",
    "int16": "<i2",
}
_BIT_ORDERS: dict[str, Literal["big", "little"]] = {"packed": "big", "packed-lsb": "little"}


def symbols_per_item(form: InputFormat) -> int:
    """Return the number of symbols that can only be written together."""
    return 8 if form in _BIT_ORDERS else 1


def encode(bits: Flags, form: InputFormat) -> bytes:
    """Return the bytes for a whole number of items. As a float, a 0 is −1.0 and a 1 is +1.0."""
    if form in _BIT_ORDERS:
        return np.packbits(bits, bitorder=_BIT_ORDERS[form]).tobytes()
    return (levels(bits).astype(ITEM_TYPES[form], copy=False) if form == "float32" else bits).tobytes()


def levels(bits: Flags) -> Values:
    """Return −1 for each 0, and +1 for each 1."""
    return (bits.view(np.int8) * np.int8(2) - np.int8(1)).astype(np.float32)


class Decoder:
    """Reads a stream in one format, however it is cut into pieces."""

    def __init__(self, form: OutputFormat) -> None:
        self._form, self._type = form, np.dtype(ITEM_TYPES[form])
        self._rest = b""

    def decode(self, data: bytes) -> Values:
        """Return the values of all the whole items so far. A hard decision is ±1, and what is not a number is 0."""
        data = self._rest + data
        items = np.frombuffer(data, self._type, len(data) // self._type.itemsize)
        self._rest = data[items.nbytes :]
        if self._form in _BIT_ORDERS:
            return levels(np.unpackbits(items, bitorder=_BIT_ORDERS[self._form]).view(np.bool_))
        if self._form == "bytes":  # Only the lowest bit counts, so the characters 0 and 1 will do as well.
            return levels((items & 1).view(np.bool_))
        return np.nan_to_num(items.astype(np.float32), copy=False)
