"""The channel on real sockets.

It binds three sockets: one that the transmitter sends to, one that the receiver takes the noisy packets from, and one
for control requests. The shell moves packets between them and the state machine in `channel.core`.
"""

import contextlib

import zmq

from channel.control.handover import taken_over
from channel.control.saving import check_place_for_pattern, write_schedule
from channel.core import Channel
from channel.modem.ports.opening import open_port
from channel.noise.models import NoiseModel, Pattern
from channel.noise.timeline import Change
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.errors import InputError
from common.link.core import Notice, Waiting
from common.link.reporting.status import Status
from common.net.endpoints import CONTROL, FORWARD, NOISY, Endpoints
from common.net.lifetime import OnEvent, logging_to
from common.net.shell import Shell
from common.net.supervised import run_supervised
from common.wire.packets import MOST_FORWARD_BYTES


async def serve(
    settings: ChannelSettings, endpoints: Endpoints, on_event: OnEvent, own_model: NoiseModel | None = None
) -> Status:
    """Carry one job after another, until the task is cancelled.

    Args:
        settings: What the channel is to do. The files that they name must have been read already.
        endpoints: The addresses to bind, and the keys if there are any.
        on_event: It is called with each event and notice.
        own_model: A noise function of the user's, whose flips go on top of the others.

    Raises:
        InputError: An address cannot be bound, or a file cannot be written.
        LinkError: The user's noise function returned something other than flips, or the modem has failed for good.
    """
    with contextlib.ExitStack() as resources:
        log = resources.enter_context(logging_to(settings.log, "channel", on_event))
        shell = resources.enter_context(Shell("channel", endpoints, log))
        forward = shell.listen(FORWARD, zmq.PULL, MOST_FORWARD_BYTES)
        noisy = shell.listen(NOISY, zmq.PUSH, 0)
        shell.serve_control()
        port = None
        if settings.modem is not None:
            port = resources.enter_context(contextlib.closing(open_port(settings, endpoints, shell.wake)))
            shell.chores.append(port.check)
        core = Channel(settings, own_model, port)
        if (name := settings.save_noise) is not None:
            saver = _ScheduleSaver(name, core.noise, on_event) if port is None else _ErrorSaver(name, core, on_event)
            shell.chores.append(saver.save_if_due)
            resources.callback(saver.save_at_end)
        on_event(
            Waiting(
                f"Waiting for a transmitter on {endpoints.address(FORWARD)} and a receiver on "
                f"{endpoints.address(NOISY)}. Control is on {endpoints.address(CONTROL['channel'])}."
            )
        )
        await shell.run(core, forward, MOST_FORWARD_BYTES, noisy)
        return shell.status()


class _ScheduleSaver:
    """Keeps the file of `--save-noise` up to date with the changes that are made by hand."""

    def __init__(self, name: str, medium: SimulatedMedium, on_event: OnEvent) -> None:
        self._name, self._medium, self._on_event = name, medium, on_event
        self._saved_edits = medium.edits
        write_schedule(name, medium.history())

    def save_if_due(self) -> None:
        """Write the schedule if it has changed. A failure is only reported, since the job matters more."""
        if self._saved_edits != self._medium.edits:
            self._saved_edits = self._medium.edits
            try:
                write_schedule(self._name, self._medium.history())
            except InputError as error:
                self._on_event(Notice(f"The noise was not saved: {error}."))

    def save_at_end(self) -> None:
        """Write the schedule a last time. A burst that is still running ends here."""
        self._medium.end_burst()
        self.save_if_due()


class _ErrorSaver:
    """Writes the errors of a job through a modem to the file of `--save-noise`, once that job has ended."""

    def __init__(self, name: str, core: Channel, on_event: OnEvent) -> None:
        self._name, self._core, self._on_event = name, core, on_event
        check_place_for_pattern(name)

    def save_if_due(self) -> None:
        """Write the errors of a job that has ended since the last call."""
        assert self._core.modem is not None
        if (errors := self._core.modem.take_errors()) is not None:
            try:
                with contextlib.closing(errors):
                    write_schedule(self._name, [Change(0, Pattern(errors.recording()))])
            except InputError as error:
                self._on_event(Notice(f"The noise was not saved: {error}."))

    def save_at_end(self) -> None:
        """Write the errors of the last job, however far it has come."""
        self._core.medium.end_job()
        self.save_if_due()


if __name__ == "__main__":
    run_supervised(lambda fields, endpoints, on_event: serve(taken_over(fields), endpoints, on_event))
