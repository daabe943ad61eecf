"""Keeping each trial's answer, for `keep_fits`."""

from pathlib import Path
from typing import Any

import numpy as np

from ttcore._formats.saved import is_result, write
from ttcore.experiments.cells import Series
from ttcore.experiments.problems._answers import to_numpy
from ttcore.experiments.running.store import Origin


def fit_path(output: str | Path, series: Series, origin: Origin, trial: int) -> Path:
    """The file that holds one trial's answer. A rerun's answers do not overwrite earlier ones."""
    made_by = f"{origin.code}-{origin.rerun}" if origin.rerun else origin.code
    return Path(output, "_fits", series.cell.key, f"{series.method.key}.{made_by}.{trial}.npz")


def keep_fit(path: Path, answer: Any) -> bool:
    """Save an answer, and return whether that was possible without pickling.

    An answer that is not one of ttcore's results is saved as its dense array.
    """
    if not is_result(answer):
        try:
            answer = to_numpy(answer.to_tensor() if hasattr(answer, "to_tensor") else answer)
        except Exception:  # the user's code may raise anything, and the trial still gets its row
            return False
        if not np.can_cast(answer.dtype, float):
            return False
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        write(path, answer)
    except TypeError:  # a result that the user filled with something other than real arrays
        return False
    return True
