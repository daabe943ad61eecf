"""How columns are named to a reader."""

from collections.abc import Mapping

from ttcore.render import text

PARAMETERS = {
    "sigma": "noise level σ",
    "n": "size n",
    "m": "rows m",
    "d": "hidden dimension d",
    "length": "carriages L",
    "samples": "samples N",
    "spread": "spread of the weights",
}

QUANTITIES = {
    "error": "relative error",
    "error_clean": "error against the clean tensor",
    "vector_error": "vector error",
    "weight_error": "weight error",
    "actual_error": "actual vector error",
    "predicted_error": "predicted vector error",
    "total_variation": "total variation from the truth",
    "seconds": "time (s)",
    "successes": "success rate",
    "answered": "share of trials with an answer",
    "solved": "share of trials solved",
    "at_floor": "share at the noise floor",
    "ranks_right": "share with the right ranks",
    "undetermined": "share with undetermined factors",
    "noise_unconfirmed": "share with an unconfirmed noise level",
    "orthogonality_defect": "defect of orthogonality",
    "product_error": "error of the product",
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
    "no_replicates": "no replicates",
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
"""Short table headings. Any other score is headed by its name, with spaces for underscores."""

TEX = {"sigma": r"$\sigma$", "n": "$n$", "m": "$m$", "d": "$d$", "orthogonal": "orth."}


def axis(key: str) -> str:
    """The axis label for a parameter."""
    return PARAMETERS.get(key, key.replace("_", " "))


def symbol(key: str) -> str:
    """A parameter's short name for a reader: its symbol, or its words with spaces."""
    return SYMBOLS.get(key, key.replace("_", " "))


def setting(key: str, value: object, heading: str | None = None) -> str:
    """A parameter with its value in words, such as "σ = 1e-3" or "non-orthogonal"."""
    name = heading or symbol(key)
    if isinstance(value, bool):
        return name if value else f"non-{name}"
    return f"{name} = {text.parameter(value)}"


def settings(values: Mapping[str, object]) -> str:
    """Several parameters with their values, such as "n = 5, σ = 1e-3"."""
    return ", ".join(setting(key, value) for key, value in values.items())
