"""Numbers as a dispatcher would say them."""

_WORDS = ("no", "one", "two", "three", "four", "five", "six")


def number(count: int) -> str:
    return _WORDS[count] if count < len(_WORDS) else str(count)


def count_trains(count: int) -> str:
    return f"{number(count)} train{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
