"""The reproduction's figures and tables: their names, their numbers in the paper, and captions."""

COMPARISON_FIGURE, FIGURE_6 = "published_against_ours", "square_dodd_runtime_and_error"

DIAGRAMS = {
    "diagram_length_2": "The carriages (a) and (b) contract to a train of length 2, (c).",
    "diagram_length_3": "A third carriage (a) extends Figure 1 to a train of length 3, (b).",
    "diagram_symmetric": "The train of two symmetric carriages that Algorithm 1 decomposes.",
    "diagram_hidden_variables": "The graphical model of the train in Figure 3. Grey variables are "
    "observed, and each is labelled with its number of values.",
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

COMPARISON = (
    "Each row is one cell of the paper's tables. A published number agrees with ours if its mark "
    "lies on the blue bar, which is our 99% prediction interval, or if both errors are negligible. "
    "On the left, the errors are divided by ours, so 1 means that they are equal. A thin green bar "
    "is our interval from a second run, with a change that may explain a difference."
)

TABLE = (
    "We ran {trials} trials in each cell, and the paper ran 100. Each error is a geometric mean "
    "over the trials that gave an answer. Any times are arithmetic means, and are not judged, "
    "since ours come from a different machine. A row differs if any of its numbers does."
)

_NOISY_ERROR = (
    "The error against the noisy input, as the noise grows. A fit that leaves only the noise has "
    "an error of about σ."
)
_CROSSES = " The crosses are the published values."
_NOISE_LEFT = (
    "The error against the noiseless tensor, divided by the noise level. Further left is better: "
    "the input itself is at 1, and the short vertical marks are the least error that the noise "
    "allows."
)

GUIDES = {
    "table1": _NOISY_ERROR + _CROSSES,
    "table2": _NOISY_ERROR + _CROSSES,
    "table3": "The share of matrices that each method decomposes, as the size d of the orthogonal "
    "factor grows. An exact matrix is built to have a DODD of that size, and a non-exact one is "
    "Gaussian, so it may have none." + _CROSSES,
    "square_dodd_runtime": "The time to decompose an n × n matrix, for the paper's two algorithms "
    "and for the robust method.",
    "procrustes_trajectory": "Algorithm 6 on a Gaussian matrix, which has no exact DODD. The curve "
    "is flat where the algorithm has stopped improving.",
    "noise": "The error against the noiseless tensor, as the noise grows. The dotted line is the "
    "statistical limit, which is the least error that the noise allows. TT-SVD is told the ranks.",
    "noise_limit": "The errors of the previous figure, divided by the statistical limit. A method "
    "at 1 is as accurate as the noise allows.",
    "noise_models": "How often the robust method finds the true ranks, under each kind of noise.",
    "beyond": _NOISE_LEFT,
    "length": "The time to decompose a train of L carriages. A curve that is parallel to the "
    "dashed line has a time proportional to L.",
    "odeco": _NOISY_ERROR,
    "smallest_d": "A bright tile means that most Gaussian matrices of that size were decomposed "
    "with an orthogonal factor of size at most d. Almost no matrix has a DODD below the orange "
    "line, since there are too few parameters there.",
    "higher_order": _NOISE_LEFT,
    "moments": "Each point is one trial: the actual error of the fitted vectors, against the "
    "standard error that the fit reports. The standard errors are accurate if the points scatter "
    "around the dotted line.",
    "latent": "The distance from the true distribution, for the fitted model (robust) and for the "
    "raw frequencies of the samples. The dashed line falls as 1 / √N.",
    "thc_molecules": "The error of orthogonal tensor hypercontraction (THC) on the two-electron "
    "integrals of two molecules. “Single slice” is the method that the paper proposes, and "
    "“Löwdin” uses the Löwdin orbitals as the vectors.",
}
"""How to read each figure of the default config. These state no result, since a run may differ."""


def figure_caption(name: str, trials: int) -> str:
    """The caption of one of the paper's figures, where each square cell has so many `trials`."""
    return _CAPTIONS[name].format(trials=trials)
