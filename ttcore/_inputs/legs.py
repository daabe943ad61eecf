"""Checking the argument `legs`: the number of free modes of the carriages at a train's ends."""

import numbers

from ttcore._inputs import arguments as check


def read_legs(legs: object, shape: tuple[int, ...], method: str, edges: int = 1) -> tuple[int, ...]:
    """The free modes of a train's ends, or of a single carriage. A bare k stands for (k,)."""
    if len(shape) < 3:
        raise ValueError(f"the tensor must have order 3 or more, not shape {shape}")
    if legs is None and edges == 1:
        return 2, 2
    legs = (legs,) if isinstance(legs, numbers.Integral) else legs
    if not isinstance(legs, tuple | list) or len(legs) != 1:
        return _read_pair(legs, shape, method, edges)
    order = check.read_count(legs[0], "the legs of a single carriage", least=3)
    if order != len(shape):
        raise ValueError(
            f"legs = ({order},) makes a tensor of order {order}, but the input has shape {shape}"
        )
    if edges != 1:
        raise ValueError("a single carriage has no neighbour, and so takes no edges: omit edges=")
    if method == "paper" and order > 3:
        raise ValueError(
            "the paper gives no algorithm for a single carriage with more than 3 legs (free "
            "modes): use method='robust'"
        )
    return (order,)


def _read_pair(legs: object, shape: tuple[int, ...], method: str, edges: int) -> tuple[int, int]:
    """Check `legs` for a train of two carriages, and return each one's number of free modes."""
    legs = (2, 2) if legs is None else legs
    if not isinstance(legs, tuple | list) or len(legs) != 2:
        raise ValueError(
            "legs must be a pair (k1, k2) for two carriages, or one number for a single carriage, "
            f"not {legs!r}"
        )
    first, second = (check.read_count(count, "each of legs", least=2) for count in legs)
    if first + second != len(shape):
        raise ValueError(
            f"two carriages with legs = ({first}, {second}) make a tensor of order "
            f"{first + second}, but the input has shape {shape}"
        )
    if method == "paper" and (first, second, edges) != (2, 2, 1):
        raise ValueError(
            "the paper gives no algorithm for other legs or edges than legs = (2, 2) and edges = "
            "1: use method='robust'"
        )
    return first, second
