"""Groups with late entry: what is assumed about how they came to be seen, in words and as a doubt."""

from ..data.containers import Data
from ..flags import Flags, by_code, data as doubts
from .design import Design
from .schemes import scheme_of


def truncation_note(data: Data, design: Design | None) -> str:
    """Return the assumption, or nothing unless there are both groups and whole lives that entered late."""
    scheme = scheme_of(data)
    if not (design and design.groupings and data.count[scheme.at_risk.late & scheme.lives.starts].any()):
        return ""
    if design.truncation == "group":
        return "Truncation by group: a group was seen only if all its members reached entry."
    return "Truncation by unit: a failure before entry loses that unit, and never its group."


def truncation_flags(data: Data, design: Design | None) -> Flags:
    """Flag the assumption until the user has chosen it."""
    is_open = design and not design.truncation and truncation_note(data, design)
    return by_code(doubts.truncation()) if is_open else {}
