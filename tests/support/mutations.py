"""Seeded damage, for fuzzing our own readers."""

import math

from common.wire.versions import VERSIONS

ODD_VALUES = [None, True, -1, 0, 1, 2, 7, 1000, 2**15, 2**17, 2**40, 2**53, 2**64 - 1, 0.45, 1e-6, 0.3, math.nan]
ODD_VALUES += ["", "frames", "ranges", "fresh", "finishing", "\x1b[2J", b"", b"\xff" * 16, b"\0" * 90, [], [[1]], {}]


def mutated_bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        match rng.randrange(5):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + rng.randint(1, 8)]
            case 2:
                data[at:at] = rng.randbytes(rng.randint(1, 8))
            case 3:
                data[at:at] = data[max(0, at - 24) : at]
            case _:
                data[at : at + 1] = rng.randbytes(1)
    return bytes(data)


def mutated_field(packet, rng):
    name = rng.choice(packet._fields)
    value = getattr(packet, name)
    if name == "version":  # The envelope of any other version is the business of mutated_bytes.
        value = rng.choice([number for number, version in VERSIONS.items() if type(packet) in version.layouts])
    elif rng.random() < 0.4:
        value = rng.choice(ODD_VALUES)
    elif isinstance(value, bytes):
        value = mutated_bytes(value, rng)
    elif isinstance(value, bool):
        value = not value
    elif isinstance(value, int):
        value = min(max(value + rng.choice([-8, -1, 1, 8, 1000]), 0), 2**64 - 1)
    elif isinstance(value, float):
        value *= rng.choice([0.01, 0.5, 2, 8])
    return packet._replace(**{name: value})
