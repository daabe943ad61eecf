"""The census's tensors: planted, sampled, and outside the model.

Each source returns a clean tensor, and the estimate of it if it is sampled.
"""

from functools import reduce
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

import ttcore
from ttcore._inputs.diagrams import Diagram, read_diagram
from ttcore._linalg import Array, Generator, haar, norm, unit_columns
from ttcore._trains import free_modes
from ttcore._tt import to_dense
from ttcore.experiments.locations import PACKAGE
from ttcore.experiments.problem import Parameters
from ttcore.experiments.problems import _moments as moments
from ttcore.experiments.problems._integrals import MOLECULES
from ttcore.experiments.problems._planted import draw_isotropic_vectors, odeco_of, odeco_sizes

WEIGHT_RANGE = (1, 6)
"""The range of planted weights: none is so weak that leaving it out would pass for a fit."""

WORD_CONCENTRATION, TOPIC_CONCENTRATION = 0.3, 5.0
"""The Dirichlet parameters of a topic model: a few words make up most of a topic, and the topics
are about equally common."""

GENERAL_TERM = 0.005
"""The size of the term that `general_term` adds, over the planted tensor's."""


class Drawn(NamedTuple):
    """A clean tensor, and its estimate from samples if the source has one."""

    clean: Array
    sampled: Array | None = None


def diagram(p: Parameters) -> Diagram:
    """A ring with one leg a carriage, or a star with one leg at its centre and two on each tip."""
    count = len(p["ranks"])
    if p["model"] == "ring":
        return read_diagram([(j, (j + 1) % count) for j in range(count)], 1)
    return read_diagram([(0, j) for j in range(1, count)], [1] + [2] * (count - 1))


def modes(p: Parameters) -> tuple[int, ...]:
    """The number of free modes of each of the model's carriages."""
    is_network = p["model"] in ("ring", "tree")
    return diagram(p).legs if is_network else free_modes(len(p["ranks"]), (2, 2))


def planted(p: Parameters, rng: Generator) -> Drawn:
    """A random tensor of the model that is fitted."""
    weights = tuple(rng.uniform(*WEIGHT_RANGE, rank) for rank in p["ranks"])
    if p["spread"] is not None:
        weights = tuple(np.geomspace(1, 1 / p["spread"], rank) for rank in p["ranks"])
    if p["model"] == "odeco":
        bonds = [max(pair) for pair in pairwise(p["ranks"])]
        sizes = odeco_sizes([[p["n"]] * count for count in modes(p)], bonds)
        parts = zip(p["ranks"], sizes, strict=True)
        carriages = [tuple(haar(n, rank, rng) for n in own) for rank, own in parts]
        return Drawn(odeco_of(weights, carriages).to_tensor())
    vectors = tuple(_vectors(p, rank, rng) for rank in p["ranks"])
    if p["model"] == "train":
        return Drawn(ttcore.SymmetricTrain(weights, vectors).to_tensor())
    links, legs = diagram(p).links, diagram(p).legs
    return Drawn(ttcore.SymmetricNetwork(weights, vectors, links, legs).to_tensor())


def counts(p: Parameters, rng: Generator) -> Drawn:
    """Poisson counts, whose means are a train of positive vectors."""
    weights = tuple(rng.uniform(*WEIGHT_RANGE, rank) for rank in p["ranks"])
    vectors = tuple(unit_columns(rng.exponential(1, (p["n"], r)))[0] for r in p["ranks"])
    law = ttcore.SymmetricTrain(weights, vectors).to_tensor()
    means = p["samples"] * law / law.sum()
    return Drawn(means, rng.poisson(means).astype(float))


def mixture(p: Parameters, rng: Generator) -> Drawn:
    """The third moment of a mixture of unit Gaussians, less the part that their variance adds."""
    shares = rng.uniform(1, 2, p["ranks"][0])
    shares, means = shares / shares.sum(), moments.MEAN_LENGTH * _vectors(p, len(shares), rng)
    estimate = moments.third_moment(moments.draw_mixture(shares, means, p["samples"], rng))
    return Drawn(_rank_one_terms([means] * 3, shares), estimate)


def cumulant(p: Parameters, rng: Generator) -> Drawn:
    """The fourth cumulant of n independent sources after a rotation, which ICA decomposes."""
    n, mixing = p["n"], haar(p["n"], p["n"], rng)
    estimate = moments.fourth_cumulant(moments.draw_sources(n, p["samples"], rng) @ mixing.T)
    return Drawn(_rank_one_terms([mixing] * 4, moments.kurtoses(n)), estimate)


