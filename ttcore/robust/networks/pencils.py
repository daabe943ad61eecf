"""Factors that an eigenproblem gives, where a carriage splits the diagram."""

import math

import numpy as np

from ttcore._linalg import Array, Generator, pinv, svd
from ttcore.robust.measure.ranks import Ranks
from ttcore.robust.networks.model import Frame


def pencil(frame: Frame, ranks: Ranks, j: int, rng: Generator) -> Array | None:
    """Given carriage j's component, each of its legs and of the branches that it cuts off is
    independent of the others. So one leg, one such side and the rest form a CP tensor."""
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
    cube = np.moveaxis(tensor, [own[0], *sides[0]], range(len(sides[0]) + 1)).reshape(
        rank, size, -1
    )
    return _first_factor(cube, rng)


def _first_factor(cube: Array, rng: Generator) -> Array:
    """Of a CP tensor whose rank is its first size, and no more than its second."""
    rank, size = cube.shape[:2]
    cube = svd(cube.swapaxes(0, 1).reshape(size, -1))[0][:, :rank].T @ cube
    mixtures = cube.reshape(rank * rank, -1).T @ rng.standard_normal((rank * rank, 2))
    first, second = np.moveaxis(cube @ mixtures, -1, 0)
    vectors = np.linalg.eig(first @ pinv(second))[1]
    return np.asarray(vectors.real + vectors.imag)  # a conjugate pair gives a basis of its plane
