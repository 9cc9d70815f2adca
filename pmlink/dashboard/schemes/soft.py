"""A frame with soft decisions: increments as under sparse feedback, but each symbol counts by its reliability."""

from pmlink.dashboard.schemes.base import Scene
from pmlink.dashboard.schemes.increments import IncrementView

# Below this reliability a symbol is wrong more than one time in ten.
_LEAST_SURE = 5


class SoftView(IncrementView):
    """The symbols that the receiver was unsure of are drawn pale."""

    key = IncrementView.key + " Pale means unsure."
    effect_of_mismatch = "A mismatch lowers a message by that symbol’s reliability."

    def received_style(self, scene: Scene, position: int) -> str:
        # The strip and the record of reliabilities both end at the scene's last symbol.
        reliabilities, back = scene.reliabilities, scene.symbols - position
        return "unsure" if 0 < back <= len(reliabilities) and reliabilities[-back] < _LEAST_SURE else ""
