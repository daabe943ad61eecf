"""The one model that every robust train solver refines: a chain of CP carriages."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ttcore._caching import cached_property
from ttcore._linalg import Array, complement, consecutive_slices, khatri_rao, pairs_below, polar
from ttcore._tt import Cores, absorb_left

LEFT, RIGHT = 0, 1
"""The two sides of a carriage. A chain's end has no edge on one of them."""


@dataclass(frozen=True, eq=False)
class Carriage:
    """Σᵢ weights[i] ⊗ (column i of a factor, on each free leg and on each contracted edge).

    A symmetric carriage has one factor, which all its legs and edges carry.

    Attributes
    ----------
    weights : ndarray, shape (rank,)
        The weight of each component.
    factors : tuple of ndarray, each of shape (n, rank)
        The matrices whose columns are the components' vectors.
    legs : tuple of int
        The index of the factor on each free leg.
    links : pair of int
        The index of the factor on the edges to the left, and on those to the right.
    is_orthonormal : tuple of bool
        For each factor, whether its columns are held orthonormal.
    edges : int
        How many edges lead to each neighbour.
    """

    weights: Array
    factors: tuple[Array, ...]
    legs: tuple[int, ...]
    links: tuple[int, int]
    is_orthonormal: tuple[bool, ...]
    edges: int = 1

    @cached_property
    def rank(self) -> int:
        return len(self.weights)

    @cached_property
    def rows(self) -> list[slice]:
        """Where each factor's column, and last the weight, lies in one component's parameters."""
        return consecutive_slices([*map(len, self.factors), 1])

    @cached_property
    def height(self) -> int:
        """The number of parameters of one component, before any constraint."""
        return sum(map(len, self.factors)) + 1

    @cached_property
    def dimension(self) -> int:
        """How many coordinates `tangent` has."""
        r = self.rank
        return r * self.height - sum(self.is_orthonormal) * r * (r + 1) // 2

    @cached_property
    def free(self) -> list[tuple[slice, Array]]:
        """Each free leg's `rows` and factor, and then the weights as a last leg of size 1."""
        legs = [(self.rows[k], self.factors[k]) for k in self.legs]
        return [*legs, (self.rows[-1], self.weights[None])]

    @cached_property
    def features(self) -> Array:
        """Column i is component i on the free legs, times its weight, flattened."""
        return np.asarray(khatri_rao(self.on_legs) * self.weights)

    @cached_property
    def free_gram(self) -> Array:
        """FᵀF for F = `features`, as the entrywise product of the legs' Gram matrices."""
        return np.asarray(math.prod(values.T @ values for _, values in self.free))

    @property
    def on_legs(self) -> list[Array]:
        """The factor on each free leg."""
        return [self.factors[k] for k in self.legs]

    def on_edge(self, side: int) -> Array:
        """The factor on the edges to the `LEFT` or to the `RIGHT`."""
        return self.factors[self.links[side]]

    def overlaps(self, following: "Carriage") -> Array:
        """The matrix on the bond: [i, k] is ⟨xᵢ, yₖ⟩^edges, for the factors X and Y that meet."""
        inner: Array = self.on_edge(RIGHT).T @ following.on_edge(LEFT)
        return inner if self.edges == 1 else inner**self.edges

    def tangent(self, stack: Array) -> Array:
        """Map derivatives by all parameters, (rank, height, k), to tangent ones, (dimension, k).

        Tangent coordinates keep the constraints. An orthonormal X moves by XΩ + X⊥K with Ω skew,
        and its coordinates are Ω's entries below the diagonal and then K's. Any other factor has
        its own entries as coordinates. The weights come last.
        """
        parts = []
        for rows, frame in zip(self.rows, [*self._frames, None], strict=True):
            block = stack[:, rows]
            if frame is not None:
                block = frame.T @ block
                i, k = pairs_below(self.rank)
                parts.append(block[i, k] - block[k, i])
                block = block[:, self.rank :]
            parts.append(block.reshape(-1, stack.shape[2]))
        return np.concatenate(parts)

    def changes(self, step: Array) -> list[Array]:
        """How a step in the coordinates of `tangent` changes each factor, and the weights' row."""
        changes, r = [], self.rank
        for factor, frame in zip(self.factors, self._frames, strict=True):
            if frame is None:
                changes.append(step[: factor.size].reshape(r, -1).T)
                step = step[factor.size :]
                continue
            turns, size = r * (r - 1) // 2, factor.size - r * (r + 1) // 2
            change = np.zeros((r, len(factor)))
            change[pairs_below(r)] = step[:turns]
            change[:, :r] -= change[:, :r].T.copy()
            change[:, r:] = step[turns:size].reshape(r, -1)
            step = step[size:]
            changes.append(frame @ change.T)
        return [*changes, step[None]]

    def deviations(self, steps: Array, slots: tuple[int, ...]) -> tuple[Array, Array]:
        """What the columns of `steps`, in tangent coordinates, do to each component.

        Returns the sum of the squared angles by which they turn each vector on a free leg, with a
        row for each factor. Also returns each column's relative change of each weight, once the
        vectors are scaled back to their lengths. `slots` is the carriage's `slots_of`.
        """
        r, turns, start = self.rank, [], 0
        growth = steps[-r:] / self.weights[:, None]
        for k, (x, is_orthonormal) in enumerate(
            zip(self.factors, self.is_orthonormal, strict=True)
        ):
            size = x.size - (r * (r + 1) // 2 if is_orthonormal else 0)
            own, start = steps[start : start + size], start + size
            if is_orthonormal:
                squares, pairs = (own * own).sum(axis=1), r * (r - 1) // 2
                turn = np.bincount(
                    _turned_vectors(len(x), r), np.concatenate([squares[:pairs], squares]), r
                )
            else:
                turn, stretch = turns_and_stretches(x, own.reshape(r, len(x), -1))
                growth = growth + stretch * slots.count(k)
            if k in self.legs:
                turns.append(turn)
        return np.array(turns), growth

    def scalings(self) -> Array:
        """As columns, the steps that stretch each oblique vector, and last all the weights."""
        r, steps = self.rank, []
        for x, rows, is_orthonormal in zip(
            self.factors, self.rows, self.is_orthonormal, strict=False
        ):
            if not is_orthonormal:
                steps.append(np.zeros((r, self.height, r)))
                steps[-1][range(r), rows, range(r)] = x.T
        steps.append(np.zeros((r, self.height, 1)))
        steps[-1][:, -1, 0] = self.weights
        return self.tangent(np.concatenate(steps, axis=2))

    def moved(self, step: Array) -> "Carriage":
        """The retraction: the carriage after a step, back on its orthogonality constraints."""
        *changes, weights = self.changes(step)
        moves = zip(self.factors, changes, self.is_orthonormal, strict=True)
        factors = (
            polar(x + change) if is_orthonormal else x + change
            for x, change, is_orthonormal in moves
        )
        return self._with(self.weights + weights[0], tuple(factors))

    def scaled(self, factor: float) -> "Carriage":
        return self._with(self.weights * factor, self.factors)

    def without(self, i: int) -> "Carriage":
        """The carriage without component i."""
        kept = np.arange(self.rank) != i
        return self._with(self.weights[kept], tuple(factor[:, kept] for factor in self.factors))

    def _with(self, weights: Array, factors: tuple[Array, ...]) -> "Carriage":
        return Carriage(weights, factors, self.legs, self.links, self.is_orthonormal, self.edges)

    @cached_property
    def _frames(self) -> list[Array | None]:
        """The orthogonal matrix [X, X⊥] for each orthonormal factor X, and None for others."""
        pairs = zip(self.factors, self.is_orthonormal, strict=True)
        return [
            np.concatenate([x, complement(x)], axis=1) if is_orthonormal else None
            for x, is_orthonormal in pairs
        ]


Chain: TypeAlias = list[Carriage]


def symmetric_carriage(
    weights: Array, vectors: Array, legs: int, is_orthonormal: bool, edges: int = 1
) -> Carriage:
    """The carriage that has the same vectors on all its legs and edges."""
    return Carriage(weights, (vectors,), (0,) * legs, (0, 0), (is_orthonormal,), edges)


def odeco_chain(
    weights: Sequence[Array],
    legs: Sequence[Sequence[Array]],
    bonds: Sequence[tuple[Array, Array]],
    *,
    has_free_bonds: bool = False,
) -> Chain:
    """The chain whose carriage j has the orthonormal factors `legs[j]` on its free legs.

    `bonds[j]` holds the two factors that meet between carriages j and j + 1. They are held
    orthonormal too, unless the chain `has_free_bonds`, which can then hold any matrices.
    """
    chain = []
    for j, (w, own) in enumerate(zip(weights, legs, strict=True)):
        on_edges = [bonds[j - 1][1]] if j else []
        on_edges += [bonds[j][0]] if j < len(bonds) else []
        factors = (*own, *on_edges)
        is_orthonormal = (True,) * len(own) + (not has_free_bonds,) * len(on_edges)
        links = len(own), len(factors) - 1
        chain.append(Carriage(w, factors, tuple(range(len(own))), links, is_orthonormal))
    return chain


def slots_of(chain: Chain, j: int) -> tuple[int, ...]:
    """The index of the factor on each of carriage j's edges and legs, from left to right."""
    left, right = ((k,) * chain[j].edges for k in chain[j].links)
    return left * (j > 0) + chain[j].legs + right * (j < len(chain) - 1)


@cache
def _turned_vectors(n: int, rank: int) -> Array:
    """The vector that each tangent coordinate of an orthonormal factor turns.

    An entry of Ω turns two vectors, so those coordinates are listed twice, before the entries of K.
    """
    return np.concatenate([*pairs_below(rank), np.arange(rank).repeat(n - rank)])


def turns_and_stretches(vectors: Array, moves: Array) -> tuple[Array, Array]:
    """Split the moves[i, :, k] of each column i of `vectors` into parts across and along it.

    Returns the sum over k of the squared angles, and each move's relative change of the length.
    """
    squares = (vectors * vectors).sum(axis=0)
    stretches = (vectors / squares).T[:, None] @ moves
    across = moves - vectors.T[:, :, None] * stretches
    return (across * across).sum(axis=(1, 2)) / squares, stretches[:, 0]


def chain_sites(chain: Sequence[Carriage]) -> Cores:
    """The chain as a tensor train with one core per carriage, its free legs merged."""
    if len(chain) == 1:  # one product, since the features would be r times the tensor's size
        first, *rest = (values for _, values in chain[0].free)
        return [(first @ khatri_rao(rest).T).reshape(1, -1, 1)]
    inner = (a.overlaps(b)[:, None] * b.features for a, b in pairwise(chain[:-1]))
    last = chain[-2].overlaps(chain[-1]) @ chain[-1].features.T
    return [chain[0].features[None], *inner, last[:, :, None]]


def split_step(chain: Chain, step: Array) -> Iterator[tuple[Carriage, Array]]:
    """Pair each carriage with its own part of a step of the whole chain."""
    parts = consecutive_slices(carriage.dimension for carriage in chain)
    return ((carriage, step[part]) for carriage, part in zip(chain, parts, strict=True))


def scale_to(chain: Chain, target: Cores | None) -> Chain:
    """The multiple of the chain that is nearest to `target`, or without one has unit norm.

    The scale is spread so that every leading part of the chain has unit norm, and none overflows.
    """
    balanced, gram, cross = [], np.ones((1, 1)), np.ones((1, 1))
    for j, (carriage, core) in enumerate(zip(chain, chain_sites(chain), strict=True)):
        flat = core.reshape(-1, core.shape[2])
        gram = flat.T @ absorb_left(gram, core).reshape(flat.shape)
        squared_norm = sum(gram.diagonal().tolist())
        factor = squared_norm**-0.5 if squared_norm > 1e-100 else 1.0
        gram *= factor**2
        if target:
            cross = flat.T @ absorb_left(cross, target[j]).reshape(len(flat), -1) * factor
        if j == len(chain) - 1:
            factor *= cross.item() or 1e-8
        balanced.append(carriage.scaled(factor))
    return balanced
