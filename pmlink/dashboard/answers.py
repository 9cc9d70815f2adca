"""What the two ends say of their frames."""

from typing import NamedTuple, Self

from common.link.inspection.answer import FrameAnswer
from pmlink.control import Control


class Mirrors(NamedTuple):
    """Each end's answer to the control request `frame`."""

    transmitter: FrameAnswer = FrameAnswer()
    receiver: FrameAnswer = FrameAnswer()

    @classmethod
    def read(cls, control: Control) -> Self:
        """Ask both ends. A receiver that is a round ahead is asked again, for the frame that the transmitter has."""
        answers = control.frames()
        ours, theirs = mirrors = cls(*(FrameAnswer.read(answers.get(role)) for role in cls._fields))
        number = ours.ended.number if ours.ended else None
        if not theirs or mirrors.round is not None or number is None or theirs.frame(number):
            return mirrors
        return cls(ours, FrameAnswer.read(control.ask(["receiver"], "frame", lenient=True, ended=number)["receiver"]))

    @property
    def round(self) -> int | None:
        """The shown cohort's round, or None if the ends were read in different rounds and cannot be compared."""
        return self.transmitter.round if self.transmitter.round == self.receiver.round else None

    @property
    def parted(self) -> bool:
        """Whether the mirrors are known to differ."""
        return self.round is not None and self.transmitter.digest != self.receiver.digest

    def spoiled_frame(self) -> int | None:
        """Return the number of a frame for which the ends have heard different symbols, if both tell of one."""
        for ours in (self.transmitter.open, self.transmitter.ended):
            theirs = self.receiver.frame(ours.number) if ours and ours.number is not None else None
            if ours and theirs and ours.heard != theirs.heard:
                return ours.number
        return None
