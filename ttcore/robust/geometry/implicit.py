"""The product of JᵀJ with a vector, for one carriage or two, from Gram matrices alone.

Let f(a, b) = ⟨T(a), T(b)⟩ be the inner product of the tensor at two sets of parameters. Its
gradient in a is J(a)ᵀ T(b), and so JᵀJ v is the derivative of that gradient as b moves from a along
v. Seen from one carriage, f is the sum of the entries of C ∘ E, where ∘ is the entrywise product:

    Gₖ = Xₖ(a)ᵀ Xₖ(b)  is the Gram matrix of *slot* k: a factor on free legs, or the row of weights;
    C = G ∘ ··· ∘ G    has one such matrix for each free leg, and one for the weights;
    E = O C' Oᵀ        is the *environment*, for the overlaps O and the other carriage's C'.

A single carriage has E = 1. Below, a name that starts with `d_` is a derivative as b alone moves
along v, so that dGₖ = Xₖᵀ dXₖ. With Cₖ = ∂C/∂Gₖ, the gradient in Xₖᵀ is (E ∘ Cₖ) Xₖ(b)ᵀ, and so

    (JᵀJ v)ₖ = (E ∘ Cₖ) dXₖᵀ + (E ∘ dCₖ + dE ∘ Cₖ) Xₖᵀ.

The factors on the bond get one more term, since O depends on them.
"""

import math
from collections.abc import Sequence

import numpy as np

from ttcore._linalg import Array, pairs_below
from ttcore.robust.geometry.chain import LEFT, RIGHT, Carriage, Chain, split_step
from ttcore.robust.linalg.blocks import positive
from ttcore.robust.linalg.conjugate_gradients import IterativeEquations, Kronecker

LARGE = 600
"""With more coordinates than this, iterating is quicker than factoring JᵀJ."""


def prefers_iteration(chain: Chain) -> bool:
    """Whether the chain is large, and either one oblique carriage or two orthogonal ones.

    The JᵀJ of one orthogonal carriage is diagonal. That of other chains is so ill-conditioned that
    iterating takes longer than factoring.
    """
    is_orthogonal = chain[0].is_orthonormal[0]
    is_suited = len(chain) == (2 if is_orthogonal else 1)
    return is_suited and sum(carriage.dimension for carriage in chain) > LARGE


def iterative_equations(chain: Chain, gradient: Array) -> IterativeEquations:
    """The Gauss-Newton equations of one carriage or two, given their Jᵀ(residual)."""
    product = _NormalProduct(chain)
    blocks = []
    for carriage, environment in zip(chain, product.environments, strict=True):
        blocks += _diagonal_blocks(carriage, environment)
    return IterativeEquations(product.times, blocks, gradient)


class _FreeLegs:
    """One carriage's C, and its entrywise derivatives by the Gram matrix Gₖ of each slot.

    `slots` lists the indices k of the factors on free legs, and one past the last factor for the
    weights. `values[k]` is Xₖ, `gram` is C, `first[k]` is ∂C/∂Gₖ, and `second[k, m]` is ∂²C/∂Gₖ∂Gₘ.
    """

    def __init__(self, carriage: Carriage) -> None:
        legs = [*carriage.legs, len(carriage.factors)]
        self.values = dict(enumerate([*carriage.factors, carriage.weights[None]]))
        self.slots = sorted(set(legs))
        grams = {k: self.values[k].T @ self.values[k] for k in self.slots}

        def derivative(*slots: int) -> Array:
            """Differentiate the monomial C once by each of these slots' Gram matrices."""
            rest, multiple = list(legs), 1
            for k in slots:
                multiple *= rest.count(k)
                if k in rest:
                    rest.remove(k)
            product = math.prod((grams[k] for k in rest), start=np.ones(grams[legs[0]].shape))
            return np.asarray(multiple * product)

        self.gram = derivative()
        self.first = {k: derivative(k) for k in self.slots}
        self.second = {(k, m): derivative(k, m) for k in self.slots for m in self.slots}


