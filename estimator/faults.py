"""The things that feeds do wrong. Each is counted under its name."""

from enum import StrEnum


class Fault(StrEnum):
    """In the order in which an event meets the rules."""

    DUPLICATE = "duplicate"  # seen.py: a known id, or known content
    FAR_AHEAD = "far_ahead"  # clock.py: dated far past the present, and not confirmed yet
    CLOCK_SET_BACK = "clock_set_back"  # record.py: the present had run ahead of the truth
    TOO_LATE = "too_late"  # estimator.py: older than anything that it could change
    AMBIGUOUS = "ambiguous"  # estimator.py: at a shared id, with no train's way to tell by
    TURNED_SHORT = "turned_short"  # short_turns.py: on the way back, and not by the terminal
    RENAMED = "renamed"  # identity.py: a new id where a known train was due
    SWAPPED = "swapped"  # identity.py: a known id where another train was due
    JUMPED = "jumped"  # tracker.py: a move that no train could run
    REPEATED = "repeated"  # trail.py, shunting.py: a second arrival or departure in one stay
    OUT_OF_ORDER = "out_of_order"  # trail.py: its time contradicts the train's other reports
    LONG_GAP = "long_gap"  # samples.py: too long unseen to teach any segment
    WRONG_BRANCH = "wrong_branch"  # fleet.py: took the branch that was not next
    UNKNOWN_BRANCH = "unknown_branch"  # tracker.py: a hint that names no part of the line
    CROWDED_OUT = "crowded_out"  # estimator.py: over the limit of trains, and least likely real
    STABLED = "stabled"  # presence.py: a silent train at a terminal was taken off the count
    EXPIRED = "expired"  # presence.py: a silent train elsewhere was taken off the count
