"""Starts that are exact on exact input, before any refinement."""

import numpy as np
import pytest
from truth import frame, match, plant, symmetric_tensor

from ttcore._inputs.arrays import read_array
from ttcore.robust.models.symmetric import Symmetric
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.starts.completion import completed_vectors


def test_commuting_slices_fix_what_a_neighbour_does_not_reach(rng):
    x, neighbour = frame(rng, 3, 3), rng.standard_normal((3, 2))
    slices = np.einsum("ai,bi,ik->abk", x, x, rng.standard_normal((3, 3)))
    rows = np.einsum("l,al,abk->lbk", rng.uniform(1, 2, 2), neighbour, slices)
    assert match(x, completed_vectors(rows, neighbour, rng))[-1] < 1e-10


@pytest.mark.parametrize("ranks", [(1, 3, 3), (3, 3, 1), (2, 4, 3), (3, 4, 2), (1, 2, 3, 3)])
def test_an_inner_carriage_is_completed_from_its_wider_side(rng, ranks):
    weights, vectors = plant(rng, 5, ranks)
    data = read_array(symmetric_tensor(weights, vectors), "tensor")
    kind = Symmetric.of(data.shape, (2, 2), 1, True, rng)
    chain, _ = kind.start(Bonds(data, kind.layout, None, rng).spectra, ranks, False)
    for planted, carriage in zip(vectors, chain, strict=True):
        assert match(planted, carriage.factors[0])[-1] < 1e-8
