"""How columns are named to a reader."""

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
    "power": "power it.",
    "one_pass": "one pass",
    "sinkhorn": "Sinkhorn",
    "procrustes": "Procrustes",
    "tt_svd": "TT-SVD",
    "lowdin": "Löwdin",
    "single_slice": "single slice",
}

SYMBOLS = {"sigma": "σ"}

HEADINGS = {"answered": "ans.", "successes": "succ.", "total_variation": "TV", "seconds": "ms"}
"""Short, for tables. Any other is its name with spaces."""
