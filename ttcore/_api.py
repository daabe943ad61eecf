"""The three decompositions: check the arguments, then hand over to a method."""

from typing import Any

from ttcore import _checks as check
from ttcore._results import DODD, TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore.paper import _fits as paper


def decompose_symmetric(
    tensor: Any,
    *,
    orthogonal: bool = True,
    ranks: Any = None,
    noise: float | None = None,
    method: str = "paper",
    rng: Any = None,
) -> TrainFit[SymmetricTrain]:
    """Decompose a tensor of order L + 2 into a train of L symmetric carriages."""
    check.read_method(method, ("paper",))
    data = check.read_tensor(tensor)
    if len(data.shape) < 3:
        raise ValueError(f"the tensor must have order 3 or more, not shape {data.shape}")
    if len(set(data.shape)) > 1:
        raise ValueError(f"a symmetric train has modes of equal size, not shape {data.shape}")
    ranks = check.read_ranks(ranks, data.shape[2:])
    noise, rng = check.read_noise(noise), check.read_rng(rng)
    return paper.fit_symmetric(
        data.dense(), orthogonal=orthogonal, ranks=ranks, noise=noise, rng=rng
    )


def decompose_odeco(
    tensor: Any,
    *,
    ranks: Any = None,
    bond: int | None = None,
    noise: float | None = None,
    method: str = "paper",
    rng: Any = None,
) -> TrainFit[OdecoTrain]:
    """Decompose a tensor of order 4 into two orthogonally decomposable carriages."""
    check.read_method(method, ("paper",))
    data = check.read_tensor(tensor)
    if len(data.shape) != 4:
        raise ValueError(f"the tensor must have order 4, not shape {data.shape}")
    ranks = check.read_ranks(ranks, (min(data.shape[:2]), min(data.shape[2:])))
    if bond is not None:
        bond = check.read_count(bond, "bond", least=max(ranks or [1]))
    noise, rng = check.read_noise(noise), check.read_rng(rng)
    return paper.fit_odeco(data.dense(), ranks=ranks, bond=bond, noise=noise, rng=rng)


def decompose_dodd(
    matrix: Any, *, d: int | None = None, method: str = "paper", rng: Any = None
) -> DODD:
    """Write a matrix as a corner of an orthogonal matrix, with its rows and columns scaled."""
    check.read_method(method, ("paper", "sinkhorn", "procrustes"))
    x = check.read_array(matrix, "matrix", order=2).dense()
    if d is not None:
        d = check.read_count(d, "d, which cannot be below max(m, n),", least=max(x.shape))
    return paper.fit_dodd(x, d=d, method=method, rng=check.read_rng(rng))
