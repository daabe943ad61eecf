"""Fitting one symmetric carriage to linear measurements of it, from many starts at once.

The problem has many local minima, but is so small that a stack of starts costs little more than
one. Each takes Levenberg-Marquardt steps X ← X(I + E), with E skew if the vectors are orthogonal.
"""

import numpy as np

from ttcore._linalg import Array, Generator, norm, pairs_below, unit_columns

STARTS, STEPS = 32, 80
"""The hardest carriages at n = 5 need some tens of starts, and of steps."""

EXACT = 1e-20
PATIENCE, GAIN = 15, 0.01
"""The search ends at such a squared misfit, or when so many steps have not gained this share."""


def fit_carriage(probes: Array, readings: Array, orthogonal: bool, rng: Generator) -> Array:
    """The X for which some Σᵢ wᵢ xᵢ⊗xᵢ⊗xᵢ has these inner products with the symmetric `probes`."""
    rank = round(probes.shape[1] ** (1 / 3))
    probes, readings = probes.reshape(-1, rank * rank).T, readings / (norm(readings) or 1)
    eye, moves = np.eye(rank), _moves(rank, orthogonal)

    def evaluate(x: Array) -> tuple[Array, Array, Array, Array]:
        """The weights by least squares, and then the Jacobian in E and in them."""
        squares = (x.mT[..., None] * x.mT[..., None, :]).reshape(-1, rank * rank)
        pulls = (squares @ probes).reshape(len(x), rank, -1, rank) @ x[:, None]
        own = pulls.diagonal(axis1=1, axis2=3)
        weights = np.linalg.solve(own.mT @ own + 1e-14 * eye, own.mT @ readings[:, None])
        residual = readings[:, None] - own @ weights
        slopes = (3 * weights[..., None] * pulls).swapaxes(1, 2).reshape(len(x), -1, rank * rank)
        return x, np.concatenate([slopes @ moves, own], axis=2), residual, (residual**2).sum((1, 2))

    state = evaluate(np.linalg.qr(rng.standard_normal((STARTS, rank, rank)))[0])
    damping, least = np.full(STARTS, 0.1), [np.inf] * PATIENCE
    for _ in range(STEPS):
        x, jacobian, residual, costs = state
        least.append(costs.min())
        if not EXACT < least[-1] < (1 - GAIN) * least[-1 - PATIENCE]:
            break
        ridge = (damping * costs + 1e-12)[:, None, None] * np.eye(jacobian.shape[2])
        step = np.linalg.solve(jacobian.mT @ jacobian + ridge, jacobian.mT @ residual)
        change = (moves @ step[:, :-rank]).reshape(x.shape).mT
        trial = evaluate(unit_columns(x @ np.linalg.solve(eye - change / 2, eye + change / 2))[0])
        better = trial[-1] < costs
        damping *= np.where(better, 1 / 3, 4)
        for old, new in zip(state, trial, strict=True):
            old[better] = new[better]
    return np.asarray(state[0][state[-1].argmin()])


def _moves(rank: int, orthogonal: bool) -> Array:
    """A basis of the flattened E, whose diagonal is left to the weights."""
    i, k = pairs_below(rank)
    lower, upper = (np.eye(rank * rank)[:, index] for index in (i * rank + k, k * rank + i))
    return lower - upper if orthogonal else np.hstack([lower, upper])
