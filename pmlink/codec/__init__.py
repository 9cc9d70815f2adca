"""The code with no sockets, for people's own simulators: one frame step by step, or many at once on arrays."""

from pmlink.codec.batch import BatchDecoder, BatchEncoder
from pmlink.codec.single import Decoder, Encoder

__all__ = ["BatchDecoder", "BatchEncoder", "Decoder", "Encoder"]
