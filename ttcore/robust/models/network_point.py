"""A network as a point to move: its tensor and its Jacobian."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttcore._inputs.diagrams import Diagram
from ttcore._linalg import Array, norm, polar, unit_columns
from ttcore._networks import multiply_modes, powers, spread
from ttcore._tt import Cores
from ttcore.robust.engine.blocks import Block
from ttcore.robust.measure.spectra import Ranks


@dataclass(frozen=True)
class Frame:
    """Where a fit takes place. Carriage j's vectors lie in the span of `bases[j]`, and `target` is
    the flattened input in those coordinates."""

    diagram: Diagram
    orthogonal: bool
    bases: list[Array]
    target: Array

    def normalise(self, factor: Array) -> Array:
        return polar(factor) if self.orthogonal else unit_columns(factor)[0]


@dataclass(frozen=True)
class NetworkPoint:
    frame: Frame
    weights: list[Array]
    factors: list[Array]

    @property
    def ranks(self) -> Ranks:
        return tuple(map(len, self.weights))

    @property
    def cores(self) -> Cores:
        return [self.tensor.reshape(1, -1, 1)]

    @property
    def constraints(self) -> int:
        return sum(math.comb(rank, 2) for rank in self.ranks) if self.frame.orthogonal else 0

    @cached_property
    def equations(self) -> list[Block]:
        jacobian = self.jacobian()
        return [Block.whole(jacobian @ jacobian.T, jacobian @ (self.frame.target - self.tensor))]

    @cached_property
    def vectors(self) -> list[Array]:
        return [b @ q for b, q in zip(self.frame.bases, self.factors, strict=True)]

    @cached_property
    def tensor(self) -> Array:
        core = self._product(self._weights + self._overlaps)
        return multiply_modes(core, self._features).ravel()

    @cached_property
    def cost(self) -> float:
        return norm(self.frame.target - self.tensor) ** 2

    def jacobian(self) -> Array:
        """A row for each weight and each entry of the factors, carriage by carriage."""
        return np.vstack(
            [rows for j in range(len(self.factors)) for rows in self._derivatives(j)],
        )

    def moved(self, step: Array) -> "NetworkPoint":
        ends = np.cumsum([len(q.T) + q.size for q in self.factors])
        weights, factors = [], []
        for w, q, part in zip(self.weights, self.factors, np.split(step, ends), strict=False):
            weights.append(w + part[: len(w)])
            factors.append(self.frame.normalise(q + part[len(w) :].reshape(q.shape)))
        return NetworkPoint(self.frame, weights, factors)

    def without(self, j: int, i: int) -> "NetworkPoint":
        weights, factors = list(self.weights), list(self.factors)
        weights[j], factors[j] = np.delete(weights[j], i), np.delete(factors[j], i, axis=1)
        return NetworkPoint(self.frame, weights, factors)

    def loosened(self) -> "NetworkPoint":
        return replace(self, frame=replace(self.frame, orthogonal=False))

    def with_best_weights(self, j: int) -> "NetworkPoint":
        rows = self._outer(j, self._rest(j), self._features[j]).reshape(len(self.weights[j]), -1)
        best = np.linalg.lstsq(rows @ rows.T, rows @ self.frame.target)[0]
        return replace(self, weights=[best if k == j else w for k, w in enumerate(self.weights)])

    def balanced(self) -> "NetworkPoint":
        sizes = [norm(w) or 1.0 for w in self.weights]
        common = math.prod(sizes) ** (1 / len(sizes))
        return replace(
            self, weights=[w * (common / s) for w, s in zip(self.weights, sizes, strict=True)]
        )

    @cached_property
    def _weights(self) -> list[Array]:
        return [spread(w, (j,), len(self.weights)) for j, w in enumerate(self.weights)]

    @cached_property
    def _overlaps(self) -> list[Array]:
        x = self.vectors
        return [spread(x[j].T @ x[k], (j, k), len(x)) for j, k in self.frame.diagram.links]

    @cached_property
    def _features(self) -> list[Array]:
        return [powers(q, k) for q, k in zip(self.factors, self.frame.diagram.legs, strict=True)]

    def _product(self, terms: list[Array]) -> Array:
        return np.asarray(math.prod(terms, start=np.ones([len(w) for w in self.weights])))

    def _rest(self, j: int) -> Array:
        """The core without carriage j's weights."""
        return self._product(self._weights[:j] + self._weights[j + 1 :] + self._overlaps)

    def _outer(self, j: int, core: Array, features: Array) -> Array:
        """The tensor of each of carriage j's components, which has these features in place of its
        own. `core` may have one more axis at the end, or `features` one more at the start."""
        others = [None if k == j else f for k, f in enumerate(self._features)]
        before = math.prod(len(f) for f in self._features[:j])
        stack = math.prod(core.shape[len(others) :])
        rest = multiply_modes(core, others).reshape(before, len(self.weights[j]), -1, stack)
        own = features.mT.reshape(-1, len(self.weights[j]), 1, features.shape[-2], 1)
        product = rest.transpose(3, 1, 0, 2)[:, :, :, None, :] * own
        return np.asarray(product.reshape(*product.shape[:2], -1))

    def _derivatives(self, j: int) -> tuple[Array, Array]:
        """By carriage j's weights, and by its factor, through each link and each leg."""
        diagram, q, count = self.frame.diagram, self.factors[j], len(self.factors)
        rest, legs = self._rest(j), diagram.legs[j]
        through_links = np.zeros((*rest.shape, len(q)))
        for e, link in enumerate(diagram.links):
            if j in link:
                k = sum(link) - j
                others = self._product(self._weights + self._overlaps[:e] + self._overlaps[e + 1 :])
                pull = self.vectors[k].T @ self.frame.bases[j]
                through_links += others[..., None] * spread(pull, (k, count), count + 1)
        rows = self._outer(j, through_links, self._features[j])
        if legs:
            unit = np.eye(len(q))[:, None, :, None, None]
            slopes = sum(
                (powers(q, k)[:, None, None] * unit * powers(q, legs - 1 - k)).reshape(
                    len(q), -1, len(q.T)
                )
                for k in range(legs)
            )
            rows += self._outer(j, rest, slopes * self.weights[j])
        # Keep the part that is tangent to the constraint on the factor.
        inner = (q.T @ rows.reshape(len(q), -1)).reshape(len(q.T), len(q.T), -1)
        tied = inner + inner.swapaxes(0, 1)
        tied *= 0.5 if self.frame.orthogonal else np.eye(len(q.T))[..., None] / 2
        rows -= (q @ tied.reshape(len(q.T), -1)).reshape(rows.shape)
        return self._outer(j, rest, self._features[j])[0], rows.reshape(q.size, -1)
