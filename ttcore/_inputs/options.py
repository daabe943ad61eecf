"""Which options each method takes. Their defaults stand beside the algorithms, in `paper/`."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ttcore._inputs.arguments import is_real, read_count, read_flag

_OPTION_NAMES = {
    ("symmetric", "paper"): ("psd_draws", "cutoff", "sweep_to_end", "complex_vectors"),
    ("odeco", "paper"): ("cutoff", "learning_rate", "max_iterations"),
    ("dodd", "paper"): ("learning_rate", "max_iterations", "rows_first", "passes"),
    ("dodd", "procrustes"): ("max_iterations", "rows_first", "passes"),
    ("dodd", "sinkhorn"): ("max_iterations", "late_stop", "rows_first"),
}


def read_options(value: object, model: str, method: str) -> dict[str, Any]:
    """Check `options=` against the names and values that this model's method takes."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise ValueError(f"options must be a dict, not {value!r}")
    taken = _OPTION_NAMES.get((model, method), ())
    for name in value:
        if name not in taken:
            valid = ", ".join(taken) or "none"
            raise ValueError(f"unknown option {name!r}: method {method!r} takes {valid}")
    return {name: _READERS[name](each, name) for name, each in value.items()}


def _read_non_negative(value: Any, name: str) -> float:
    if not is_real(value) or not 0 <= value < math.inf:
        raise ValueError(f"{name} must be a number of at least 0, not {value!r}")
    return float(value)


_READERS: dict[str, Callable[[Any, str], Any]] = {
    "psd_draws": read_count,
    "cutoff": _read_non_negative,
    "sweep_to_end": read_flag,
    "complex_vectors": read_flag,
    "late_stop": read_flag,
    "rows_first": read_flag,
    "passes": read_count,
    "learning_rate": read_count,
    "max_iterations": read_count,
}
