"""What a train's silence says about when it will report."""

from math import exp, log1p

from estimator.learning.usual_times import allowance_s

# A train is late, and not just noisy, once its report is this overdue.
GRACE_S = 8.0
# The longer a delay has lasted, the longer it is likely to go on.
LEAST_LINGER_S = 35.0
LONGEST_LINGER_S = 240.0
_TAIL_SPREADS = 12


def overdue_s(past_due_s: float, spread_s: float) -> float:
    """By how much a report is later than those of other trains have been."""
    return max(0.0, past_due_s - allowance_s(spread_s)) if past_due_s > 0 else 0.0


def stalled_s(past_due_s: float, spread_s: float) -> float:
    """The same as `likely_s`, for a train that is late beyond doubt; 0 for any other."""
    if past_due_s <= GRACE_S or past_due_s <= allowance_s(spread_s):
        return 0.0
    return past_due_s + min(max(past_due_s, LEAST_LINGER_S), LONGEST_LINGER_S)


def likely_s(past_due_s: float, spread_s: float) -> float:
    """From its due time to a report that has not come yet: the median of what is left possible.

    Most times lie close to the usual one, as in a logistic distribution; late ones have a tail.
    """
    tail_s = min(max(past_due_s, 0.0), _TAIL_SPREADS * spread_s, LONGEST_LINGER_S)
    scale_s = spread_s / 2
    if abs(past_due_s) >= 20 * scale_s:
        return max(past_due_s, 0.0) + tail_s
    return scale_s * log1p(2 * exp(past_due_s / scale_s)) + tail_s
