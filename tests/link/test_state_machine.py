"""Arbitrary faults and restarts: never a wrong byte, and always an end once the faults stop.

HYPOTHESIS_PROFILE=thorough runs 10,000 schedules. PMLINK_SCHEME keeps them to full, sparse or soft.
"""

import contextlib
import os
from dataclasses import replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from common.errors import LinkError
from common.link.faults import echoed_bits, with_wrong_bit
from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES, Echo
from tests.support.simulated_link import NEXT, SimulatedLink, some_bytes

ROLES = st.sampled_from(list(NEXT))
ENDS = ("transmitter", "receiver")
WINDOWS = st.sampled_from([1, 1, 2, 3, 8, 64, "auto"])
SLACKS, DESIGNS = st.sampled_from([0.01, 0.5, 4, 100]), st.sampled_from(["auto", 0.03])


def codes(feedback, decisions, slack, design_p):
    return st.builds(
        dict, feedback=st.just(feedback), decisions=st.just(decisions), slack=slack, design_p=design_p, window=WINDOWS
    )


CODES = {
    "full": codes("full", "hard", st.none(), DESIGNS),
    "sparse": codes("sparse", "hard", SLACKS, DESIGNS),
    "soft": codes("sparse", "soft", SLACKS, st.none()),
}
CODE = CODES.get(os.environ.get("PMLINK_SCHEME"), st.one_of(*CODES.values()))


class FaultyLink(RuleBasedStateMachine):
    link = None

    @initialize(
        size=st.integers(0, 4000),
        k=st.sampled_from([5, 24, 64, 100]),
        lanes=st.sampled_from([None, 40]),
        pace=st.sampled_from([None, 20_000]),
        seed=st.integers(0, 2**32),
        code=CODE,
    )
    def start(self, size, k, lanes, pace, seed, code):
        data = some_bytes(size * k // 100, seed)
        self.link = SimulatedLink(data, p=0.03, k=k, lanes=lanes, pace=pace, seed=seed, **code)
        self.inputs, self.held_back, self.verified = [data], [], b""

    def advance(self, steps):
        for _ in range(steps):
            self.link.step()

    def waiting(self, role):
        """The packets on their way to this role, once there is one."""
        for _ in range(4):
            if not self.link.inboxes[role]:
                self.link.step()
        return self.link.inboxes[role]

    @rule(steps=st.integers(1, 120))
    def work(self, steps):
        self.advance(steps)

    @rule(role=ROLES)
    def drop(self, role):
        self.waiting(role).clear()

    @rule(role=ROLES, keep_a_copy=st.booleans())
    def hold_back(self, role, keep_a_copy):
        if inbox := self.waiting(role):
            self.held_back.append((role, inbox[-1] if keep_a_copy else inbox.pop()))

    @precondition(lambda self: self.link and self.held_back)
    @rule(index=st.integers(0, 99))
    def deliver_late(self, index):
        role, packet = self.held_back[index % len(self.held_back)]
        self.link.inboxes[role].append(packet)

    @rule(position=st.integers(0, 10**6))
    def corrupt_an_echo(self, position):
        inbox = self.waiting("transmitter")
        if inbox and isinstance(echo := decode(inbox[0], MOST_FEEDBACK_BYTES), Echo) and echo.size:
            inbox[0] = encode(with_wrong_bit(echo, position % echoed_bits(echo)))

    @rule(p=st.sampled_from([0, 0.1, 0.3, 0.5, 1]), symbols=st.integers(1, 5000))
    def burst(self, p, symbols):
        self.link.command("channel", "noise", p=p, symbols=symbols)

    @rule(role=ROLES, steps_down=st.integers(0, 30))
    def kill_and_restart(self, role, steps_down):
        self.link.kill(role)
        self.advance(steps_down)
        self.link.restart(role)

    @rule(code=CODE)
    def restart_with_another_code(self, code):
        self.link.settings["transmitter"] = replace(self.link.settings["transmitter"], **code)
        self.link.restart("transmitter")

    @precondition(lambda self: self.link and self.link.disk.output is None)
    @rule(position=st.integers(0, 4000))
    def change_the_input(self, position):
        data = self.link.data
        self.link.data = data[:position] + b"changed" + data[position + 1 :]
        self.inputs.append(self.link.data)
        self.link.restart("transmitter")

    @invariant()
    def no_byte_is_wrong_and_none_is_lost(self):
        disk = self.link.disk
        assert disk.output is None or disk.output in self.inputs
        assert any(data.startswith(disk.partial) for data in self.inputs)
        if len(self.inputs) == 1:
            held = bytes(disk.partial) if disk.output is None else disk.output
            assert held.startswith(self.verified)
            self.verified = held

    def teardown(self):
        if (link := self.link) is None:
            return
        for _ in range(3):
            # An end that was restarted after its peer had finished waits for another, as it should.
            with contextlib.suppress(LinkError):
                link.run(until=lambda: any(link.cores[end].finished for end in ENDS), most_seconds=120)
            self.no_byte_is_wrong_and_none_is_lost()
            assert link.disk.output is not None
            if link.disk.output == link.data:
                return
            assert len(self.inputs) > 1  # the old input got through first, so this one needs a new receiver
            link.restart("receiver")
        raise AssertionError("the last input never arrived")


TestFaultyLink = FaultyLink.TestCase
TestFaultyLink.settings = settings(max_examples=max(150, settings().max_examples), stateful_step_count=25)
