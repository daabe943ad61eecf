"""Sparing the pipeline's processes the garbage collections that find nothing."""

import atexit
import gc

COLLECTION_THRESHOLD = 100_000
"""Allocations between garbage collections. Python's default of 700 slows a large import."""


def collect_rarely() -> None:
    """Stop searching the imported modules for garbage, both as they load and at the exit.

    The searches are a quarter of a short job's time. A worker keeps them, since it runs the user's
    code as that would run alone.
    """
    gc.freeze()
    gc.set_threshold(COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)
