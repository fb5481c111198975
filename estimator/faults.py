"""The things that feeds do wrong. Each is counted under its name."""

from enum import StrEnum


class Fault(StrEnum):
    """In the order in which an event meets the rules."""

    DUPLICATE = "duplicate"  # seen.py: a known id, or known content
    FAR_AHEAD = "far_ahead"  # clock.py: dated far past the present, and not confirmed yet
    TOO_LATE = "too_late"  # estimator.py: older than anything that it could change
    RENAMED = "renamed"  # tracker.py: a new id where a known train was due
    SWAPPED = "swapped"  # tracker.py: a known id where another train was due
    JUMPED = "jumped"  # tracker.py: a move that no train could run, as after a short turn
    REPEATED = "repeated"  # trail.py: a second arrival or departure in one stay
    OUT_OF_ORDER = "out_of_order"  # trail.py: its time contradicts the train's other reports
    LONG_GAP = "long_gap"  # learning.py: too long unseen to teach any segment
    WRONG_BRANCH = "wrong_branch"  # fleet.py: took the branch that was not next
    EXPIRED = "expired"  # estimator.py: a silent train was taken off the count
