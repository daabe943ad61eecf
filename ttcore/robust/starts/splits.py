"""What the starts of all trains share: each carriage's core, split into a term a component."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttcore._linalg import Array, svd
from ttcore._tt import Cores, right_orthogonalise
from ttcore.robust.linalg.cores import Bases, project, truncate
from ttcore.robust.noise.spectra import Spectra

NO_BOND = 1e-13
"""A bond's singular value below this is rounding, and its direction is dropped."""


def leading_cores(spectra: Spectra, ranks: Sequence[int]) -> tuple[Cores, Cores, Bases]:
    """Project the train on each carriage's leading subspaces, and cut its bonds to the ranks.

    Returns the right-orthonormal cores, their centres, and the bases of the subspaces.
    """
    bases = spectra.subspaces(ranks)
    inside = right_orthogonalise(project(spectra.cores, bases))
    cores, centres, _ = truncate(
        inside, lambda j, values, _: min(*ranks[j : j + 2], int(np.count_nonzero(values > NO_BOND)))
    )
    return cores, centres, bases


class Split(NamedTuple):
    """A core as Σᵢ sizes[i] · left[i] ⊗ (component i on the free legs) ⊗ right[i].

    `duals` is the pseudoinverse of the components, so its row i picks term i out of the core.
    """

    duals: Array
    left: Array
    sizes: Array
    right: Array

    @classmethod
    def of(cls, centre: Array, duals: Array) -> "Split":
        u, values, vt = svd((duals @ centre).swapaxes(0, 1))
        return cls(duals, u[:, :, 0], values[:, 0], vt[:, 0])

    def messages(self) -> Array:
        """Row i is term i's vector on the right bond: sizes[i] · right[i]."""
        return np.asarray(self.sizes[:, None] * self.right)

    def received(self, core: Array) -> Array:
        """Column i is term i's vector on the left bond of the right-orthonormal `core`."""
        return np.asarray((self.duals @ core * self.right).sum(axis=2))
