"""This package offers the code with no sockets, for people's own simulators: one frame, or many on arrays."""

from pmlink.codec.batch import BatchDecoder, BatchEncoder
from pmlink.codec.single import Decoder, Encoder

__all__ = ["BatchDecoder", "BatchEncoder", "Decoder", "Encoder"]
