"""The reference for a single symmetric carriage, which has no bond to show its noise.

It is the symmetric tensor on the mode's leading directions. What lies beyond them is noise if
the asymmetry has the same level. Otherwise it is either symmetric noise or the weaker components
of a carriage of full rank, and only a fit of full rank can tell.
"""

from functools import cache, partial

import numpy as np

from ttcore._linalg import Array, Generator, norm, pinv, svd, triangle
from ttcore._tt import Cores
from ttcore.robust.engine.refine import refine
from ttcore.robust.measure.cores import project
from ttcore.robust.measure.entries import halves
from ttcore.robust.measure.noise import GROSS, Level, edge, is_noise
from ttcore.robust.measure.spectra import Spectra
from ttcore.robust.measure.target import Candidate, Target
from ttcore.robust.models.chain import Chain, chain_sites
from ttcore.robust.starts.train import symmetric_start

QUICK_SIZE = 16
"""Up to this n, a fit of full rank is cheap enough to refine and to restart."""

STARTS, STEPS, FEW_STEPS = 3, 20, 3
"""Enough to get near the noise, which is all that the comparison needs. Above that n, only an
orthogonal fit is refined, and it needs few steps."""

COMMUTING = 0.5
"""Between the 0 of a tensor of rank n or less, and the 1.4 of one whose slices are noise."""


def settle_reference(spectra: Spectra, orthogonal: bool, rng: Generator) -> Chain | None:
    """Set the target's reference. Return the fit of full rank, if that alone settled it."""
    target, n = spectra.target, spectra.target.layout.sites[0][0]
    asymmetry, whole = target.compressed.asymmetry, Candidate(target.cores, 0, target.distinct)
    tails, of_full_rank = _tails(spectra), cache(partial(_of_full_rank, spectra, rng=rng))

    # If even the weakest direction is far above the asymmetry, the rank is most likely full.
    weakest = Level.of(tails[n - 1] / GROSS**2, n * (n + 1) / 2)
    if orthogonal and n > QUICK_SIZE and not asymmetry.admits(weakest) and _is_independent(target):
        chain, full = of_full_rank(True)
        if asymmetry.admits(Level.of(full.cost, target.distinct - full.parameters)):
            target.set_reference(whole, asymmetry)
            return chain

    reference, level = _on_leading_directions(spectra, tails)
    for rigid in (True, False)[not orthogonal :]:
        if reference.cost < target.floor**2 or asymmetry.admits(level):
            break
        if not rigid and n > QUICK_SIZE and _commutator(target, rng) > COMMUTING:
            break
        target.set_reference(reference, level)
        full = of_full_rank(rigid)[1]
        own = Level.of(full.cost, max(target.distinct - full.parameters, 1)).pooled(asymmetry)
        # The two are not nested, so count at least one vector's worth of new directions.
        fewer = min(reference.parameters, full.parameters - n / 2)
        if target.improves(full, reference._replace(parameters=fewer), own):
            reference, level = full, own
            if _is_independent(target):  # then a fit that stays above the asymmetry has failed
                reference, level = whole, asymmetry
    target.set_reference(reference, level)
    return None


def _tails(spectra: Spectra) -> Array:
    """Entry r is the squared size of all that is not on the first r directions."""
    vectors = spectra.modes[0][0].vectors
    turned = project(spectra.target.cores, [[vectors] * 3])[0].reshape((len(vectors),) * 3) ** 2
    shells = [
        3 * layer[:r, :r].sum() + 3 * layer[r, :r].sum() + layer[r, r]
        for r, layer in enumerate(turned)
    ]
    return np.cumsum([0, *shells[::-1]])[::-1]


def _on_leading_directions(spectra: Spectra, tails: Array) -> tuple[Candidate, Level]:
    target, (vectors, squares, _) = spectra.target, spectra.modes[0][0]
    n, asymmetry = len(vectors), target.compressed.asymmetry

    @cache
    def within(rank: int) -> Cores:
        return project(target.cores, [[vectors[:, :rank] @ vectors[:, :rank].T] * 3])

    def concentration() -> float:
        if target.is_vouched(level):
            return 1
        return target.concentration(halves(within(rank - 1)), halves(within(rank)))

    for rank in range(max(n - 1, 1), 0, -1):
        parameters = rank * (rank + 1) * (rank + 2) // 6 + rank * (n - rank)
        level = Level.of(tails[rank], target.distinct - parameters).pooled(asymmetry)
        gain, count = squares[rank - 1] - target.floor**2, edge(n - rank + 1, target.distinct / n)
        if not is_noise(gain, count, level, target.distinct, concentration):
            break
    return Candidate(within(rank), tails[rank], parameters), level


def _of_full_rank(spectra: Spectra, rigid: bool, rng: Generator) -> tuple[Chain, Candidate]:
    target, n = spectra.target, spectra.target.layout.sites[0][0]
    is_quick, asymmetry, fits = n <= QUICK_SIZE, target.compressed.asymmetry, []
    for attempt in range(STARTS if is_quick and not rigid else 1):
        start = symmetric_start(
            spectra, (n,), orthogonal=rigid, edges=1, restart=attempt > 0, rng=rng
        )
        steps = STEPS if is_quick else FEW_STEPS * rigid
        fits.append(refine(start, target.cores, variance=asymmetry.variance, iterations=steps))
        if fits[-1].cost < max(asymmetry.bound(target.distinct), target.floor**2):
            break
    best = min(fits, key=lambda fitted: fitted.cost)
    parameters = n * (n + 1) // 2 if rigid else n * n
    return best.chain, Candidate(chain_sites(best.chain), best.cost, parameters)


def _is_independent(target: Target) -> bool:
    """Noise that is independent between copies breaks the symmetry of every pair of modes."""
    assert target.compressed.dense
    cube, asymmetry = (
        target.compressed.dense.dense() / target.compressed.dense.norm,
        target.compressed.asymmetry,
    )
    least = min(norm(cube - cube.swapaxes(a, a - 1)) for a in range(3))
    return least > max(target.floor, (asymmetry.variance * asymmetry.freedom) ** 0.5 / 2)


def _commutator(target: Target, rng: Generator) -> float:
    """The asymmetry of A B⁻¹ C for whitened slices: zero if the tensor has rank n or less."""
    n = target.layout.sites[0][0]
    cube = target.cores[0].reshape(n, n, n)
    _, values, vt = svd(triangle(cube.reshape(-1, n)))
    white = vt / values.clip(min=target.floor)[:, None]
    a, b, c = white @ np.tensordot(rng.standard_normal((3, 5, n)) @ white, cube, axes=1) @ white.T
    products = a @ pinv(b) @ c
    return float(np.median([norm(k - k.T) / (norm(k) or 1) for k in products]))
