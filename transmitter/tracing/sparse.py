"""The trace of sparse feedback with hard decisions shows which symbols were flipped, and each change of design p."""

from collections.abc import Iterator

from common.code.bits import Bits, as_text
from common.code.parameters import Code
from common.code.pool import History
from common.code.sparse.frame import SparseFrame, Step
from common.link.inspection.sparse import rebuild
from transmitter.tracing.increments import IncrementTrace
from transmitter.tracing.text import paragraph


class SparseTrace(IncrementTrace[Step]):
    """Tells a frame in which every symbol counts the same."""

    level_key = (
        "All messages start on level 0. A message falls one level for each symbol that arrives otherwise than it would "
        "have sent it. All messages on a level have the same posterior, so both ends need only count them."
    )
    length_reason = "One symbol more would be expected to waste more than the slack."

    def __init__(self, code: Code, history: History, message: Bits) -> None:
        super().__init__(code, history, message)
        self._first_p = self._told_p = history.designs[0][1]

    def rebuild(self, message: Bits | None) -> tuple[SparseFrame, Iterator[Step]]:
        return rebuild(self.code, self.history, message)

    def parameters(self) -> str:
        return f"design p = {self._first_p:g}"

    def costs(self, step: Step) -> list[int]:
        return [1] * len(step.heard)

    def arrival(self, step: Step, sent: Bits) -> list[str]:
        lines = [f"  sent      {as_text(sent)}", f"  received  {as_text(step.heard)}"]
        if marks := "".join(" ^"[flip] for flip in (sent ^ step.heard).tolist()).rstrip():
            lines.append(f"  flipped   {marks}")
        if step.p != self._told_p:
            self._told_p = step.p
            change = f"The receiver now takes p for {step.p:g}, and renumbers the levels to keep their posteriors."
            lines.append(paragraph(change, indent=2))
        return lines
