"""A first symmetric chain: each carriage's vectors from its own core, then all the weights."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ttcore._linalg import Array, Generator, khatri_rao, pinv
from ttcore._tt import Cores, absorb_left, mirror, orthogonalise
from ttcore.robust.geometry.chain import Chain, symmetric_carriage
from ttcore.robust.linalg.cores import centres
from ttcore.robust.noise.spectra import Spectra
from ttcore.robust.starts.completion import completed_vectors, enclosed_vectors, matrix_vectors
from ttcore.robust.starts.splits import Split, leading_cores
from ttcore.robust.starts.vectors import (
    inner_vectors,
    pencil_vectors,
    shared_eigenvectors,
)

SMALL_RANK = 10
"""Using both neighbours costs up to rank⁹, so above this a carriage is completed from one."""

NO_OVERLAP = 1e-9
"""An overlap below this is not divided by, since that would magnify its error too much."""


@dataclass
class _Site:
    """One carriage's part of the train, in the coordinates of its subspace.

    `span` is an orthonormal basis of that subspace. `core` is the carriage's core when the train is
    right-orthonormal, and `centre` when it is orthonormal on both sides. Both have the shape
    (left bond, rank ** legs, right bond). `vectors` is square, and None until they are found.
    """

    core: Array
    centre: Array
    span: Array
    legs: int
    is_orthogonal: bool
    vectors: Array | None = None

    def split(self) -> Split:
        """The centre as one term for each vector, each of rank 1 across the two bonds."""
        features = khatri_rao([self.known] * self.legs)
        duals = features.T
        if not self.is_orthogonal:
            # Third powers are well conditioned, so their Gram matrix is quicker and as good.
            duals = pinv(features) if self.legs < 3 else pinv(features.T @ features) @ features.T
        return Split.of(self.centre, duals)

    def sees(self, other: "_Site") -> Array:
        """The other carriage's vectors, projected on this span."""
        return np.asarray(self.span.T @ other.span @ other.known)

    @property
    def known(self) -> Array:
        """`vectors`, which must have been found."""
        assert self.vectors is not None
        return self.vectors


def symmetric_start(
    spectra: Spectra,
    ranks: Sequence[int],
    *,
    orthogonal: bool,
    edges: int,
    restart: bool,
    rng: Generator,
) -> Chain:
    """A first chain with these ranks, by linear algebra on the compressed train.

    On a restart, each inner carriage has an even chance to come from its neighbours and not from
    its own core, in case one of its bonds is under the noise.
    """
    sites = _sites(spectra, ranks, orthogonal)
    for site in sites:
        if site.legs > 1 or not restart or rng.random() < 0.5:
            site.vectors = _own_vectors(site, rng)
    if any(site.vectors is None for site in sites):
        _complete(sites, restart, rng)

    vectors = [site.span @ site.known for site in sites]
    if len(sites) == 1:
        weights = [lone_weights(sites[0].centre, sites[0].known, sites[0].legs)]
    else:
        weights = _weights([s.core for s in sites], [s.split() for s in sites], vectors, edges)
    parts = zip(weights, vectors, sites, strict=True)
    return [symmetric_carriage(w, x, site.legs, orthogonal, edges) for w, x, site in parts]


def end_vectors(spectra: Spectra, ranks: Sequence[int], rng: Generator) -> list[Array]:
    """Independent vectors for two carriages, whatever matrix joins them."""
    sites = _sites(spectra, ranks, False)
    for site in sites:
        site.vectors = _own_vectors(site, rng)
    return [site.span @ site.known for site in sites]


def lone_weights(core: Array, x: Array, legs: int) -> Array:
    """A single carriage's least-squares weights, with no array larger than its core.

    They solve (XᵀX)^legs w = b, with the power entry by entry and bᵢ = ⟨core, xᵢ ⊗ ··· ⊗ xᵢ⟩.
    """
    values = (x * (core.reshape(len(x), -1) @ khatri_rao([x] * (legs - 1)))).sum(axis=0)
    return np.asarray(pinv((x.T @ x) ** legs) @ values)


def _sites(spectra: Spectra, ranks: Sequence[int], orthogonal: bool) -> list[_Site]:
    parts = zip(*leading_cores(spectra, ranks), strict=True)
    return [_Site(core, centre, site[0], len(site), orthogonal) for core, centre, site in parts]


def _own_vectors(site: _Site, rng: Generator) -> Array | None:
    """A carriage's vectors from its own core, or None if that does not determine them."""
    centre, rank = site.centre, site.span.shape[1]
    if rank == 1:
        return np.ones((1, 1))
    if site.legs > 1:
        slices = centre.swapaxes(0, 1).reshape(rank, rank, -1)
        if site.is_orthogonal or slices.shape[2] == 1:
            return shared_eigenvectors(slices, rng)
        return pencil_vectors(slices, rng)
    return inner_vectors(centre, site.is_orthogonal, rng)


