"""The limits that end a trial, as the trial's message states them.

The message is all that trials.csv keeps of a limit, so its wording is part of that file's format.
Only this module writes or reads it.
"""

from typing import Literal, TypeAlias

Limit: TypeAlias = Literal["trial_seconds", "mem_mb"]

_WORDS: dict[Limit, str] = {
    "trial_seconds": "no answer within trial_seconds = ",
    "mem_mb": "out of memory, in a job with mem_mb = ",
}


def limit_message(limit: Limit, value: float) -> str:
    """The message of a trial that exceeded this value of the limit."""
    return _WORDS[limit] + (str(value) if limit == "mem_mb" else f"{value:g}")


def limit_hit(message: str, limit: Limit) -> float | None:
    """The value of the limit that a message states, or None if it does not state that limit."""
    _, _, rest = message.partition(_WORDS[limit])
    try:
        return float(rest.split()[0])
    except (IndexError, ValueError):
        return None


def was_raised(message: str, limit: Limit, value: float) -> bool:
    """Whether a message states the limit, and `value` now allows more than it did then."""
    then = limit_hit(message, limit)
    now = limit_hit(limit_message(limit, value), limit)  # rounded in the same way
    return then is not None and now is not None and now > then
