"""`pmlink channel`. `pmlink run` takes these flags too."""

from typing import Annotated

from channel.settings import ChannelSettings
from common.net.endpoints import Endpoints
from common.terminal import options


@options.with_flags
def channel(given: Annotated[options.Given, ChannelSettings], network: options.Network) -> None:
    """Be the noisy channel between a transmitter and a receiver, for one job after another.

    \b
    Example:
      pmlink channel --p 0.11 --pace 5000
    """
    from channel.process import serve
    from common.file_clashes import check_apart
    from common.limits import seed_or_new
    from common.net.lifetime import dedicate_process, run_until_stopped
    from common.terminal.progress import JobDisplay
    from common.terminal.text import say

    settings = ChannelSettings.among({"seed": seed_or_new(None)} | given)
    check_apart(settings)
    settings = settings.with_files_read(on_read=say)
    dedicate_process()
    run_until_stopped(serve(settings, Endpoints(**network), JobDisplay().event))
