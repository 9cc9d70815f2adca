"""A job's parameters, as the handshake offers them and as the status shows them."""

from hashlib import blake2b

from common.code.parameters import DEFAULT_SLACK, Code
from common.link.reporting.status import TransmitterStatus
from common.wire.packets import Hello
from transmitter.settings import TransmitterSettings


def first_hello(settings: TransmitterSettings, code: Code, job: bytes) -> Hello:
    """Return the Hello with which a job begins."""
    return Hello(
        job=job,
        epoch=0,
        mode=settings.mode,
        start="fresh" if settings.restart else "resume",
        k=code.k,
        epsilon=code.epsilon,
        rule=code.rule,
        threshold=code.threshold,
        lists=code.lists,
        design_p=None if settings.follows_noise else code.p,
        lanes=settings.most_lanes(settings.first_window),
        # The receiver gets only a hash of the seed, since from the seed it could draw frames mode's messages.
        coin_seed=int.from_bytes(blake2b(b"coins %d" % settings.seed, digest_size=8).digest()),
        feedback=code.feedback,
        slack=code.slack or DEFAULT_SLACK,
        window=settings.first_window,
        decisions=code.decisions,
    )


def as_status(hello: Hello, code: Code) -> TransmitterStatus:
    """Return the part of the transmitter's status that tells its parameters."""
    return TransmitterStatus(
        mode=hello.mode,
        k=code.k,
        epsilon=code.epsilon,
        rule=code.rule if code.slack is None else None,  # A code either cuts its list by a rule, or has a slack.
        threshold=code.threshold,
        lists=code.lists,
        feedback=code.feedback,
        slack=code.slack,
        decisions=code.decisions,
        window=hello.window,
        lanes=hello.lanes,
        follows_noise=hello.design_p is None,
    )
