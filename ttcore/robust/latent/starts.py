"""First laws for EM: from linear algebra on the whitened table, or drawn at random."""

import numpy as np

from ttcore._linalg import EPS, Array, Generator, pinv, svd
from ttcore.robust.geometry.pair import free_pair, middle_matrix
from ttcore.robust.latent.em import TINY, Laws
from ttcore.robust.models.train import refine_within
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.spectra import Ranks
from ttcore.robust.starts.train import end_vectors
from ttcore.robust.starts.vectors import pencil_vectors


def least_squares(measure: Bonds, roots: list[Array], states: Ranks, rng: Generator) -> Laws:
    """Laws from a least-squares fit of two oblique carriages with a free matrix between them.

    `measure` is of the whitened table, and `roots` are the square roots of the marginals, which
    undo that whitening.
    """
    spectra = measure.spectra
    if spectra.layout.symmetric:
        factors: list[tuple[Array, ...]] = [(x,) for x in end_vectors(spectra, states, rng)]
    else:
        sites = spectra.cores[0][0], spectra.cores[1][:, :, 0].T
        spans = spectra.subspaces(states)
        factors = [_pair_of_factors(*each, rng) for each in zip(sites, spans, strict=True)]
    legs = [(0, len(own) - 1) for own in factors]
    chain = refine_within(
        spectra,
        measure.reference(states),
        free_pair(spectra.cores, factors, list(legs)),
        None,
    ).point.chain
    found = [c.factors[k] for c in chain for k in c.legs]
    emissions = [root[:, None] * x for root, x in zip(roots, found, strict=True)]
    a, b, c, d = (x.sum(axis=0) for x in emissions)
    parts = [
        *(emissions[::2] if spectra.layout.symmetric else emissions),
        middle_matrix(chain) * np.outer(a * b, c * d),
    ]
    # EM cannot revive a zero, so an invalid entry becomes as positive as it was negative.
    return Laws.of([np.abs(part) + EPS * np.abs(part).max() + TINY for part in parts])


def drawn(marginals: list[Array], states: Ranks, tied: bool, rng: Generator) -> Laws:
    """Random laws: emissions scattered about the marginals, and a uniform draw of the joint law."""
    emissions = [
        (marginals[k] + EPS)[:, None] * rng.exponential(size=(len(marginals[k]), states[k // 2]))
        for k in range(0, 4, 2 if tied else 1)
    ]
    return Laws.of([*emissions, rng.exponential(size=states)])


def resized(laws: Laws, states: Ranks, rng: Generator) -> Laws:
    """The laws with each hidden variable's rarest states left out, or its commonest one split."""
    emissions, joint = laws.emissions, laws.joint
    for side, count in enumerate(states):
        order = np.argsort(-joint.sum(axis=1 - side))
        kept = np.resize(order, count)  # which repeats the commonest
        joint = joint.take(kept, axis=side)
        for k in (2 * side, 2 * side + 1):
            emissions[k] = emissions[k][:, kept]
            copies = emissions[k][:, len(order) :]
            copies *= rng.exponential(size=copies.shape)
    return Laws.of([*(emissions[::2] if laws.is_tied else emissions), joint])


def _pair_of_factors(site: Array, spans: list[Array], rng: Generator) -> tuple[Array, ...]:
    """The factors A and B of site[:, k] = Σᵢ cᵢₖ · aᵢ ⊗ bᵢ, for two variables that are not tied.

    Jennrich's method gives B. Dividing it out leaves a rank-1 slice for each state, which gives aᵢ.
    """
    rank = spans[0].shape[1]
    core = np.einsum("ai,bj,abk->ijk", *spans, site.reshape(len(spans[0]), len(spans[1]), -1))
    second = pencil_vectors(core, rng) if rank > 1 else np.ones((1, 1))
    first = svd((pinv(second) @ core).swapaxes(0, 1))[0][:, :, 0].T
    return spans[0] @ first, spans[1] @ second
