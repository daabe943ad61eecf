"""How far the data leave the factors open: the one source of standard errors and "undetermined".

Let J be the Jacobian on the observed entries. To first order, noise E moves the factors by the step
(JᵀJ)⁻¹ JᵀE. Under white noise of variance v, that step has the covariance v (JᵀJ)⁻¹. With
replicates, each one's deviation gives a step. A vector's standard error is the root of the sum of
its squared turns under such steps.

JᵀJ is singular along *flat* directions, which leave the observed entries as they are. So a small
ridge R is added to it. Of a random step z, (JᵀJ + R)⁻¹ R z keeps just the part along flat
directions. Some of those only trade scales between the factors, and count for nothing. A factor
that any other flat direction moves has an infinite error.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ttcore._linalg import EPS, Array, consecutive_slices, norm, unit_columns
from ttcore.robust.geometry.chain import Chain
from ttcore.robust.geometry.chain_points import ChainPoint, OnEntries
from ttcore.robust.geometry.normal import gradients
from ttcore.robust.geometry.tangent import normal_matrix, pulled_back
from ttcore.robust.linalg.blocks import BlockEquations
from ttcore.robust.linalg.conjugate_gradients import IterativeEquations
from ttcore.robust.models.interface import Point

LOOSE = 0.2
"""A larger standard error is made infinite. Noise can hide a flat direction by opening a gap of its
own size, and the error, which is noise over gap, then comes out near 1."""

RIDGE = 1e-14
"""R is this share of JᵀJ's diagonal, which is some tens of times its rounding error."""

PROBES = 4
"""The number of random steps z. A factor escapes only if all of them hardly move it."""

FLAT_SHARE = 0.02
"""A factor is free if the flat part of z moves it by this share of z's own spread. Directions that
are not flat leave far less, unless their eigenvalue is under 50 times the ridge."""

SAMPLE_TOLERANCE = 1e-6
"""The relative residual of conjugate gradients for a sampled step. It is small, since a flat
direction shows only once all the others are solved for."""

NOISE_BOND = 16
"""A random train with this bond is near enough to white noise for one sampled step."""

MASK_ROUNDS, MOST_UNEVENNESS = 4, 0.5
"""The rounds of power iteration that test a mask, and the largest relative error in JᵀJ that they
may find. A random mask gives under 0.2, and a direction that a mask hides gives 1."""


class Errors(NamedTuple):
    """For each carriage, the squared standard errors of its vectors and of its weights.

    The vectors' are angles, with a row for each factor on a free leg. The weights' are relative.
    """

    vectors: list[Array]
    weights: list[Array]

    def of_vectors(self) -> tuple[Array, ...]:
        """The vectors' standard errors, infinite where they are above `LOOSE` or undefined."""
        return tuple(np.where(each <= LOOSE**2, np.sqrt(each), np.inf) for each in self.vectors)


def any_above(squared_errors: list[Array], limit: float) -> bool:
    """Whether any of these errors is above the limit, or undefined."""
    return not np.concatenate(squared_errors, axis=None).max() <= limit**2


def white_errors(point: Point, variance: float) -> Errors:
    """The errors under white noise, from the equations that a descent has at this point.

    If those are too large to factor, the errors are rough: they come from a single sampled step.
    """
    equations = point.equations
    if isinstance(equations, IterativeEquations):
        assert isinstance(point, ChainPoint)
        return _sampled_errors(point, point.chain, equations, variance)
    if isinstance(point, OnEntries) and point.estimates_equations and not _has_even_mask(point):
        equations = point.exact_equations
    assert isinstance(equations, BlockEquations)
    return exact_errors(point, equations, variance)


def replicate_errors(point: Point, deviations: Iterable[Array]) -> Errors:
    """The errors of a chain, from the deviations of replicates that are scaled as its tensor is."""
    assert isinstance(point, ChainPoint)
    pulled = np.array([pulled_back(point.chain, deviation) for deviation in deviations]).T
    return exact_errors(point, normal_matrix(point.chain), pulled)


