"""Does a residual look like noise? Compare it with copies of itself under random signs.

Noise of any size and shape is as likely with its signs flipped, so the copies need no model of it.
Entries that a symmetry ties share one sign.

Noise fills every direction, and a missing signal few. The squared singular values of an unfolding
have the same sum in every copy, so either a peak or an empty tail lowers their plain sum: the
nuclear norm. Both also make the rows correlated, which is far quicker to see, and so is tested
first.
"""

import math
from itertools import combinations

import numpy as np

from ttcore._linalg import Array, Generator, norm
from ttcore._tt import Cores, merge
from ttcore.robust.noise.entries import Entries
from ttcore.robust.noise.layout import Layout

CORNER_ENTRIES = 10**4
"""Only a corner of the input with this many observed entries is read, which bounds the time."""

COPIES = 100
"""How many copies with random signs a residual is compared with."""

UNUSUAL = 9.0
"""A residual with structure has a nuclear norm this many standard deviations below the copies'
mean. Independent noise reaches up to 8, since a fit leaves a little structure of its own."""

UNUSUAL_ASYMMETRY = 5.0
"""The same for the input's asymmetry, on which a fit leaves nothing. Noise reaches up to 4."""

MOST_NORM_SHARE = 0.975
"""Its nuclear norm is also below this share of the copies' mean, so that mild correlations pass."""

SUSPECT = 3.0
"""An unfolding goes on to the copies if the correlations of its rows are this many standard
deviations above those of random signs. That is well short of `UNUSUAL`."""

TIED_CORRELATION = 0.5
"""Two modes are symmetric in a residual that has this correlation with its transpose in them."""


def has_structure(entries: Entries, cores: Cores, floor: float, rng: Generator) -> bool:
    """Whether the residual of these cores is unlike noise that is independent but for symmetry.

    A single carriage is so small that its fit can blur a structure. So the asymmetric part of its
    residual, which no fit changes, is also tested alone.
    """
    layout, values, observed = _corner(entries)
    residual = observed * (values - _corner_of_cores(cores, entries.layout, layout))
    parts = [(residual, UNUSUAL)]
    if len(layout.sites) == 1 and layout.symmetric:
        asymmetry = observed * (values - layout.observed_means(values, observed)[1])
        if norm(asymmetry) > floor:
            parts.append((asymmetry, UNUSUAL_ASYMMETRY))
    for part, unusual in parts:
        suspects = [axes for axes in _unfoldings(part.shape) if _has_correlated_rows(part, axes)]
        if suspects:
            ties = _tie_transposes(_tie_equals(layout, values, observed, floor), part)
            if any(_is_unusual(part, axes, ties, unusual, rng) for axes in suspects):
                return True
    return False


def _is_unusual(
    residual: Array, axes: tuple[int, ...], ties: Array, unusual: float, rng: Generator
) -> bool:
    """Whether this unfolding's nuclear norm is `unusual` standard deviations below the copies'.

    One copy and then ten, under a laxer bound, are enough to clear most residuals.
    """
    own, copies = _nuclear_norm(residual, axes), list[float]()
    for count in (1, math.isqrt(COPIES), COPIES):
        while len(copies) < count:
            signs = rng.choice([-1.0, 1.0], ties.max() + 1)
            copies.append(_nuclear_norm(residual * signs[ties], axes))
        mean, margin = np.mean(copies), unusual * np.std(copies) * math.sqrt(count / COPIES)
        if own >= MOST_NORM_SHARE * mean or own >= mean - margin:
            return False
    return True


def _corner(entries: Entries) -> tuple[Layout, Array, Array]:
    """The layout, values and mask of the entries whose indices are all small."""
    data, share = entries.data, 1.0 if entries.observed is None else entries.observed.mean()
    side = max(data.shape)
    while side > 2 and share * math.prod(min(n, side) for n in data.shape) > CORNER_ENTRIES:
        side -= 1
    corner = (slice(side),) * len(data.shape)
    values = data.array[corner].astype(float) / data.norm
    observed = np.ones(values.shape, bool) if entries.observed is None else entries.observed[corner]
    layout = entries.layout
    if values.shape != data.shape:
        layout = Layout.of(values.shape, tuple(map(len, layout.sites)), symmetric=layout.symmetric)
    return layout, values, observed


