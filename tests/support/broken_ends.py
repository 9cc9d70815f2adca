"""Our own ends, each with one flaw put in, for `pmlink check` to find. Usage: broken_ends.py ROLE FLAW ARGUMENTS…"""

import runpy
import shlex
import sys


def command(role, flaw):
    return shlex.join([sys.executable, "-P", __file__, role, flaw.__name__])


def writes_a_wrong_byte():
    from receiver.output.file_sink import FileSink

    commit = FileSink.commit

    def commit_and_spoil(sink):
        commit(sink)
        data = bytearray(sink._output.read_bytes())
        data[1234] ^= 1
        sink._output.write_bytes(data)

    FileSink.commit = commit_and_spoil


def forgets_what_it_held():
    from receiver.output.file_sink import FileSink

    open_sink = FileSink.__init__

    def open_and_empty(sink, name):
        open_sink(sink, name)
        sink.start_over()

    FileSink.__init__ = open_and_empty


def admits_anyone():
    from receiver.admission import Admission, Answer

    Admission.knock = lambda *_: Answer.ADMIT


def ignores_digests():
    from transmitter.core import Transmitter

    on_echo = Transmitter._on_echo
    Transmitter._on_echo = lambda core, echo, now: on_echo(
        core, echo._replace(digest=core.session.mirrors[0].digest()), now
    )


def never_resends():
    from transmitter.core import Transmitter

    send = Transmitter._send
    Transmitter._send = lambda core, packet, now: getattr(packet, "attempt", 0) or send(core, packet, now)


def never_resumes():
    sys.argv.append("--restart")


def splices_inputs():
    from transmitter.input.block_feed import BlockFeed

    resume = BlockFeed.resume

    def resume_unchecked(feed, welcome):
        if welcome.held and not feed._verified:
            feed._count_verified(feed._read(welcome.held))
        return resume(feed, welcome._replace(held_sha256=feed._verified_hash.digest()))

    BlockFeed.resume = resume_unchecked


if __name__ == "__main__":
    role, flaw = sys.argv.pop(1), sys.argv.pop(1)
    globals()[flaw]()
    runpy.run_module(role, run_name="__main__")
