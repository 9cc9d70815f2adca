"""`pmlink channel`. `pmlink run` takes these flags too."""

from typing import Annotated

from typer import Option

from common.net.endpoints import Endpoints
from common.terminal import options

P = Annotated[float, Option("--p", metavar="P", help="The probability that a symbol is flipped.")]
Pace = Annotated[float | None, Option(metavar="N", help="At most N symbols a second. Default: no limit.")]
Noise = Annotated[str | None, Option(metavar="FILE", help="Play a schedule: a CSV file with the columns symbol,p.")]
SaveNoise = Annotated[
    str | None, Option(metavar="FILE", help="Keep the noise, with every change made by hand, as a schedule.")
]


@options.with_network_flags
def channel(
    network: options.Network,
    p: P = 0.05,
    pace: Pace = None,
    noise: Noise = None,
    save_noise: SaveNoise = None,
    faults: options.Faults = None,
    seed: options.Seed = None,
) -> None:
    """Be the noisy channel between a transmitter and a receiver, for one job after another.

    \b
    Example:
      pmlink channel --p 0.11 --pace 5000
    """
    from channel.process import serve
    from channel.rows import row_from
    from channel.schedule import read_schedule
    from channel.settings import ChannelSettings
    from common.files import check_apart
    from common.limits import seed_or_new
    from common.net.lifetime import dedicate_process, run_until_stopped
    from common.terminal.progress import JobDisplay

    check_apart("--save-noise", save_noise, **{"schedule to play": noise})
    schedule = [] if noise is None else [row_from(change) for change in read_schedule(noise)]
    settings = ChannelSettings(p, pace, schedule, faults or (), seed_or_new(seed), save_noise)
    dedicate_process()
    run_until_stopped(serve(settings, Endpoints(**network), JobDisplay().event))
