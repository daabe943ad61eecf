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

MEANINGS = {
    "answered": "The number of trials in which the method gave an answer, good or bad",
    "successes": "The number of trials that the method itself reported as a success. For a method "
    "that reports no verdict, it is the number of trials that fit to within the noise.",
    "solved": "The number of trials that meet the experiment's own criterion for being solved",
    "at_floor": "The number of trials whose error is at most 1.05 times the noise, or 1e-10",
    "ranks_right": "The number of trials in which the method found the true ranks",
    "error": "The relative error of the answer. For a train or a network, it is measured against "
    "the input, including its noise. For a DODD, it is the larger of that error and the defect of "
    "orthogonality.",
    "error_clean": "The relative error against the tensor before noise was added",
    "limit": "The statistical limit: the least error against the noiseless tensor that the noise "
    "allows",
    "vector_error": "The largest distance between a true unit vector and its estimate",
    "actual_error": "The root mean square distance between the true vectors and their estimates",
    "predicted_error": "The root mean square of the standard errors that the fit reports for its "
    "vectors",
    "orthogonality_defect": "How far a DODD's factor Q is from orthogonal: ‖QQᵀ − I‖ / ‖I‖",
    "product_error": "The relative error with which a DODD's factors reproduce the matrix",
    "d_found": "The size d of the orthogonal factor that the method found, as a median",
    "total_variation": "The total variation distance from the true distribution",
    "g_squared": "The likelihood-ratio statistic for the model's fit to a table of counts",
    "dof": "The degrees of freedom of the likelihood-ratio test",
    "p_value": "The p-value of the likelihood-ratio test. A small value rejects the model.",
    "seconds": "The time of one trial in milliseconds, as an arithmetic mean",
}
"""What each score means, for the key in a report."""

TEX = {"sigma": r"$\sigma$", "n": "$n$", "m": "$m$", "d": "$d$", "orthogonal": "orth."}


def axis(key: str) -> str:
    """The axis label for a parameter."""
    return PARAMETERS.get(key, key.replace("_", " "))


def heading(score: str) -> str:
    """The table heading for a score."""
    return HEADINGS.get(score, score.replace("_", " "))


def symbol(key: str) -> str:
    """A parameter's short name for a reader: its symbol, or its words with spaces."""
    return SYMBOLS.get(key, key.replace("_", " "))


def setting(key: str, value: object, title: str | None = None) -> str:
    """A parameter with its value in words, such as "σ = 1e-3" or "non-orthogonal"."""
    name = title or symbol(key)
    if isinstance(value, bool):
        return name if value else f"non-{name}"
    return f"{name} = {text.parameter(value)}"


def settings(values: Mapping[str, object]) -> str:
    """Several parameters with their values, such as "n = 5, σ = 1e-3"."""
    return ", ".join(setting(key, value) for key, value in values.items())
