"""The paper's two applications: check the arguments, then hand over to a solver."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ttcore._inputs import arguments as check
from ttcore._inputs.arguments import Seed
from ttcore._inputs.arrays import read_array, real_array
from ttcore._inputs.integrals import unpack
from ttcore._linalg import quietly
from ttcore._memory import require_memory
from ttcore._results import THC, LatentModel
from ttcore.robust.latent.solver import COPIES, fit_latent
from ttcore.robust.thc import fit_thc


@quietly
def fit_latent_model(
    counts: ArrayLike,
    *,
    states: int | Sequence[int] | None = None,
    tied: bool = True,
    rng: Seed = None,
) -> LatentModel:
    r"""Fit a model with two hidden variables to a four-way table of counts.

    The observed variables a and b depend on a hidden state i, and c and d on a hidden state k:

    .. math:: P(a, b, c, d) = \sum_{i,k} \text{joint}_{ik} \;
        \text{left}_{ai} \; \text{left}_{bi} \; \text{right}_{ck} \; \text{right}_{dk}

    This is the hidden-variable model of [1]_, except that (i, k) may have any joint distribution.
    The columns of ``left`` and ``right``, called the *emissions*, are the distributions of an
    observed variable in each hidden state. The likelihood is maximised by expectation-maximisation
    (EM), which starts from a tensor decomposition of the table.

    Parameters
    ----------
    counts : array_like, shape (n, n, m, m), or any four sizes if not tied
        How often each outcome was seen. If the entries are not all whole numbers, they are read as
        survey weights, and their sum is the sample size. If that sum is below 2 or is about 100,
        they are read as probabilities or percentages instead, and the sample size is estimated from
        the noise in the table.
    states : int or pair of int, optional
        The number of states of each hidden variable. A single number applies to both. By default
        the numbers are chosen by the Bayesian information criterion (BIC).
    tied : bool, default True
        Whether a and b share their emissions, and likewise c and d. False gives each of the four
        variables its own emissions, and its own number of categories.
    rng : int, numpy.random.Generator or None, default None
        The source of random numbers: anything that `numpy.random.default_rng` takes. Give a seed
        for a repeatable result.

    Returns
    -------
    LatentModel
        The emissions and the joint distribution of (i, k), with a likelihood-ratio test of the fit.

    Raises
    ------
    ValueError
        If an argument is invalid, such as a negative count, or the work cannot fit in memory.

    References
    ----------
    .. [1] K. Halaseh, T. Muller and E. Robeva, "Orthogonal Decomposition of Tensor Trains",
       arXiv:2010.04202, Section 3.4.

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
    tied = check.read_flag(tied, "tied")
    if tied and table.shape[::2] != table.shape[1::2]:
        raise ValueError(
            "a tied table, in which each pair of variables shares its emission probabilities, has "
            f"shape (n, n, m, m), not {table.shape}: pass tied=False"
        )
    if table.min() < 0:
        raise ValueError("the table of counts has negative entries")
    states = check.read_ranks(states, (min(table.shape[:2]), min(table.shape[2:])), "states")
    return fit_latent(table, states=states, tied=tied, rng=check.read_rng(rng))


@quietly
def orthogonal_thc(
    eri: ArrayLike, *, rank: int | None = None, orbitals: int | None = None, rng: Seed = None
) -> THC:
    r"""Approximate two-electron integrals by an orthogonal tensor hypercontraction (THC).

    The model, an application proposed in [1]_, has orthonormal vectors xᵢ and a symmetric core Z:

    .. math:: T = \sum_{i,k} Z_{ik} \; x_i \otimes x_i \otimes x_k \otimes x_k

    Hubbard and Pariser-Parr-Pople Hamiltonians have this form exactly, in any basis. For a molecule
    it is a coarse approximation, with an error of several per cent.

    Parameters
    ----------
    eri : array_like
        The integrals ``(pq|rs)`` of n orbitals, in chemists' order and an orthonormal basis. They
        may have shape (n, n, n, n) or (n², n²), or be packed in PySCF's 4-fold or 8-fold layout.
    rank : int, optional
        The number of vectors, at most n. The default is n.
    orbitals : int, optional
        The number n. It is needed only in the rare case that the layout is ambiguous. For example,
        a sparse 36 × 36 matrix may hold 6 orbitals unpacked, or 8 in the 4-fold layout.
    rng : int, numpy.random.Generator or None, default None
        The source of random numbers: anything that `numpy.random.default_rng` takes. Give a seed
        for a repeatable result.

    Returns
    -------
    THC
        The ``vectors`` and the ``core``, with their relative ``error``. Its ``success`` is true
        only if the integrals have this form exactly.

    Raises
    ------
    ValueError
        If an argument is invalid, the layout is unknown or ambiguous, or the unpacked integrals
        cannot fit in memory.

    References
    ----------
    .. [1] K. Halaseh, T. Muller and E. Robeva, "Orthogonal Decomposition of Tensor Trains",
       arXiv:2010.04202, Section 5.1.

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
    if orbitals is not None:
        orbitals = check.read_count(orbitals, "orbitals")
    tensor = unpack(data.dense(), orbitals)
    (rank,) = check.read_ranks(rank, [len(tensor)], "rank") or [len(tensor)]
    return fit_thc(tensor, rank=rank, precision=data.precision, rng=check.read_rng(rng))
