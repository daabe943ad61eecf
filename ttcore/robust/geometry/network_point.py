"""A network as a point to move: its tensor, and its Gauss-Newton equations.

With one component index iⱼ for each carriage j, the network is the Tucker tensor

    T = Σ core[i₁, i₂, ...] · F₁[:, i₁] ⊗ F₂[:, i₂] ⊗ ···,
    core[i₁, i₂, ...] = Πⱼ wⱼ[iⱼ] · Π over links (j, k) of ⟨Xⱼ[:, iⱼ], Xₖ[:, iₖ]⟩,

where the *features* Fⱼ hold the tensor powers of the vectors Xⱼ, with one factor for each free leg.

A derivative changes one vector of the network, so it leaves the span of a carriage's vectors on one
leg at most. The Jacobian therefore has two orthogonal parts, and JᵀJ is the sum of theirs. The part
inside all the spans is formed, on rᵏ entries where the tensor has nᵏ. The part outside has a closed
form.
"""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ttcore._caching import cached_property
from ttcore._inputs.diagrams import Diagram
from ttcore._linalg import Array, norm, polar, qr, unit_columns
from ttcore._networks import multiply_modes, powers, spread
from ttcore._tt import Cores
from ttcore.robust.geometry.chain import turns_and_stretches
from ttcore.robust.linalg.blocks import Block, BlockEquations
from ttcore.robust.noise.spectra import Ranks


@dataclass(frozen=True)
class Frame:
    """The coordinates in which a network is fitted, and the input in them.

    Carriage j's vectors are `bases[j] @ factor`, and each basis has orthonormal columns. `target`
    is the flattened input, with each mode in the basis of its carriage.
    """

    diagram: Diagram
    orthogonal: bool
    bases: list[Array]
    target: Array

    def normalise(self, factor: Array) -> Array:
        """The nearest factor with orthonormal columns, or unit columns if it is oblique."""
        return polar(factor) if self.orthogonal else unit_columns(factor)[0]


