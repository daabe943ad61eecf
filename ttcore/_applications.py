"""The paper's two applications: check the arguments, then hand over to a solver."""

from typing import Any

from ttcore._inputs import arguments as check
from ttcore._inputs.arrays import read_array, real_array
from ttcore._inputs.integrals import unpack
from ttcore._memory import require_memory
from ttcore._results import THC, LatentModel
from ttcore.robust.latent.solver import COPIES, fit_latent
from ttcore.robust.thc import fit_thc


def fit_latent_model(
    counts: Any, *, states: Any = None, tied: bool = True, rng: Any = None
) -> LatentModel:
    """Fit P(a, b, c, d) = Σᵢₖ joint[i, k] · left[a, i] · left[b, i] · right[c, k] · right[d, k].

    This is the hidden-variable model of the paper's Section 3.4, with any joint law allowed.

    Parameters
    ----------
    counts : how often each outcome was seen, of shape (n, n, n', n') if tied. Whole numbers are
        counts. Others are survey weights, whose sum is the sample size, unless that sum is 1 or
        100: such shares are given the sample size that their noise implies.
    states : the number of states of each hidden variable; chosen by BIC by default
    tied : false gives each of the four variables its own emissions, and its own size
    rng : anything that `numpy.random.default_rng` takes

    Examples
    --------
    >>> import numpy as np
    >>> emission = np.array([[0.8, 0.1], [0.1, 0.2], [0.1, 0.7]])
    >>> joint = np.array([[0.5, 0.1], [0.1, 0.3]])
    >>> law = np.einsum("ik,ai,bi,ck,dk->abcd", joint, *[emission] * 4)
    >>> counts = np.random.default_rng(0).multinomial(10**6, law.ravel()).reshape(law.shape)
    >>> fit_latent_model(counts, rng=0).joint.round(2)
    array([[0.5, 0.1],
           [0.1, 0.3]])
    """
    array = real_array(counts, "table of counts")
    require_memory((COPIES, *array.shape), "a fit of the latent model")
    table = read_array(array, "table of counts", order=4).dense()
    if (tied := check.read_flag(tied, "tied")) and table.shape[::2] != table.shape[1::2]:
        raise ValueError(
            f"a tied table has shape (n, n, n', n'), not {table.shape}: pass tied=False"
        )
    if table.min() < 0:
        raise ValueError("the table of counts has negative entries")
    states = check.read_ranks(states, (min(table.shape[:2]), min(table.shape[2:])), "states")
    return fit_latent(table, states=states, tied=tied, rng=check.read_rng(rng))


def orthogonal_thc(
    eri: Any, *, rank: int | None = None, orbitals: int | None = None, rng: Any = None
) -> THC:
    """Approximate two-electron integrals by Σ Z[P, Q] · x_P ⊗ x_P ⊗ x_Q ⊗ x_Q, x orthonormal.

    Hubbard and PPP Hamiltonians have this form exactly, in any basis. For a molecule it is a
    coarse approximation, with an error of several per cent.

    Parameters
    ----------
    eri : (pq|rs) in chemists' order and an orthonormal basis: of shape (n, n, n, n) or
        (n², n²), or in PySCF's 4-fold or 8-fold packed layout
    rank : the number of vectors, at most n; all n by default
    orbitals : n, for the rare matrix that two layouts fit, such as a sparse 36 × 36 one
    rng : anything that `numpy.random.default_rng` takes

    Examples
    --------
    >>> import numpy as np
    >>> sites = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    >>> hubbard = 2 * np.einsum("pi,qi,ri,si->pqrs", *[sites] * 4)
    >>> thc = orthogonal_thc(hubbard, rng=0)
    >>> thc.success, np.allclose(thc.core, 2 * np.eye(4))
    (True, True)
    """
    data = read_array(eri, "array of integrals")
    tensor = unpack(
        data.dense(), orbitals if orbitals is None else check.read_count(orbitals, "orbitals")
    )
    (rank,) = check.read_ranks(rank, [len(tensor)], "rank") or [len(tensor)]
    return fit_thc(tensor, rank=rank, precision=data.precision, rng=check.read_rng(rng))
