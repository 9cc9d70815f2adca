"""A BPSK modem of stock GNU Radio blocks, with real timing and carrier recovery, for `pmlink run --modem`.

It takes a byte for each symbol from one ZeroMQ socket, and gives a float for each symbol to another. Between the
modulator and the demodulator it adds Gaussian noise, and offsets the carrier and the sample clock a little.

Run it with the Python that has GNU Radio, which on Debian is the system's, and then run the link:

    /usr/bin/python3 examples/gnuradio_bpsk.py --snr-db 0 &
    pmlink run README.md -o copy.md --feedback sparse \\
        --modem tcp://127.0.0.1:5550,tcp://127.0.0.1:5551 --modem-output float32
"""

import argparse
import math
import signal

from gnuradio import blocks, channels, digital, filter, gr, zeromq

SAMPLES = 4  # Each symbol lasts this many samples.
ROLL_OFF, PULSE_SYMBOLS = 0.35, 11
CARRIER_OFFSET, CLOCK_RATIO = 2e-5, 1.00002  # The first is in cycles a sample.
# The loops are narrow, so that they seldom slip even where the noise is stronger than the signal.
TIMING_BANDWIDTH, CARRIER_BANDWIDTH = 0.002, 0.005
POLL_MS = 1


def pulse():
    """Return the taps of a root-raised-cosine pulse with an energy of one."""
    taps = filter.firdes.root_raised_cosine(1, SAMPLES, 1, ROLL_OFF, PULSE_SYMBOLS * SAMPLES + 1)
    return [tap / math.hypot(*taps) for tap in taps]


def modulator():
    return [digital.chunks_to_symbols_bc([-1, 1]), filter.interp_fir_filter_ccf(SAMPLES, pulse())]


def air(snr_db):
    """Return the block that two radios would replace."""
    return channels.channel_model(
        noise_voltage=10 ** (-snr_db / 20), frequency_offset=CARRIER_OFFSET, epsilon=CLOCK_RATIO
    )


def demodulator():
    return [
        filter.fir_filter_ccf(1, pulse()),
        digital.symbol_sync_cc(
            digital.TED_GARDNER, SAMPLES, TIMING_BANDWIDTH, damping_factor=1.0, ted_gain=1.0, max_deviation=0.01
        ),
        digital.costas_loop_cc(CARRIER_BANDWIDTH, order=2),
        blocks.complex_to_real(),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snr-db", type=float, default=0.0, help="Es/N0 in dB (default: 0)")
    parser.add_argument("--input", default="tcp://127.0.0.1:5550", help="where pmlink binds (default: %(default)s)")
    parser.add_argument("--output", default="tcp://127.0.0.1:5551", help="where this binds (default: %(default)s)")
    arguments = parser.parse_args()

    graph = gr.top_block()
    graph.connect(
        zeromq.pull_source(gr.sizeof_char, 1, arguments.input, POLL_MS),
        *modulator(),
        air(arguments.snr_db),
        *demodulator(),
        zeromq.push_sink(gr.sizeof_float, 1, arguments.output, POLL_MS),
    )
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # There is nothing to save, so Ctrl-C may end it at once.
    graph.run()


if __name__ == "__main__":
    main()
