"""Algorithms 1 and 2 with the true ranks in every step, to test whether ranks make them fail."""

import sys
from contextlib import suppress

import ttcore
from ttcore._linalg import Array, Generator
from ttcore.paper._length_two import PSD_DRAWS


def solve(
    tensor: Array, ranks: list[int], orthogonal: bool, rng: Generator
) -> ttcore.TrainFit[ttcore.SymmetricTrain]:
    """Run the paper's algorithm, with the PSD test on the r largest eigenvalues alone.

    Given only `ranks`, Algorithm 1 would still test the other eigenvalues, which are noise. A huge
    `cutoff` turns that test off. Whitening then refuses a draw if it must keep a negative
    eigenvalue, and we draw again as often as the algorithm would.
    """
    options = {"cutoff": sys.float_info.max}
    for _ in range(PSD_DRAWS):
        with suppress(ttcore.DecompositionError):
            return ttcore.decompose_symmetric(
                tensor, ranks=ranks, orthogonal=orthogonal, method="paper", rng=rng, options=options
            )
    raise ttcore.DecompositionError(f"no answer in {PSD_DRAWS} draws, with the true ranks")
