"""What the benchmark compares with, each at its fastest setting that keeps its accuracy."""

import time
import timeit
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ttcore._linalg import EPS, Array, khatri_rao, relative_error
from ttcore._results import DODD_TOLERANCE, DecompositionError, dodd_error
from ttcore._trains import SymmetricTrain

CP_ITERATIONS = 1000
"""Ten times TensorLy's default."""

MIXTURES = 3
"""Each costs an eigendecomposition and a pass, and more of them gain little."""


def randomised_tt_svd(tensor: Array, bonds: list[int]) -> Any:
    from tensorly.decomposition import tensor_train

    return tensor_train(tensor, bonds, svd="randomized_svd")


def tuned_tt_svd(tensor: Array, bonds: list[int]) -> Any:
    """With one power step and 2 spare columns, for TensorLy's 2 and 5. Fewer lose accuracy."""
    from tensorly.decomposition import tensor_train
    from tensorly.tenalg.svd import randomized_svd

    return tensor_train(tensor, bonds, svd=partial(randomized_svd, n_iter=1, n_oversamples=2))


def fastest_tt_svd(tensor: Array, bonds: list[int]) -> Callable[[Array, list[int]], Any]:
    """TensorLy's TT-SVD with exact SVDs or tuned randomised ones, whichever is quicker here."""
    from tensorly.decomposition import tensor_train

    def seconds(method: Callable[[Array, list[int]], Any]) -> float:
        return min(timeit.repeat(partial(method, tensor, bonds), number=1))

    return min(tensor_train, tuned_tt_svd, key=seconds)


def fastest_cp(tensor: Array, rank: int, error: float) -> Callable[[], Any]:
    """TensorLy's CP, at the setting that reaches this error first, or else that comes nearest."""
    from tensorly.decomposition import parafac

    def shortfall_and_time(call: Callable[[], Any]) -> tuple[float, float]:
        start = time.perf_counter()
        model = call()
        seconds = time.perf_counter() - start
        return max(relative_error(model.to_tensor(), tensor) - error, 0), seconds

    common = {"n_iter_max": CP_ITERATIONS, "tol": EPS, "random_state": 0}
    stop = {"callback": lambda model, reached: bool(reached <= error)}
    calls = [
        partial(parafac, tensor, rank, init=init, linesearch=search, **common, **stop)
        for init, search in product(("svd", "random"), (True, False))
    ]
    return min(calls, key=shortfall_and_time)


def power_iteration(tensor: Array, rank: int) -> SymmetricTrain:
    from tensorly.decomposition import symmetric_parafac_power_iteration

    weights, vectors = symmetric_parafac_power_iteration(tensor, rank)
    return SymmetricTrain((weights,), (vectors,))


def default_cp(tensor: Array, rank: int) -> Any:
    """TensorLy's CP with its defaults. Its SVD start is nearly the answer for an odeco tensor."""
    from tensorly.decomposition import parafac

    return parafac(tensor, rank, random_state=0)


def unsymmetric_power_iteration(tensor: Array, rank: int) -> Any:
    from tensorly.cp_tensor import CPTensor
    from tensorly.decomposition import parafac_power_iteration

    return CPTensor(parafac_power_iteration(tensor, rank))


def joint_diagonalisation(tensor: Array, rank: int) -> SymmetricTrain:
    """The eigenvectors of the best of a few random sums of slices."""
    n, trains = len(tensor), []
    for mixture in np.moveaxis(tensor @ np.random.default_rng(0).normal(size=(n, MIXTURES)), 2, 0):
        x = np.linalg.eigh(mixture + mixture.T)[1]
        weights = (x * (tensor.reshape(n, -1) @ khatri_rao([x, x]))).sum(axis=0)
        kept = np.argsort(-np.abs(weights))[:rank]
        trains.append(SymmetricTrain((weights[kept],), (x[:, kept],)))
    return max(trains, key=lambda train: float(train.weights[0] @ train.weights[0]))


def pot_dodd(matrix: Array) -> tuple[Array, Array, Array]:
    """POT's Sinkhorn iteration on the squared matrix, run to the accuracy of the others."""
    import ot

    ones, costs = np.ones(len(matrix)), -np.log(matrix**2)
    plan, log = ot.sinkhorn(
        ones, ones, costs, 1, stopThr=1e-14 * len(matrix) ** 0.5, log=True, warn=False
    )
    return log["u"] ** -0.5, np.sign(matrix) * np.sqrt(plan), log["v"] ** -0.5


def checked_pot_dodd(matrix: Array) -> tuple[Array, Array, Array]:
    """Sinkhorn's iteration also converges where there is no DODD, so its answer needs a check."""
    factors = pot_dodd(matrix)
    if not dodd_error(matrix, *factors) < DODD_TOLERANCE:
        raise DecompositionError("POT's scalings give no orthogonal matrix")
    return factors
