"""The `callback` of a user's method: it scores each iterate, with the trial's clock stopped."""

import json
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

from ttcore.experiments.problem import Scores
from ttcore.experiments.running.scores import warn_once

COLUMN = "_iterates"
"""The curve's column in trials.csv.

It holds JSON: a list for `iteration`, for `seconds` and for each real score.
"""

SCORE_ALL_UP_TO = 100
"""The first 100 iterates are all scored. Later ones are 1% apart, which is as fine as a figure."""


class Iterates:
    """A trial's clock and its convergence curve.

    Parameters
    ----------
    score : callable
        Returns the scores of an iterate, as it does for the answer.
    kinds : mapping of str to type
        The type of each score. The curve holds the real ones.
    on_pause : callable
        Called after an iterate is scored, with the seconds for which the clock was stopped.
    """

    def __init__(
        self,
        score: Callable[[Any], Scores],
        kinds: Mapping[str, type],
        on_pause: Callable[[float], None],
    ) -> None:
        self._score, self._on_pause = score, on_pause
        self._names = ["error", *(name for name, kind in kinds.items() if kind is float)]
        self._points: list[dict[str, float]] = []
        self._count, self._next_scored = 0, 1
        self.start_clock()

    def start_clock(self) -> None:
        self._started = time.perf_counter()

    def seconds(self) -> float:
        """The time since `start_clock`, less the time spent scoring iterates."""
        return time.perf_counter() - self._started

    def callback(self, iterate: Any = None, *ignored: Any, **also_ignored: Any) -> None:
        """Count an iterate, and score it if one is due.

        Further arguments are ignored, so that this can be handed on to a library's solver.
        """
        self._count += 1
        if self._count < self._next_scored:
            return
        self._next_scored = self._count + 1 + self._count // SCORE_ALL_UP_TO
        wait_for(iterate)
        seconds = self.seconds()
        try:
            self._add_point(self._score(iterate), seconds)
        except Exception as error:  # the answer may still be good
            warn_once(
                "An iterate that was passed to `callback` could not be scored, and is left out "
                f"of the convergence curve: {error}"
            )
        pause = self.seconds() - seconds
        self._started += pause  # as if the clock had started that much later
        self._on_pause(pause)

    def column(self, row: Scores) -> Scores:
        """The curve's entry for a trial's row, ending at the answer. Empty if no iterates came."""
        if not self._points:
            return {}
        self._add_point(row, row["seconds"])
        names = dict.fromkeys(name for point in self._points for name in point)
        curve = {name: [point.get(name) for point in self._points] for name in names}
        return {COLUMN: json.dumps(curve, separators=(",", ":"))}

    def _add_point(self, scores: Scores, seconds: float) -> None:
        values = {name: scores[name] for name in self._names if scores.get(name) is not None}
        values["seconds"] = seconds
        rounded = {name: float(f"{float(value):.6g}") for name, value in values.items()}
        self._points.append({"iteration": self._count, **rounded})


def wait_for(result: object) -> None:
    """Wait until a JAX result is computed, since JAX returns before it has finished."""
    if jax := sys.modules.get("jax"):
        jax.block_until_ready(result)
