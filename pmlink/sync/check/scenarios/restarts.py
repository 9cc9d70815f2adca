"""These scenarios kill a process in the middle of a transfer, and run the same command again."""

import os

from pmlink.sync.check.failure import require
from pmlink.sync.check.rig import Rig


def kill(role: str, rig: Rig) -> str:
    """Kill and restart one process. The transfer must resume after the bytes that were verified."""
    verified = start_and_verify_some(rig)
    rig.restart(rig.kill(role))
    return finish_from(verified, rig)


def changed_input(rig: Rig) -> str:
    """Kill both ends, and change the input behind their backs. The output must be the new input, whole."""
    verified = start_and_verify_some(rig)
    killed = [rig.kill("transmitter"), rig.kill("receiver")]
    # Only the bytes tell the two inputs apart. The last is changed too, so that a splice equals neither.
    before, data = rig.input.stat(), bytearray(rig.input.read_bytes())
    data[rig.random.randrange(verified)] ^= 1
    data[-1] ^= 1
    rig.input.write_bytes(data)
    os.utime(rig.input, ns=(before.st_atime_ns, before.st_mtime_ns))
    for program in killed:
        rig.restart(program)
    rig.finish(rig.input)
    return f"one of {verified:,} verified bytes changed; the output is the new input"


def start_and_verify_some(rig: Rig) -> int:
    """Start a transfer, wait for its first verified block, and return how many bytes are verified."""
    rig.start()
    rig.until_midway(lambda: rig.monitor.verified, "the first verified block")
    return rig.monitor.verified


def finish_from(verified: int, rig: Rig) -> str:
    """Finish the transfer, and fail if a later session starts short of the bytes that were verified.

    Within one session, the monitor sees to that.
    """
    earlier = set(rig.monitor.sessions)
    rig.finish(rig.input)
    for token, session in rig.monitor.sessions.items():
        held = session.welcome.held
        why = "the transmitter asked to start afresh" if session.hello.start == "fresh" else "the receiver lost them"
        require(
            token in earlier or not session.sent_rounds or held >= verified,
            f"{verified:,} bytes were verified, but the transfer went on from byte {held:,}: {why}",
        )
    return f"{verified:,} verified bytes were not sent again"
