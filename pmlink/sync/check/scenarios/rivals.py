"""These scenarios test which transmitter the receiver serves, and how it turns one away."""

import time
from collections.abc import Sequence

import msgpack

from common.terminal.text import printable
from common.wire.encoding import encode
from common.wire.packets import Echo, Packet
from pmlink.sync.check.failure import Failure, require
from pmlink.sync.check.program import Program
from pmlink.sync.check.relay import Late, Outgoing, Raw
from pmlink.sync.check.rig import INPUT_BYTES, Rig
from pmlink.sync.check.scenarios.restarts import finish_from, start_and_verify_some

# Each echo is delayed by so many seconds. A sparse job has fewer rounds, so each must be slower.
_SLOW_ROUND = {"full": 0.1, "sparse": 0.5}
_LIVE_WITHIN = 0.5  # The first transmitter counts as live if it was heard within so many seconds.


def takeover(rig: Rig) -> str:
    """Cut a transmitter off. A new one must take its place, and resume the transfer."""
    verified = start_and_verify_some(rig)
    # Its process and its connections stay, as when it hangs or its cable is pulled.
    silent = set(rig.monitor.jobs)
    for hop in ("sent", "feedback"):
        rig.relay.rules[hop].append(lambda packet: [] if packet.job in silent else [packet])
    rig.let_go("transmitter")
    rig.programs["transmitter"] = rig.start_other_transmitter(rig.input)
    return finish_from(verified, rig)


def second_transmitter(rig: Rig) -> str:
    """Start a second transmitter while the first is live. It must be refused, and the first must finish."""
    rig.start()
    rig.until_midway(lambda: rig.monitor.rounds, "the first round")
    first_jobs, first_heard = set(rig.monitor.jobs), time.monotonic()

    def only_while_the_first_is_live(packet: Packet) -> Sequence[Outgoing]:
        """Drop the second's packets while the first is unheard, so a stall is not taken for its end."""
        nonlocal first_heard
        if packet.job in first_jobs:
            first_heard = time.monotonic()
        return [packet] if time.monotonic() - first_heard < _LIVE_WITHIN else []

    # Slow rounds keep the first job from ending before the second transmitter has its answer.
    delay = max(_SLOW_ROUND[hello.feedback] for hello in rig.monitor.jobs.values())
    rig.relay.rules["feedback"].append(lambda packet: [Late(packet, delay) if type(packet) is Echo else packet])
    rig.relay.rules["forward"].append(only_while_the_first_is_live)
    other_input = rig.folder / "other-input"
    other_input.write_bytes(rig.random.randbytes(INPUT_BYTES))
    seen = _see_refused(rig, rig.start_other_transmitter(other_input), first_jobs)
    rig.finish(rig.input)
    return seen


def wire_version(rig: Rig) -> str:
    """Make the transmitter's packets claim the next wire version. It must be refused, and say why."""

    def as_next_version(packet: Packet) -> Sequence[Outgoing]:
        version, *fields = msgpack.unpackb(encode(packet))
        return [Raw([msgpack.packb([version + 1, *fields])])]

    rig.relay.rules["sent"].append(as_next_version)
    rig.start()
    stranger = rig.let_go("transmitter")
    seen = _see_refused(rig, stranger, set())
    rig.restart(stranger)
    rig.finish(rig.input)
    return seen


def _see_refused(rig: Rig, program: Program, other_jobs: set[bytes]) -> str:
    """Fail unless this transmitter is refused, shows the reason, and exits with an error.

    Then clear the relay's rules.
    """
    monitor, name = rig.monitor, program.name

    def reasons() -> list[str]:
        welcomed = {session.hello.job for session in monitor.sessions.values()}
        require(welcomed <= other_jobs, f"the receiver welcomed the {name}, which it should have refused")
        return [reason for job, reason in monitor.refusals.items() if job not in other_jobs]

    rig.until(lambda: reasons() or program.poll() is not None, f"a Refuse for the {name}", in_a_start_time=True)
    if not reasons():
        raise Failure(f"{program.how_it_ended()} before it was refused{program.last_words()}")
    reason = " ".join(reasons()[0].split())
    require(reason, "the receiver's Refuse gives no reason")
    rig.until(lambda: program.poll() is not None, f"the refused {name} to exit", in_a_start_time=True)
    require(program.poll() != 0, f"the {name} was refused, but exited with code 0")
    require(reason in " ".join(program.output.split()), f"the {name} did not show the reason for its refusal")
    rig.relay.rules.clear()
    return f'refused: "{printable(reason)[:200]}"'