def _complete(sites: list[_Site], restart: bool, rng: Generator) -> None:
    """Find each missing carriage from its known neighbours.

    The wider of its bonds says the most, and a bond of rank 1 the least, so they go in that order.
    """
    mirrored = mirror(orthogonalise([site.core for site in sites]))
    twins = [
        replace(site, core=core, centre=centre)
        for site, core, centre in zip(sites[::-1], mirrored, centres(mirrored), strict=True)
    ]
    # A sweep from the right is a sweep from the left on the mirrored train. Both copies get the
    # vectors that either finds.
    sweeps = [(sites, twins), (twins, sites)]
    # If the next core's right bond has rank 1, that core is a symmetric matrix: recover it first.
    for row, other in sweeps:
        for j, (site, after) in enumerate(itertools.pairwise(row)):
            left, _, right = site.core.shape
            is_open = site.vectors is None and after.vectors is None and min(left, right) > 1
            if is_open and after.core.shape == (right, right, 1):
                rows, span = site.centre @ after.core[:, :, 0], site.span.T @ after.span
                after.vectors = other[-2 - j].vectors = matrix_vectors(rows, span)
    # The left bond must first be the wider one, then at least 2, and at last of any width.
    for least_bond, (row, other) in itertools.product((math.inf, 2, 1), sweeps):
        for j in range(1, len(row) - 1):
            before, site, after = row[j - 1 : j + 2]
            is_wide = len(site.core) >= min(least_bond, site.core.shape[2])
            if site.vectors is None and before.vectors is not None and is_wide:
                site.vectors = _from_neighbours(before, site, after, restart, rng)
                other[-1 - j].vectors = site.vectors


def _from_neighbours(
    before: _Site, site: _Site, after: _Site, restart: bool, rng: Generator
) -> Array:
    """An inner carriage's vectors from the known one before it, and if it helps the one after."""
    left, rank, right = site.core.shape
    rows = absorb_left(before.split().messages(), site.core)
    is_enclosed = after.vectors is not None and min(left, right) > 1 and rank <= SMALL_RANK
    if not is_enclosed:
        return completed_vectors(rows, site.sees(before), rng)
    core = rows @ after.split().received(after.core)
    return enclosed_vectors(
        core, site.sees(before), site.sees(after), site.is_orthogonal, restart, rng
    )


def _weights(cores: Cores, splits: list[Split], vectors: list[Array], edges: int) -> list[Array]:
    """All carriages' weights, each up to a scale, given their vectors.

    In the dual bases the train factors like a Markov chain: Π (pair terms) / Π (single terms). Each
    pair term is diag(a) · overlaps · diag(b) for one bond, and each single term is an inner
    carriage's `sizes`. So a carriage's weights are b from its left bond, times a from its right,
    over its sizes.
    """
    weights = [np.ones(x.shape[1]) for x in vectors]
    weights[0], weights[-1] = splits[0].left[:, 0].copy(), splits[-1].right[:, 0].copy()  # signs
    for j, following in enumerate(splits[1:]):
        overlaps = (vectors[j].T @ vectors[j + 1]) ** edges
        rows, columns = _scales(splits[j].messages() @ following.received(cores[j + 1]), overlaps)
        weights[j] *= rows / (splits[j].sizes.clip(min=1e-30) if j else 1)
        weights[j + 1] *= columns
    return [w / (np.abs(w).max() or 1) for w in weights]


def _scales(observed: Array, overlaps: Array) -> tuple[Array, Array]:
    """a and b with observed ≈ diag(a) · overlaps · diag(b), never dividing by a small overlap.

    They follow one from another, along the spanning tree of the strongest entries.
    """
    strength = np.abs(observed * overlaps)
    usable = (np.abs(overlaps) > NO_OVERLAP) & (strength > 1e-30)
    ratios = np.divide(observed, overlaps, out=np.ones(observed.shape), where=usable)
    a, b = [0.0] * len(observed), [0.0] * observed.shape[1]
    strongest_first = np.argsort(-strength, axis=None, kind="stable").tolist()
    entries = [divmod(place, len(b)) for place in strongest_first]
    a[entries[0][0]] = 1
    for _ in range(len(a) + len(b) - 1):
        i, k = next((i, k) for i, k in entries if (a[i] == 0) != (b[k] == 0))
        if a[i]:
            b[k] = ratios.item(i, k) / a[i] or 1.0
        else:
            a[i] = ratios.item(i, k) / b[k] or 1.0
    return np.array(a), np.array(b)