def exact_errors(point: Point, equations: BlockEquations, noise: float | Array) -> Errors:
    """The errors, where `noise` is a variance, or has a column JᵀE for each deviation E."""
    ridge = RIDGE * equations.diagonal
    if len(equations.blocks) > 1:
        assert isinstance(point, ChainPoint)
        equations = _with_scales_fixed(point.chain, equations)
    sides = ridge[:, None] * _probes(point, PROBES)
    if isinstance(noise, np.ndarray):
        sides = np.hstack([sides, noise])
    parts = equations.invert(sides, ridge)
    if len(parts) == 1:  # one block holds all the carriages
        solved, root = parts[0]
        parts = [(solved[own], root[own]) for own in consecutive_slices(point.dimensions)]
    if isinstance(noise, np.ndarray):
        return _errors(point, [solved for solved, _ in parts])
    return _errors(point, [np.hstack([solved, _deviation(noise) * root]) for solved, root in parts])


def _with_scales_fixed(chain: Chain, equations: BlockEquations) -> BlockEquations:
    """The equations, with a penalty on the steps by which factors trade their scales.

    That changes no error. But those steps leave every pivot of the elimination nearly singular, and
    along a chain of hundreds of carriages their rounding errors would grow without bound.
    """
    blocks = []
    for carriage, block in zip(chain, equations.blocks, strict=True):
        scalings = carriage.scalings()
        if carriage is chain[-1]:  # the tensor's own scale stays free
            scalings = scalings[:, :-1]
        units = unit_columns(scalings)[0]
        sizes = block.diagonal.diagonal() @ units**2
        blocks.append(replace(block, diagonal=block.diagonal + units * sizes @ units.T))
    return BlockEquations(blocks)


def _sampled_errors(
    point: Point, chain: Chain, equations: IterativeEquations, variance: float
) -> Errors:
    """The errors from one solve, for z's flat part plus the step that some noise makes."""
    rng = np.random.default_rng(0)
    sizes = [math.prod(len(values) for _, values in carriage.free) for carriage in chain]
    bonds = [1, *[NOISE_BOND] * (len(chain) - 1), 1]
    noise = [
        rng.standard_normal((bonds[j], size, bonds[j + 1])) / bonds[j] ** 0.5
        for j, size in enumerate(sizes)
    ]
    pulled = _deviation(variance) * np.concatenate(gradients(chain, noise))
    # A single carriage of independent vectors has no flat direction, by Kruskal's theorem.
    probe = _probes(point, 1)[:, 0] * (len(chain) > 1)
    ridge = RIDGE * equations.diagonal
    step = probe - equations.solve(equations.times(probe) - pulled, ridge, SAMPLE_TOLERANCE)
    return _errors(point, [step[own, None] for own in consecutive_slices(point.dimensions)])


def _deviation(variance: float) -> float:
    """The noise's standard deviation. Even exact data do not fix what changes them by rounding."""
    return max(float(variance**0.5), EPS)


def _probes(point: Point, count: int) -> Array:
    """Random steps z, so long that a factor which they leave free gets an error above `LOOSE`."""
    return _random_columns(sum(point.dimensions), count) * float(LOOSE / FLAT_SHARE / count**0.5)


@lru_cache(maxsize=16)
def _random_columns(rows: int, columns: int) -> Array:
    """The same Gaussian matrix at every call, so that a fit's errors depend on nothing else."""
    return np.random.default_rng(0).standard_normal((rows, columns))


def _errors(point: Point, steps: list[Array]) -> Errors:
    """The errors that each carriage's steps add up to, apart from the scale of its weights."""
    vectors, weights = [], []
    for j, (own, w) in enumerate(zip(steps, point.weights, strict=True)):
        turns, growth = point.deviations(j, own)
        growth = growth - (w * w / (w @ w)) @ growth
        vectors.append(turns)
        weights.append((growth * growth).sum(axis=1))
    return Errors(vectors, weights)


def _has_even_mask(point: OnEntries) -> bool:
    """Whether the JᵀJ of the observed entries is near its estimate, p times that of all entries.

    The relative error of that estimate is the largest eigenvalue of the map from a change T of the
    tensor to the tangent part of (1 − mask / p) T. Power iteration finds it.
    """
    data, equations, tensor = point.data, point.equations, point.tensor
    ridge, unevenness = RIDGE * equations.diagonal, data.share - data.shares
    change, sizes = np.random.default_rng(0).standard_normal(tensor.shape) * data.share, []
    for _ in range(MASK_ROUNDS):
        pulled = pulled_back(point.chain, change)
        step = equations.solve(pulled, ridge)
        sizes.append(float(step @ pulled))
        if len(sizes) < MASK_ROUNDS:
            length = EPS**0.5 / (norm(step) or 1)  # J · step, by a finite difference
            change = unevenness * (point.moved(length * step).tensor - tensor) / length
    return sizes[-1] < MOST_UNEVENNESS**2 * sizes[-2]
