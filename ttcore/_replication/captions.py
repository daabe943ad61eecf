"""The paper's own figures and tables: their names here, their numbers there, and their captions."""

COMPARISON_FIGURE, FIGURE_6 = "published_against_ours", "square_dodd_runtime_and_error"

DIAGRAMS = {
    "diagram_length_2": "The carriages (a) and (b) contract to a train of length 2, (c).",
    "diagram_length_3": "A third carriage (a) joins it, to give a train of length 3, (b).",
    "diagram_symmetric": "The train of two symmetric carriages that Algorithm 1 decomposes.",
    "diagram_hidden_variables": "The graphical model of that train. Grey variables are observed, "
    "and each is labelled with its number of values.",
    "diagram_hypercontraction": "Tensor hypercontraction: three matrices between two carriages.",
}
"""Figures 1 to 5, in order."""

NUMBERS = {name: number for number, name in enumerate(DIAGRAMS, start=1)} | {
    FIGURE_6: 6,
    "square_dodd_iterations_n3": 7,
    "square_dodd_iterations_n10": 8,
}

_HISTOGRAM = (
    "Iterations until convergence on {{trials}} matrices of size {size}. Any runs that hit the "
    "limit on iterations are hatched."
)

_CAPTIONS = DIAGRAMS | {
    FIGURE_6: "(a) The time of each square algorithm: a geometric mean over {trials} matrices, "
    "with its 95% interval within this one run. (b) The error after each call of Algorithm 5, in "
    "one run of Algorithm 6 on a Gaussian matrix.",
    "square_dodd_iterations_n3": _HISTOGRAM.format(size=3),
    "square_dodd_iterations_n10": _HISTOGRAM.format(size=10),
}

TABLE = (
    "Each of our cells has {trials} trials, and each published one 100. An error is the geometric "
    "mean over the trials that gave an answer. A time is an arithmetic mean, from another machine "
    "than the published one."
)


def figure_caption(name: str, trials: int) -> str:
    """The caption of one of the paper's figures, where each square cell has so many `trials`."""
    return _CAPTIONS[name].format(trials=trials)
