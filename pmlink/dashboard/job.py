"""How far the job is, and how it has ended."""

from collections.abc import Mapping, Set
from typing import Literal, NamedTuple

from common.link.reporting.events import Stopped
from common.link.reporting.status import LinkStatus, TransmitterStatus, is_memoryless

Health = Literal["up", "done", "stopped", "failed", "down", "absent"]


class Ending(NamedTuple):
    outcome: Literal["done", "stopped", "failed"]
    result: TransmitterStatus = TransmitterStatus()
    error: str = ""

    @classmethod
    def of(cls, report: Mapping[str, object] | None, error: BaseException | None) -> "Ending | None":
        """Tell the ending from the keys of `run --json`, or else from the error that ends the command."""
        if report is not None:
            return cls("stopped" if report.get("interrupted") else "done", TransmitterStatus.read(report))
        return cls("failed", error=str(error)) if isinstance(error, Exception) else None


class Job(NamedTuple):
    health: Mapping[str, Health] = dict.fromkeys(LinkStatus._fields, "absent")
    last: TransmitterStatus = TransmitterStatus()  # This is kept while the transmitter is away.
    ending: Ending | None = None

    def updated(
        self, status: LinkStatus, told: Mapping[str, Stopped], seen: Set[str], known: Ending | None = None
    ) -> "Job":
        """Return the job as a new reading shows it.

        Args:
            status: What the processes have just answered.
            told: The last words of the processes that have left, by role.
            seen: The roles that have ever been up.
            known: How the job has ended, if the launcher of `run` has said so.
        """
        ending = known or _ending(status, told)
        last_words = TransmitterStatus.read(told["transmitter"].status) if "transmitter" in told else None
        last = last_words or status.transmitter or self.last
        if ending is not None:
            last |= ending.result
        health: dict[str, Health] = {}
        for role, answer in zip(status._fields, status, strict=True):
            if ending and ending.outcome == "done" and (role != "channel" or not answer):
                health[role] = "done"
            elif role in told:
                health[role] = told[role].outcome
            elif answer:
                health[role] = "up"
            elif known and known.outcome == "stopped":
                health[role] = "stopped"
            else:
                health[role] = "down" if role in seen else "absent"
        return Job(health, last, ending)


def _ending(status: LinkStatus, told: Mapping[str, Stopped]) -> Ending | None:
    ends = [(role, told[role]) for role in ("transmitter", "receiver") if role in told]
    for _, stopped in ends:
        if stopped.outcome == "done":
            result, channel = TransmitterStatus.read(stopped.status), status.channel
            result.memoryless = is_memoryless(channel.model)
            result.slips, result.filler_symbols = channel.slips, channel.filler_symbols
            # A channel that was restarted has met only a part of the job. Then the end's own figure stands.
            if channel.known_capacity is not None and (channel.symbols or 0) >= result.symbols:
                result.capacity, result.capacity_of = channel.mean_capacity, channel.capacity_of
            return Ending("done", result)
    for role, stopped in told.items():  # the first to fail knows the cause
        if stopped.outcome == "failed":
            return Ending("failed", error=f"{role}: {stopped.error}")
    if "transmitter" in told:
        return Ending("stopped", TransmitterStatus.read(told["transmitter"].status).cut_short())
    return None