def _corner_of_cores(cores: Cores, whole: Layout, corner: Layout) -> Array:
    """The entries of the cores' tensor that lie in the corner."""
    shape = sum(corner.sites, ())
    if len(cores) == 1 or corner is whole:
        return merge(cores).reshape(sum(whole.sites, ()))[tuple(map(slice, shape))]
    parts = []
    for core, site, sizes in zip(cores, whole.sites, corner.sites, strict=True):
        part = core.reshape(len(core), *site, -1)[:, *map(slice, sizes)]
        parts.append(part.reshape(len(core), -1, core.shape[2]))
    return merge(parts).reshape(shape)


def _tie_equals(layout: Layout, values: Array, observed: Array, floor: float) -> Array:
    """A label for each entry, shared by those whose orbits have the same mean but for rounding."""
    _, means = layout.observed_means(values, observed)
    order = np.argsort(means, axis=None)
    is_new = np.diff(means.flat[order]) > floor * np.abs(means).max()
    labels = np.zeros(means.size, int)
    labels[order[1:]] = np.cumsum(is_new)
    return labels.reshape(means.shape)


def _tie_transposes(labels: Array, residual: Array) -> Array:
    """Join the labels across each pair of modes in which the noise is symmetric."""
    labels = labels.copy()
    for a, b in combinations(range(residual.ndim), 2):
        common = min(residual.shape[a], residual.shape[b])
        square = tuple(slice(common if k in (a, b) else None) for k in range(residual.ndim))
        part = residual[square]
        if np.vdot(part, part.swapaxes(a, b)) > TIED_CORRELATION * np.vdot(part, part):
            labels[square] = np.minimum(labels[square], labels[square].swapaxes(a, b))
    return labels


def _unfoldings(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The modes along the rows: each end mode, and from order 4 three pairs with the first.

    A mode is *long* if its unfolding is not twice as wide as it is tall. Its fitted vectors take
    whole directions out of the residual, which then has a structure of the fit's own making. So
    such a mode is left out, and with it the pairs.
    """
    order, is_long = len(shape), [2 * n * n > math.prod(shape) for n in shape]
    pairs = [(0, 1), (0, order - 2), (0, order - 1)] if order > 3 and not any(is_long) else []
    return [*((k,) for k in (0, order - 1) if not is_long[k]), *pairs]


def _has_correlated_rows(tensor: Array, axes: tuple[int, ...]) -> bool:
    """Whether the rows of this unfolding R have larger inner products than random signs give.

    Under random signs, (RRᵀ)ᵢₖ² has the mean eᵢₖ = Σⱼ Rᵢⱼ² Rₖⱼ² and a variance of about
    2 eᵢₖ². Each pair of rows appears twice in the sum over i ≠ k.
    """
    matrix = _unfold(tensor, axes)
    squares = matrix * matrix
    products, means = matrix @ matrix.T, squares @ squares.T
    products.ravel()[:: len(matrix) + 1] = means.ravel()[:: len(matrix) + 1] = 0
    excess = np.vdot(products, products) - means.sum()
    return bool(excess > 0 and excess > SUSPECT * 2 * norm(means))


def _nuclear_norm(tensor: Array, axes: tuple[int, ...]) -> float:
    matrix = _unfold(tensor, axes)
    return float(np.sqrt(np.linalg.eigvalsh(matrix @ matrix.T).clip(min=0)).sum())


def _unfold(tensor: Array, axes: tuple[int, ...]) -> Array:
    """The matrix with these modes along its rows."""
    rest = (axis for axis in range(tensor.ndim) if axis not in axes)
    return tensor.transpose(*axes, *rest).reshape(math.prod(tensor.shape[k] for k in axes), -1)
