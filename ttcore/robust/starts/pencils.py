"""Factors that an eigenproblem gives, where a carriage splits the diagram."""

import math

import numpy as np

from ttcore._linalg import Array, Generator, pinv, svd, unit_columns
from ttcore._networks import multiply_modes, powers
from ttcore.robust.geometry.network_point import Frame
from ttcore.robust.noise.spectra import Ranks
from ttcore.robust.starts.vectors import pencil_vectors


def pencil(frame: Frame, ranks: Ranks, j: int, rng: Generator) -> Array | None:
    """Carriage j's factor by Jennrich's method, or None if the diagram and ranks allow none.

    Take one of its free legs, and as a *side* either a second leg or a branch that its removal cuts
    off. With its component i fixed, the leg, the side and the rest share no index. So the tensor is
    Σᵢ xᵢ ⊗ yᵢ ⊗ zᵢ, a CP tensor whose first factor is wanted.
    """
    diagram, rank = frame.diagram, ranks[j]
    own = diagram.modes(j)
    sides = [[own[1]]] if len(own) > 1 else []
    for k in sorted(diagram.neighbours(j), key=lambda k: -ranks[k]):
        if ranks[k] >= rank:
            sides.append([mode for each in diagram.reached(k, j) for mode in diagram.modes(each)])
    sides = [side for side in sides if 0 < len(side) < sum(diagram.legs) - 1]
    if not own or not sides:
        return None
    tensor = frame.target.reshape(np.repeat([b.shape[1] for b in frame.bases], diagram.legs))
    size = math.prod(tensor.shape[mode] for mode in sides[0])
    if size < rank:
        return None
    leading = [own[0], *sides[0]]
    cube = np.moveaxis(tensor, leading, range(len(leading))).reshape(rank, size, -1)
    return pencil_vectors(cube.swapaxes(0, 1), rng)


def hidden_overlaps(frame: Frame, factors: list[Array], j: int, rng: Generator) -> dict[int, Array]:
    """XₖᵀXⱼ for each neighbour k of a hidden carriage j, up to row and column scales.

    If j joins three or more separate branches, then in its neighbours' components the tensor is a
    CP tensor with these matrices as factors. Where that does not apply, the result is empty.
    """
    diagram, ranks = frame.diagram, [len(factor.T) for factor in factors]
    if diagram.legs[j]:
        return {}
    near = sorted(diagram.neighbours(j), key=lambda k: -ranks[k])
    is_hub = len(near) > 2 and sum(len(diagram.reached(k, j)) for k in near) < len(ranks)
    is_solvable = is_hub and all(diagram.legs[k] for k in near) and ranks[near[1]] >= ranks[j]
    if not is_solvable:
        return {}
    features = [powers(q, legs) for q, legs in zip(factors, diagram.legs, strict=True)]
    # Change each neighbour's legs to its components, and contract all other legs at random.
    readers = [
        pinv(f) if k in near else rng.standard_normal((1, len(f))) for k, f in enumerate(features)
    ]
    core = multiply_modes(frame.target.reshape([len(f) for f in features]), readers)
    rows = np.moveaxis(core, near, range(len(near))).reshape(ranks[near[0]], -1)
    leading = svd(rows)[0][:, : ranks[j]].T @ rows
    cube = leading.reshape(ranks[j], ranks[near[1]], -1)
    terms = pinv(pencil_vectors(cube.swapaxes(0, 1), rng)) @ leading
    overlaps = {near[0]: unit_columns(rows @ pinv(terms))[0]}
    terms = terms.reshape(ranks[j], *(ranks[k] for k in near[1:]))  # each of rank 1
    for mode, k in enumerate(near[1:], 1):
        overlaps[k] = svd(np.moveaxis(terms, mode, 1).reshape(ranks[j], ranks[k], -1))[0][..., 0].T
    return overlaps