class _NormalProduct:
    """JᵀJ as an operator. It keeps the matrices that do not depend on the vector."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.legs = chain, [_FreeLegs(carriage) for carriage in chain]
        self.environments = [np.ones(self.legs[0].gram.shape)]
        if len(chain) == 2:
            (first, second), (left, right) = chain, self.legs
            self.x, self.y = first.on_edge(RIGHT), second.on_edge(LEFT)
            self.overlaps = overlaps = first.overlaps(second)
            self.slopes = first.edges * (self.x.T @ self.y) ** (first.edges - 1)
            self.environments = [
                overlaps @ right.gram @ overlaps.T,
                overlaps.T @ left.gram @ overlaps,
            ]

    def times(self, step: Array) -> Array:
        """JᵀJ · step."""
        changes = [carriage.changes(part) for carriage, part in split_step(self.chain, step)]
        d_slot_grams, d_grams, products = [], [], []
        for carriage, legs, change in zip(self.chain, self.legs, changes, strict=True):
            d_slot_grams.append({k: legs.values[k].T @ change[k] for k in legs.slots})
            d_grams.append(np.asarray(sum(legs.first[k] * d_slot_grams[-1][k] for k in legs.slots)))
            products.append(np.zeros((carriage.rank, carriage.height)))
        d_environments: Sequence[Array | int] = [0]
        if len(self.chain) == 2:
            d_environments = self._add_bond_terms(changes, d_grams, products)

        for j, (carriage, legs) in enumerate(zip(self.chain, self.legs, strict=True)):
            environment = self.environments[j]
            for k in legs.slots:
                d_first = sum(legs.second[k, m] * d_slot_grams[j][m] for m in legs.slots)
                d_coefficients = environment * d_first + d_environments[j] * legs.first[k]
                rows = products[j][:, carriage.rows[k]]
                rows += (environment * legs.first[k]) @ changes[j][k].T
                rows += d_coefficients @ legs.values[k].T
        parts = [c.tangent(own[:, :, None]) for c, own in zip(self.chain, products, strict=True)]
        return np.concatenate(parts).ravel()

    def _add_bond_terms(
        self, changes: list[list[Array]], d_grams: list[Array], products: list[Array]
    ) -> list[Array]:
        """Add the bond factors' terms to `products` in place, and return each carriage's dE.

        With S = ∂O/∂(XᵀY), entry by entry, the gradient of f in Xᵀ is (S ∘ C O C') Yᵀ. Only C, O
        and C' there depend on b, so the term is (S ∘ d(C O C')) Yᵀ, and likewise for Y.
        """
        (first, second), x, y, overlaps = self.chain, self.x, self.y, self.overlaps
        left, right = self.legs[0].gram, self.legs[1].gram
        x_index, y_index = first.links[RIGHT], second.links[LEFT]
        d_overlaps = self.slopes * (changes[0][x_index].T @ y + x.T @ changes[1][y_index])
        d_from_left = d_grams[0] @ overlaps + left @ d_overlaps
        d_from_right = d_grams[1] @ overlaps.T + right @ d_overlaps.T
        by_overlaps = self.slopes * (d_from_left @ right + left @ overlaps @ d_grams[1].T)
        products[0][:, first.rows[x_index]] += by_overlaps @ y.T
        products[1][:, second.rows[y_index]] += by_overlaps.T @ x.T
        return [overlaps @ d_from_right, overlaps.T @ d_from_left]


def _diagonal_blocks(carriage: Carriage, environment: Array) -> list[Kronecker]:
    """The preconditioner: an estimate of each factor's block of JᵀJ, and the weights' exact one.

    An oblique factor gets the matrix of alternating least squares, in which each leg moves alone.
    An orthonormal factor has nearly orthogonal components, and gets that matrix's diagonal.
    """
    grams = [factor.T @ factor for factor in carriage.factors]
    weighted = environment * np.outer(carriage.weights, carriage.weights)
    blocks, rank = [], carriage.rank
    for k, factor in enumerate(carriage.factors):
        others = list(carriage.legs)
        if k in others:
            others.remove(k)
            gram = carriage.legs.count(k) * math.prod(
                (grams[leg] for leg in others), start=weighted
            )
        else:  # a factor on the bond alone is taken to scale its component, as the others do
            lengths = np.sqrt(positive(grams[k].diagonal()))
            gram = carriage.free_gram * environment / np.outer(lengths, lengths)
        if carriage.is_orthonormal[k]:
            turns = np.add.outer(gram.diagonal(), gram.diagonal())[pairs_below(rank)]
            blocks += [Kronecker(turns, 1), Kronecker(gram.diagonal(), len(factor) - rank)]
        else:
            blocks.append(Kronecker(gram, len(factor)))
    by_weights = math.prod((grams[leg] for leg in carriage.legs), start=environment)
    return [*blocks, Kronecker(by_weights, 1)]
