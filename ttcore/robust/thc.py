"""Orthogonal tensor hypercontraction (Section 5.1): the basis that maximises ‖Z‖.

The model is T[a, b, c, d] ≈ Σᵢₖ X[a, i] X[b, i] · Z[i, k] · X[c, k] X[d, k]. For orthonormal X the
best core is Z[i, k] = T(xᵢ, xᵢ, xₖ, xₖ), and the squared error is ‖T‖² − ‖Z‖².
"""

import logging
from dataclasses import replace

import numpy as np

from ttcore._linalg import Array, Generator, haar, khatri_rao, norm, polar, relative_error
from ttcore._results import THC, paired_tensor
from ttcore.robust.canonical import column_order, column_signs
from ttcore.robust.noise.layout import Layout
from ttcore.robust.starts.vectors import shared_eigenvectors

LOG = logging.getLogger("ttcore")

EXACT = 1e-10
"""An error this small is rounding."""

STARTS = 24
"""The most starts. Many are needed, since ‖Z‖ has local maxima."""

FEW_STARTS, MANY_ORBITALS = 8, 12
"""Above 12 orbitals a start is slow, so only 8 are made."""

ROUGH, FINE = 1e-7, 1e-15
"""The gain in ‖Z‖² at which a climb stops: for comparing starts, and for the best so far."""


def fit_thc(eri: Array, *, rank: int, precision: float, rng: Generator) -> THC:
    """The best orthogonal THC found for the electron repulsion integrals `eri`.

    Starts alternate between the slices' joint eigenvectors, which are exact if the tensor has this
    form, and a random basis.
    """
    n, exact = len(eri), max(EXACT, 4 * precision)
    raw = eri.reshape(n * n, n * n) / norm(eri)
    matrix = Layout.of(eri.shape, (2, 2), symmetric=True).symmetrise_ends((raw + raw.T) / 2)
    starts = STARTS if n <= MANY_ORBITALS else FEW_STARTS
    largest = -1.0
    for attempt in range(starts):
        LOG.debug("trying starting point %d of %d", attempt + 1, starts)
        if attempt % 2 == 0:
            basis = shared_eigenvectors(matrix.reshape(n, n, -1), rng)
        else:
            basis = haar(n, n, rng)
        # Below full rank, the vectors that hold the most of the tensor are the ones to keep.
        basis = basis[:, np.argsort(-(_core(matrix, basis) ** 2).sum(axis=0))]
        basis, size = _ascend(matrix, basis, rank, ROUGH)
        if size > largest:
            basis, largest = _ascend(matrix, basis, rank, FINE)
            best = hypercontraction(eri, basis[:, :rank], exact)
            if best.success:
                break
    asymmetry = norm(raw - matrix)
    if asymmetry > max(exact, 0.1 * best.error):
        remark = (
            f"; {asymmetry:.1e} of that error is due to asymmetry in the integrals, so check that "
            "they are in chemists' order, (pq|rs)"
        )
        return replace(best, message=best.message + remark)
    return best


def hypercontraction(eri: Array, vectors: Array, exact: float = EXACT) -> THC:
    """The best core for given orthonormal vectors, in a canonical order and sign."""
    vectors = vectors * column_signs(vectors)
    core = _core(eri.reshape(len(eri) ** 2, -1), vectors)
    order = column_order(core.diagonal(), vectors)
    vectors, core = vectors[:, order], (core / 2 + core.T / 2)[order][:, order]
    error = relative_error(paired_tensor(vectors, core, vectors), eri)
    if error <= exact:
        verdict = "is explained by rounding"
    else:
        verdict = "is more than rounding explains, so the result is only an approximation"
    return THC(vectors, core, error, error <= exact, f"the error of {error:.3g} {verdict}")


def _core(matrix: Array, vectors: Array) -> Array:
    """Z[i, k] = T(xᵢ, xᵢ, xₖ, xₖ), for T as an n² × n² matrix."""
    pairs = khatri_rao([vectors, vectors])
    return np.asarray(pairs.T @ matrix @ pairs)


def _ascend(matrix: Array, basis: Array, rank: int, gain: float) -> tuple[Array, float]:
    """L-BFGS over rotations of the basis, as Cayley transforms. Returns the basis and its ‖Z‖²."""
    from scipy.optimize import minimize

    n, eye = len(basis), np.eye(len(basis))

    def turn(angles: Array) -> tuple[Array, Array]:
        """The basis times the Cayley transform 2(I − S)⁻¹ − I of a skew S, and (I − S)⁻¹."""
        skew = angles.reshape(n, n) - angles.reshape(n, n).T
        inverse = np.linalg.inv(eye - skew)
        return basis @ (2 * inverse - eye), inverse

    def loss(angles: Array) -> tuple[float, Array]:
        """−‖Z‖², and its gradient in the angles."""
        turned, inverse = turn(angles)
        vectors = turned[:, :rank]
        pairs = khatri_rao([vectors, vectors])
        half = matrix @ pairs
        core = pairs.T @ half
        pull = 8 * ((half @ core).reshape(n, n, rank) * vectors).sum(axis=1)
        slope = 2 * inverse.T @ basis.T @ pull @ inverse.T[:rank]
        return -float(np.vdot(core, core)), (slope.T - slope).ravel()

    options = {"gtol": 1e-9, "ftol": gain, "maxiter": 1000}
    found = minimize(loss, np.zeros(n * n), jac=True, method="L-BFGS-B", options=options)
    return polar(turn(found.x)[0]), -found.fun
