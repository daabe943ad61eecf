"""Estimating and printing the time that a sweep has left."""


def seconds_left(expected: float, expected_so_far: float, taken_so_far: float) -> float:
    """The time for work that is `expected` to take so long, going by the work done so far.

    That work was expected to take `expected_so_far`, and took `taken_so_far`.
    """
    return expected * taken_so_far / expected_so_far if expected_so_far else expected


def duration(seconds: float) -> str:
    """A rounded time such as "90 s" or "3 h", in the largest unit of which it has at least two."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s" if seconds else "-"
