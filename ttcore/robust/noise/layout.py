"""How a tensor's modes are grouped into sites, one for each carriage."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ttcore._caching import cached_property
from ttcore._linalg import Array, consecutive_slices


@dataclass(frozen=True)
class Layout:
    """The free modes of each carriage, which together are its *site*.

    `sites[j]` holds the sizes of carriage j's free modes. If the layout is `symmetric`, so is a
    clean tensor in the modes of each site, which then have one size.
    """

    sites: tuple[tuple[int, ...], ...]
    symmetric: bool

    @classmethod
    def of(cls, shape: tuple[int, ...], modes: tuple[int, ...], *, symmetric: bool) -> "Layout":
        """The layout that gives site j the next `modes[j]` modes of this shape."""
        return cls(tuple(tuple(shape[site]) for site in consecutive_slices(modes)), symmetric)

    @cached_property
    def sizes(self) -> list[int]:
        """The number of entries in each site."""
        return [math.prod(site) for site in self.sites]

    @cached_property
    def dimensions(self) -> list[int]:
        """The dimension of the space that each site of a clean train lies in."""
        if not self.symmetric:
            return self.sizes
        return [math.comb(site[0] + len(site) - 1, len(site)) for site in self.sites]

    @cached_property
    def largest_ranks(self) -> list[int]:
        return [min(site) for site in self.sites]

    @cached_property
    def groups(self) -> "Layout":
        """The layout whose sites are the groups of modes that share their vectors."""
        if self.symmetric:
            return self
        return Layout(tuple((n,) for site in self.sites for n in site), symmetric=True)

    def orbits(self, j: int) -> Array:
        """For each entry of site j, the position of the first entry that symmetry ties to it."""
        return _orbits(self.sites[j], self.symmetric)

    def symmetrise(self, j: int, core: Array) -> Array:
        """Average a (left, site j, right) array over the permutations of the site's modes."""
        site = self.sites[j]
        if not self.symmetric or len(site) == 1:
            return core
        tensor = core.reshape(len(core), *site, -1)
        for last in range(2, len(site) + 1):  # symmetric in one more mode each time
            tensor = sum((tensor.swapaxes(k, last) for k in range(1, last)), tensor)
            tensor *= 1 / last
        return np.asarray(tensor).reshape(core.shape)

    def symmetrise_ends(self, matrix: Array, *, first: bool = True) -> Array:
        """Symmetrise the first unfolding in the last site, and in the first too if `first`."""
        result = self.symmetrise(-1, matrix.reshape(-1, self.sizes[-1], 1)).reshape(matrix.shape)
        return self.symmetrise(0, result[None])[0] if first else result

    def observed_means(self, values: Array, mask: Array) -> tuple[Array, Array]:
        """Each orbit's observed share, and its mean there, for `values` that are 0 in the gaps."""
        shares = self.symmetrise_all(mask.astype(float))
        return shares, self.symmetrise_all(values) / np.where(shares, shares, 1)

    def symmetrise_all(self, tensor: Array) -> Array:
        result = tensor
        for j, size in enumerate(self.sizes):
            result = self.symmetrise(j, result.reshape(math.prod(self.sizes[:j]), size, -1))
        return result.reshape(tensor.shape)


@lru_cache(maxsize=8)
def _orbits(site: tuple[int, ...], symmetric: bool) -> Array:
    index = np.indices(site).reshape(len(site), -1)
    index = np.sort(index, axis=0) if symmetric else index
    orbits = np.asarray(np.ravel_multi_index(tuple(index), site))
    orbits.flags.writeable = False  # since it is shared
    return orbits