@dataclass(frozen=True)
class NetworkPoint:
    """A `Point`: each carriage's weights, and its factor in the coordinates of `frame`."""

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
    def equations(self) -> BlockEquations:
        """JᵀJ and Jᵀ(residual): the part inside the spans, plus each factor's part outside.

        The unknowns are the weights and then the factor's entries, carriage by carriage.
        """
        carriages = range(len(self.factors))
        jacobian = np.vstack([rows for j in carriages for rows in self._derivatives(j)])
        matrix, gradient = jacobian @ jacobian.T, jacobian @ self._project(self._residual).ravel()
        for j, end in enumerate(self._ends):
            if self._spans[j] is not None:
                entries = slice(end - self.factors[j].size, end)
                outside = self._outside_equations(j)
                matrix[entries, entries] += outside.diagonal
                gradient[entries] += outside.gradient
        return BlockEquations.whole(matrix, gradient)

    @cached_property
    def vectors(self) -> list[Array]:
        """Each carriage's vectors in the input's own coordinates."""
        return [b @ q for b, q in zip(self.frame.bases, self.factors, strict=True)]

    @cached_property
    def tensor(self) -> Array:
        """The network's tensor in the coordinates of `frame`, flattened."""
        core = self._product(self._weights + self._overlaps)
        features = map(powers, self.factors, self.frame.diagram.legs)
        return multiply_modes(core, list(features)).ravel()

    @cached_property
    def cost(self) -> float:
        return norm(self._residual) ** 2

    @property
    def dimensions(self) -> list[int]:
        return [len(q.T) + q.size for q in self.factors]

    def deviations(self, j: int, steps: Array) -> tuple[Array, Array]:
        """As `Carriage.deviations`. The part of a step that leaves the constraint has no effect."""
        w, q = self.weights[j], self.factors[j]
        moves = self._on_constraint(q, steps[len(w) :].reshape(*q.shape, -1))
        return turns_and_stretches(q, moves.swapaxes(0, 1))[0][None], steps[: len(w)] / w[:, None]

    def moved(self, step: Array) -> "NetworkPoint":
        weights, factors, parts = [], [], np.split(step, self._ends[:-1])
        for w, q, part in zip(self.weights, self.factors, parts, strict=True):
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
        """The point with carriage j's weights solved by least squares, and all else fixed."""
        rows = self._component_tensors(j, self._core_without_weights(j), self._features[j]).reshape(
            len(self.weights[j]), -1
        )
        best = np.linalg.lstsq(rows @ rows.T, rows @ self._project(self.frame.target).ravel())[0]
        return replace(self, weights=[best if k == j else w for k, w in enumerate(self.weights)])

    def balanced(self) -> "NetworkPoint":
        """The same tensor, with weights of equal norm in every carriage."""
        sizes = [norm(w) or 1.0 for w in self.weights]
        common = math.prod(sizes) ** (1 / len(sizes))
        return replace(
            self, weights=[w * (common / s) for w, s in zip(self.weights, sizes, strict=True)]
        )

    @cached_property
    def _weights(self) -> list[Array]:
        """Each carriage's weights, shaped to broadcast against the core."""
        return [spread(w, (j,), len(self.weights)) for j, w in enumerate(self.weights)]

    @cached_property
    def _overlaps(self) -> list[Array]:
        """Each link's XⱼᵀXₖ, shaped to broadcast against the core."""
        x = self.vectors
        return [spread(x[j].T @ x[k], (j, k), len(x)) for j, k in self.frame.diagram.links]

    @cached_property
    def _ends(self) -> list[int]:
        """Where each carriage's unknowns end."""
        return list(accumulate(self.dimensions))

    @cached_property
    def _spans(self) -> list[Array | None]:
        """An orthonormal basis for each factor's span. None if no leg can leave that span."""
        pairs = zip(self.factors, self.frame.diagram.legs, strict=True)
        return [qr(q)[0] if legs and len(q) > len(q.T) else None for q, legs in pairs]

    @cached_property
    def _coordinates(self) -> list[Array]:
        """Each factor in the basis of its span."""
        pairs = zip(self.factors, self._spans, strict=True)
        return [q if span is None else span.T @ q for q, span in pairs]

    @cached_property
    def _features(self) -> list[Array]:
        """Each carriage's components on its free legs, in the basis of its span."""
        return list(map(powers, self._coordinates, self.frame.diagram.legs))

    def _project(self, tensor: Array, whole_mode: int | None = None) -> Array:
        """A flattened tensor in the bases of the spans, on every mode but `whole_mode`."""
        if all(span is None for span in self._spans):
            return tensor
        owners = np.repeat(range(len(self.factors)), self.frame.diagram.legs)
        spans = [None if mode == whole_mode else self._spans[j] for mode, j in enumerate(owners)]
        tensor = tensor.reshape([len(self.factors[j]) for j in owners])
        return multiply_modes(tensor, [None if span is None else span.T for span in spans])

    def _outside_equations(self, j: int) -> Block:
        """What the moves of factor j out of its span add to the equations of its entries.

        Moving vector i by d adds d ⊗ gᵢ on each leg, where gᵢ is the rest of its component. Let G
        have the rows gᵢ, let P project off the span, and let R be the residual unfolded along a
        leg. Then JᵀJ gains legs · P ⊗ GGᵀ, and the gradient gains legs · P R Gᵀ. One leg stands for
        all, since the target is symmetric in them.
        """
        span, legs = self._spans[j], self.frame.diagram.legs[j]
        assert span is not None
        other_legs = powers(self._coordinates[j], legs - 1) * self.weights[j]
        rests = self._component_tensors(j, self._core_without_weights(j), other_legs)[0]
        mode = self.frame.diagram.modes(j)[0]
        residual = self._project(self._residual, mode)
        unfolded = np.moveaxis(residual, mode, 0).reshape(len(span), -1)
        projector = legs * (np.eye(len(span)) - span @ span.T)
        return Block.whole(
            np.kron(projector, rests @ rests.T), (projector @ unfolded @ rests.T).ravel()
        )

    @property
    def _residual(self) -> Array:
        return np.asarray(self.frame.target - self.tensor)

    def _product(self, terms: list[Array]) -> Array:
        """The entrywise product of terms that broadcast to the core's shape."""
        return np.asarray(math.prod(terms, start=np.ones([len(w) for w in self.weights])))

    def _core_without_weights(self, j: int) -> Array:
        """The core without carriage j's weights."""
        return self._product(self._weights[:j] + self._weights[j + 1 :] + self._overlaps)

    def _component_tensors(self, j: int, core: Array, features: Array) -> Array:
        """The terms of the Tucker sum by carriage j's component i, with `features` in place of Fⱼ.

        `core` may have one more axis at the end, or `features` one more at the start. The result
        has shape (that axis or 1, rank of j, entries inside the spans).
        """
        others = [None if k == j else f for k, f in enumerate(self._features)]
        before = math.prod(len(f) for f in self._features[:j])
        stack = math.prod(core.shape[len(others) :])
        rest = multiply_modes(core, others).reshape(before, len(self.weights[j]), -1, stack)
        own = features.mT.reshape(-1, len(self.weights[j]), 1, features.shape[-2], 1)
        product = rest.transpose(3, 1, 0, 2)[:, :, :, None, :] * own
        return np.asarray(product.reshape(*product.shape[:2], -1))

    def _derivatives(self, j: int) -> tuple[Array, Array]:
        """Rows of Jᵀ inside the spans: those of carriage j's weights, and those of its factor.

        A vector enters the tensor through the overlaps on its links, and through its features.
        """
        diagram, q, count = self.frame.diagram, self.factors[j], len(self.factors)
        rest, legs = self._core_without_weights(j), diagram.legs[j]
        through_links = np.zeros((*rest.shape, len(q)))
        for e, link in enumerate(diagram.links):
            if j in link:
                k = link[1] if link[0] == j else link[0]
                others = self._product(self._weights + self._overlaps[:e] + self._overlaps[e + 1 :])
                pull = self.vectors[k].T @ self.frame.bases[j]
                through_links += others[..., None] * spread(pull, (k, count), count + 1)
        rows = self._component_tensors(j, through_links, self._features[j])
        if legs:
            rows += self._component_tensors(j, rest, self._feature_slopes(j) * self.weights[j])
        rows = self._on_constraint(q, rows)
        return self._component_tensors(j, rest, self._features[j])[0], rows.reshape(q.size, -1)

    def _on_constraint(self, q: Array, stack: Array) -> Array:
        """Project each change D = stack[:, :, k] of a factor Q on its constraint's tangent space.

        That subtracts Q sym(QᵀD) for orthonormal columns, or Q diag(QᵀD) for unit columns.
        """
        inner = (q.T @ stack.reshape(len(q), -1)).reshape(len(q.T), len(q.T), -1)
        normal_part = inner + inner.swapaxes(0, 1)
        normal_part *= 0.5 if self.frame.orthogonal else np.eye(len(q.T))[..., None] / 2
        return np.asarray(stack - (q @ normal_part.reshape(len(q.T), -1)).reshape(stack.shape))

    def _feature_slopes(self, j: int) -> Array:
        """[a, :, i] is the derivative of component i's features by entry a of its vector."""
        x, span, legs = self._coordinates[j], self._spans[j], self.frame.diagram.legs[j]
        units = (np.eye(len(x)) if span is None else span)[:, None, :, None, None]
        slopes = np.zeros((len(units), *self._features[j].shape))
        for leg in range(legs):
            before, after = powers(x, leg), powers(x, legs - 1 - leg)
            slopes += (before[:, None, None] * units * after).reshape(slopes.shape)
        return slopes
