"""These scenarios run jobs with no fault but the channel's noise."""

from pmlink.sync.check.failure import require
from pmlink.sync.check.rig import INPUT_BYTES, Rig

_FRAMES = 200


def clean(rig: Rig) -> str:
    """Run a plain transfer, and keep its transcript for the other scenarios to compare with."""
    rig.start()
    rig.finish(rig.input)
    for hello in rig.monitor.jobs.values():
        for name, asked in rig.setup.asked._asdict().items():
            chosen = getattr(hello, name)
            require(asked in (None, chosen), f"the transmitter was given --{name} {asked}, but its Hello says {chosen}")
    rig.setup.clean_transcript = transcript = checked_transcript(rig)
    return f"{INPUT_BYTES:,} bytes in {rig.monitor.rounds:,} rounds, transcript {transcript.hex()[:12]}"


def empty(rig: Rig) -> str:
    """Transfer a file that has no bytes."""
    rig.input.write_bytes(b"")
    rig.start()
    rig.finish(rig.input)
    return "an empty file arrived"


def frames(rig: Rig) -> str:
    """Send random frames, and count the wrong ones from the packets themselves."""
    rig.start("--frames", str(_FRAMES))
    rig.finish(None)
    checked_transcript(rig)
    assert rig.monitor.done is not None
    session = rig.monitor.sessions[rig.monitor.done.session]
    require(len(session.decoded) == _FRAMES, f"the receiver reported {len(session.decoded)} frames of {_FRAMES}")
    wrong = sum(decoded != session.message(number) for number, decoded in session.decoded.items())
    # A right decoder goes past this less than once in a million runs, at any ε.
    allowed = 7 + 3 * _FRAMES * session.hello.epsilon
    require(wrong <= allowed, f"{wrong} frames of {_FRAMES} were decoded wrongly, at ε = {session.hello.epsilon:g}")
    return f"{_FRAMES} frames, {wrong} wrong"


def checked_transcript(rig: Rig) -> bytes:
    """Return the receiver's transcript, and fail unless it hashes the rounds that it was given, each once."""
    done = rig.monitor.done
    assert done is not None
    require(
        done.transcript == rig.monitor.sessions[done.session].transcript(done.rounds),
        "the transcript in the receiver's Done is not the hash of the symbols that it was given",
    )
    return done.transcript


def finish_like_clean(rig: Rig) -> None:
    """Finish the transfer, and fail unless its transcript is the clean run's."""
    rig.finish(rig.input)
    require(checked_transcript(rig) == rig.setup.clean_transcript, "the transcript differs from the clean run's")