def topics(p: Parameters, rng: Generator) -> Drawn:
    """The law of three words of a document with one topic, and their symmetrised frequencies."""
    words = rng.dirichlet(np.full(p["n"], WORD_CONCENTRATION), p["ranks"][0]).T
    shares = rng.dirichlet(np.full(len(words.T), TOPIC_CONCENTRATION))
    law = _rank_one_terms([words] * 3, shares)
    if p["samples"] is None:
        return Drawn(law)
    triples = rng.multinomial(p["samples"], law.ravel() / law.sum()).reshape(law.shape)
    orders = list(permutations(range(3)))
    return Drawn(
        law, np.sum([triples.transpose(k) for k in orders], axis=0) / (len(orders) * p["samples"])
    )


def general_term(p: Parameters, rng: Generator) -> Drawn:
    """A planted tensor, plus one small rank-1 term with no symmetry."""
    model, term = planted(p, rng).clean, general_cp(p | {"ranks": [1] * len(p["ranks"])}, rng).clean
    return Drawn(model + GENERAL_TERM * norm(model) / norm(term) * term)


def general_cp(p: Parameters, rng: Generator) -> Drawn:
    """A sum of rank-1 terms with no symmetry."""
    factors = rng.standard_normal((sum(modes(p)), p["n"], p["ranks"][0]))
    return Drawn(_rank_one_terms(list(factors), np.ones(p["ranks"][0])))


def general_train(p: Parameters, rng: Generator) -> Drawn:
    """A tensor train of Gaussian cores, with the first of `ranks` at every bond."""
    bonds = [1, *[p["ranks"][0]] * (sum(modes(p)) - 1), 1]
    return Drawn(to_dense([rng.standard_normal((a, p["n"], b)) for a, b in pairwise(bonds)]))


def symmetric_cp(p: Parameters, rng: Generator) -> Drawn:
    """A sum of symmetric rank-1 terms. The census takes more than n of them."""
    x = unit_columns(rng.standard_normal((p["n"], p["ranks"][0])))[0]
    return Drawn(_rank_one_terms([x] * sum(modes(p)), rng.uniform(*WEIGHT_RANGE, len(x.T))))


def other_diagram(p: Parameters, rng: Generator) -> Drawn:
    """A planted tensor of the right order on the wrong diagram: a train for a ring, else a ring."""
    order, rank = sum(modes(p)), p["ranks"][0]
    if p["model"] == "ring":
        return planted(p | {"model": "train", "ranks": [rank] * (order - 2)}, rng)
    return planted(p | {"model": "ring", "ranks": [rank] * order}, rng)


def molecule(p: Parameters, rng: Generator) -> Drawn:
    """The two-electron integrals of the molecule that `source` names."""
    return Drawn(np.load(PACKAGE / "experiments" / "data" / f"{p['source']}.npz")["eri"])


def textbook_tensor(p: Parameters, rng: Generator) -> Drawn:
    """The W, Dicke or Hilbert tensor, or the one whose middle unfolding is the identity."""
    index = np.indices((p["n"],) * sum(modes(p)))
    half = len(index) // 2
    tensors = {
        "w": index.sum(axis=0) == 1,
        "dicke": index.sum(axis=0) == 2,
        "hilbert": 1 / (1 + index.sum(axis=0)),
        "identity": (index[:half] == index[half : 2 * half]).all(axis=0),
    }
    return Drawn(tensors[p["source"]].astype(float))


SAMPLED = {"counts": counts, "mixture": mixture, "cumulant": cumulant}
SOURCES = {
    "planted": planted,
    **SAMPLED,
    "topics": topics,
    "general_term": general_term,
    "general_cp": general_cp,
    "general_train": general_train,
    "symmetric_cp": symmetric_cp,
    "other_diagram": other_diagram,
    **dict.fromkeys(MOLECULES, molecule),
    **dict.fromkeys(("w", "dicke", "hilbert", "identity"), textbook_tensor),
}


def _vectors(p: Parameters, rank: int, rng: Generator) -> Array:
    return draw_isotropic_vectors(p["n"], rank, p["orthogonal"], rng)


def _rank_one_terms(factors: list[Array], weights: Array) -> Array:
    """The CP tensor Σᵢ weights[i] · factors[0][:, i] ⊗ factors[1][:, i] ⊗ ···."""
    terms = (reduce(np.multiply.outer, [x[:, i] for x in factors]) for i in range(len(weights)))
    return np.asarray(sum(weight * term for weight, term in zip(weights, terms, strict=True)))
