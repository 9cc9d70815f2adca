"""The place where the page chooses how to show a scheme."""

from common.link.inspection.answer import FrameAnswer
from pmlink.dashboard.schemes.base import SchemeView
from pmlink.dashboard.schemes.full import FullView
from pmlink.dashboard.schemes.soft import SoftView
from pmlink.dashboard.schemes.sparse import SparseView

_VIEWS: dict[str, SchemeView] = {"full": FullView(), "sparse": SparseView(), "soft": SoftView()}


def view_for(answer: FrameAnswer) -> SchemeView:
    """Return the view of an end's scheme. Other releases may name none that we know, so their feedback decides."""
    return _VIEWS.get(answer.scheme) or _VIEWS.get(answer.feedback) or _VIEWS["full"]
