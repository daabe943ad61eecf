"""How columns are named to a reader."""

from typing import Any

from ttcore.render import text

PARAMETERS = {
    "sigma": "noise level σ",
    "n": "size n",
    "m": "rows m",
    "d": "hidden dimension d",
    "length": "carriages L",
    "samples": "samples N",
}

QUANTITIES = {
    "error": "relative error",
    "error_clean": "error against the clean tensor",
    "vector_error": "vector error",
    "total_variation": "total variation from the truth",
    "seconds": "time (s)",
    "successes": "success rate",
    "answered": "share answered",
    "solved": "share solved",
    "at_floor": "share at the noise floor",
    "ranks_right": "share with the right ranks",
    "d_found": "d found",
    "bond_found": "bond found",
}

METHODS = {
    "pot": "POT",
    "checked": "POT, checked",
    "joint": "joint diag.",
    "power": "power it.",
    "one_pass": "one pass",
    "sinkhorn": "Sinkhorn",
    "procrustes": "Procrustes",
    "tt_svd": "TT-SVD",
    "lowdin": "Löwdin",
    "single_slice": "single slice",
}

SYMBOLS = {"sigma": "σ"}

HEADINGS = {
    "answered": "ans.",
    "successes": "succ.",
    "total_variation": "TV",
    "seconds": "ms",
    "g_squared": "G²",
    "p_value": "p",
}
"""Short, for tables. Any other is its name with spaces."""

TEX = {"sigma": r"$\sigma$", "n": "$n$", "m": "$m$", "d": "$d$", "orthogonal": "orth."}


def axis(key: str) -> str:
    return PARAMETERS.get(key, key.replace("_", " "))


def setting(key: str, value: Any) -> str:
    """Such as "σ = 1e-3" or "non-orthogonal"."""
    name = SYMBOLS.get(key, key.replace("_", " "))
    if isinstance(value, bool):
        return name if value else f"non-{name}"
    return f"{name} = {text.parameter(value)}"
