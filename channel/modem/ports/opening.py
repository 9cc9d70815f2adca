"""Choose the port for what `--modem` names. This is the only place where a modem is started."""

from collections.abc import Callable

from channel.modem.ports.command import CommandPort
from channel.modem.ports.flowgraph import FlowgraphPort
from channel.modem.ports.function import FunctionPort
from channel.modem.ports.port import Port
from channel.modem_settings import addresses_in, check_addresses
from channel.settings import ChannelSettings
from common.net.endpoints import Endpoints


def open_port(settings: ChannelSettings, endpoints: Endpoints, wake: Callable[[], None]) -> Port:
    """Reach the modem that the settings name.

    Args:
        settings: They must name a modem.
        endpoints: The link's own addresses, and whether addresses beyond loopback are allowed.
        wake: The port calls it from the running event loop whenever it has news.

    Raises:
        InputError: The modem's addresses are not allowed or not free, or its command cannot be started.
    """
    modem, output_format = settings.modem, settings.modem_output
    assert modem is not None
    if callable(modem):
        return FunctionPort(modem, settings.modem_input or "bytes", output_format, wake)
    if (addresses := addresses_in(modem)) is None:
        return CommandPort(modem, output_format or "bytes", wake)
    check_addresses(modem, endpoints)
    return FlowgraphPort(addresses, output_format or "bytes", wake)
