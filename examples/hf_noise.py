"""Add Gaussian noise to 16-bit audio on a pipe, between the two halves of codec2's HF modem.

    pmlink run README.md -o copy.md --feedback sparse --modem-input packed --modem-output packed \\
        --modem 'fdmdv_mod - - | python examples/hf_noise.py 2400 | fdmdv_demod - -'

The argument is the noise's standard deviation. That of the modem's own signal is about 3,200.
"""

import sys

import numpy as np

deviation, rng, rest = float(sys.argv[1]), np.random.default_rng(1), b""
# `read1` returns whatever has come, so this program holds no audio back.
while data := sys.stdin.buffer.read1(1 << 16):
    data = rest + data
    samples = np.frombuffer(data, "<i2", len(data) // 2)
    rest = data[samples.nbytes :]
    noisy = samples + rng.normal(0, deviation, len(samples))
    sys.stdout.buffer.write(noisy.clip(-32768, 32767).astype("<i2").tobytes())
    sys.stdout.buffer.flush()
