"""Keeping each trial's answer, for `keep_fits`."""

from pathlib import Path
from typing import Any

import numpy as np

from ttcore._formats.saved import is_result, write
from ttcore.experiments.cells import Series
from ttcore.experiments.problems._answers import to_numpy


def fit_path(output: str | Path, series: Series, code: str, trial: int) -> Path:
    return Path(output, "_fits", series.cell.key, f"{series.method.key}.{code}.{trial}.npz")


def keep_fit(path: Path, answer: Any) -> bool:
    """A foreign answer is kept as its dense array. False if it has none: nothing is pickled."""
    if not is_result(answer):
        try:
            answer = to_numpy(answer.to_tensor() if hasattr(answer, "to_tensor") else answer)
        except Exception:  # any of the user's code, whose trial has its row all the same
            return False
        if not np.can_cast(answer.dtype, float):
            return False
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        write(path, answer)
    except TypeError:  # a result that the user filled with something else than real arrays
        return False
    return True
