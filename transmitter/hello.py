"""A job's parameters: as the handshake offers them, and as the status shows them."""

from hashlib import blake2b

from common.code.parameters import DEFAULT_SLACK, Code
from common.link.reporting.status import TransmitterStatus
from common.wire.packets import Hello
from transmitter.settings import TransmitterSettings


def first_hello(settings: TransmitterSettings, code: Code, job: bytes) -> Hello:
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
        # A hash of the seed, not the seed, from which the receiver could draw frames mode's messages.
        coin_seed=int.from_bytes(blake2b(b"coins %d" % settings.seed, digest_size=8).digest()),
        feedback=code.feedback,
        slack=code.slack or DEFAULT_SLACK,
        window=settings.first_window,
    )


def as_status(hello: Hello) -> TransmitterStatus:
    is_sparse = hello.feedback == "sparse"
    return TransmitterStatus(
        mode=hello.mode,
        k=hello.k,
        epsilon=hello.epsilon,
        rule=None if is_sparse else hello.rule,
        threshold=hello.threshold,
        lists=hello.lists,
        feedback=hello.feedback,
        slack=hello.slack if is_sparse else None,
        window=hello.window,
        lanes=hello.lanes,
        follows_noise=hello.design_p is None,
    )
