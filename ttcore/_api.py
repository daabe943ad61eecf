"""The decompositions: check the arguments, then hand over to a method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias

from numpy.typing import ArrayLike

from ttcore._inputs import arguments as check
from ttcore._inputs.arguments import Seed
from ttcore._inputs.arrays import read_array, real_array
from ttcore._inputs.diagrams import read_diagram
from ttcore._inputs.legs import read_legs
from ttcore._inputs.masks import read_masked, require_every_index
from ttcore._inputs.options import read_options
from ttcore._inputs.replicates import read_replicates_argument
from ttcore._linalg import consecutive_slices, quietly
from ttcore._memory import require_memory
from ttcore._networks import SymmetricNetwork
from ttcore._results import DODD, TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain, free_modes, train_length
from ttcore.paper import _fits as paper
from ttcore.robust.dodd.solver import fit_dodd
from ttcore.robust.fit import fit_network, fit_train
from ttcore.robust.models.network import require_room
from ttcore.robust.models.odeco import Odeco
from ttcore.robust.models.symmetric import Symmetric


class HasCores(Protocol):
    """A tensor train that lists its cores as `factors`, as TensorLy's `TTTensor` does."""

    @property
    def factors(self) -> Sequence[ArrayLike]: ...


TensorLike: TypeAlias = ArrayLike | Sequence[ArrayLike] | HasCores | SymmetricTrain | OdecoTrain
"""A dense tensor, a list of tensor-train cores, or an object that holds such cores."""


@quietly
def decompose_symmetric(
    tensor: TensorLike,
    *,
    orthogonal: bool = True,
    ranks: int | Sequence[int] | None = None,
    noise: float | None = None,
    legs: int | Sequence[int] | None = None,
    edges: int = 1,
    method: str = "robust",
    rng: Seed = None,
    mask: ArrayLike | None = None,
    options: Mapping[str, object] | None = None,
    replicates: ArrayLike | None = None,
) -> TrainFit[SymmetricTrain]:
    r"""Decompose a tensor of order L + 2 into a train of L symmetric carriages.

    A *carriage* is one of the small tensors in the train. Here each is a symmetric tensor
    Σᵢ wᵢ xᵢ ⊗ xᵢ ⊗ xᵢ, with weights and unit vectors of its own. The terms of that sum are its
    *components*. Each carriage is contracted with each neighbour along one mode (axis), called an
    *edge*, and its other modes are *free*. For L = 2 the model is:

    .. math:: T = \sum_{i,k} \lambda_i \mu_k \langle u_i, v_k \rangle \;
        u_i \otimes u_i \otimes v_k \otimes v_k

    In a longer train each end carriage keeps two free modes, and each inner one keeps one [1]_.

    Parameters
    ----------
    tensor : array_like or tensor train, shape (n, ..., n)
        The real tensor to decompose, of order 3 or more. It may be an array, a masked array or a
        memory map. It may also be given in tensor-train format, as a TensorLy ``TTTensor`` or as a
        list of *cores*: one array of shape (left bond, mode size, right bond) for each mode.
        Tensors of PyTorch or JAX are copied to NumPy.
    orthogonal : bool, default True
        Whether each carriage's vectors are orthonormal, or only linearly independent. The paper's
        method accepts False only for a tensor of order 4.
    ranks : int or sequence of int, optional
        The number of components of each carriage, at most n. A single number applies to every
        carriage. By default the ranks are estimated from the tensor.
    noise : float, optional
        The relative noise level ‖noise‖ / ‖tensor‖, in [0, 1). By default the robust method
        estimates it, and the paper's method assumes that there is no noise.
    legs : int or tuple of int, optional
        The number of free modes of each carriage, if the model is not the train described above.
        ``(k,)`` or ``k`` is a single carriage Σᵢ wᵢ xᵢ^⊗k of any order k ≥ 3. ``(k1, k2)`` is two
        carriages, with at least 2 free modes each. The paper's method takes only ``(3,)`` and
        ``(2, 2)``.
    edges : int, default 1
        The number of edges between the carriages of a train of length 2, and so the power of
        ⟨uᵢ, vₖ⟩. The paper's method takes only 1.
    method : {"robust", "paper"}, default "robust"
        The algorithm:

        - ``"robust"``: computes a starting point by linear algebra and refines it by least squares.
          It estimates the ranks and the noise level, and tests whether noise explains the error.
        - ``"paper"``: Algorithm 1 of [1]_ for order 4, and otherwise Algorithm 2, as published.
    rng : int, numpy.random.Generator or None, default None
        The source of random numbers: anything that `numpy.random.default_rng` takes. Give a seed
        for a repeatable result.
    mask : array_like of bool, optional
        An array of the tensor's shape that is true where an entry is observed, as in TensorLy. The
        other entries may hold anything, and the error is measured on the observed ones. A NumPy
        masked array needs no ``mask``. Masks need the robust method and a dense tensor.
    options : dict, optional
        Settings of the paper's method. The robust method has none, and an unknown setting raises
        ``ValueError``.

        - ``psd_draws`` (int, default 200; Algorithm 1): with ``orthogonal=False``, the algorithm
          whitens the tensor by two random weighted sums of its matrix slices, which must both be
          positive semidefinite (PSD). This is the number of attempts to draw such a pair.
        - ``cutoff`` (float, default 1e-9; Algorithm 1): an eigenvalue below this in absolute value
          counts as zero.
        - ``sweep_to_end`` (bool, default False; Algorithm 2): the algorithm finds the carriages one
          by one, once from the left end of the train and once from the right. If true, each pass
          also finds the carriage at its far end, as in the authors' code.
        - ``complex_vectors`` (bool, default False; Algorithm 2): noise can make eigenvectors
          complex. If true, they are kept complex, as in the authors' code. The returned train may
          then have complex vectors, and its ``to_tensor()`` gives the real part.
    replicates : array_like, shape (B, ...), optional
        B ≥ 4 independent estimates of the tensor, stacked along the first axis, such as the sample
        moments of B batches of data. Their mean must be close to ``tensor``. The differences
        between them measure the noise, which then decides the ranks and ``success``. Replicates
        need the robust method and a dense tensor, and cannot be combined with ``noise`` or missing
        entries.

    Returns
    -------
    TrainFit
        The fitted `SymmetricTrain` as ``train``, with its relative ``error``. A train that does not
        fit is returned too, with ``success=False`` and the reason in ``message``.

    Raises
    ------
    ValueError
        If an argument is invalid, or the work cannot fit in memory.
    DecompositionError
        If the paper's method cannot produce an answer, as when none of its ``psd_draws`` succeeds.

    See Also
    --------
    decompose_odeco : A train of carriages that need not be symmetric.
    decompose_network : Symmetric carriages on a tree or a ring.
    standard_errors : The uncertainty of the fitted vectors.

    References
    ----------
    .. [1] K. Halaseh, T. Muller and E. Robeva, "Orthogonal Decomposition of Tensor Trains",
       arXiv:2010.04202, Section 3 (Algorithm 1) and Section 4 (Algorithm 2).

    Examples
    --------
    >>> import numpy as np
    >>> x = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 5, 2)))[0]
    >>> planted = SymmetricTrain((np.array([2.0, 1.0]),) * 3, tuple(x))
    >>> fit = decompose_symmetric(planted.to_tensor(), rng=0)
    >>> fit.success, fit.train
    (True, SymmetricTrain(n=5, length=3, ranks=(2, 2, 2)))

    A long train is given as cores, so that its 5³² entries are never formed:

    >>> x = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 5, 2)))[0]
    >>> planted = SymmetricTrain((np.array([2.0, 1.0]),) * 30, tuple(x))
    >>> decompose_symmetric(planted.to_tt(), rng=0).train
    SymmetricTrain(n=5, length=30, ranks=(2, 2, 2, 2, ..., 2))
    """
    check.read_method(method, ("robust", "paper"))
    settings = read_options(options, "symmetric", method)
    orthogonal = check.read_flag(orthogonal, "orthogonal")
    noise, rng = check.read_noise(noise), check.read_rng(rng)
    edges = check.read_count(edges, "edges")
    data, observed = read_masked(tensor, mask, method)
    estimates = read_replicates_argument(replicates, data, observed is not None, noise, method)
    legs = read_legs(legs, data.shape, method, edges)
    if len(set(data.shape)) > 1:
        raise ValueError(
            f"a symmetric train has modes of equal size, but the input has shape {data.shape}"
        )
    ranks = check.read_ranks(ranks, data.shape[: train_length(len(data.shape), legs)])
    if method == "paper":
        return paper.fit_symmetric(
            data.dense(), orthogonal=orthogonal, ranks=ranks, noise=noise, rng=rng, **settings
        )
    kind = Symmetric.of(data.shape, legs, edges, orthogonal, rng)
    require_every_index(observed, [len(site) for site in kind.layout.sites])
    return fit_train(kind, data, mask=observed, ranks=ranks, noise=noise, replicates=estimates)


@quietly
def decompose_odeco(
    tensor: TensorLike,
    *,
    ranks: int | Sequence[int] | None = None,
    bond: int | Sequence[int] | None = None,
    noise: float | None = None,
    legs: int | Sequence[int] | None = None,
    method: str = "robust",
    rng: Seed = None,
    mask: ArrayLike | None = None,
    options: Mapping[str, object] | None = None,
    replicates: ArrayLike | None = None,
) -> TrainFit[OdecoTrain]:
    r"""Decompose a tensor of order L + 2 into a train of L orthogonally decomposable carriages.

    A *carriage* is one of the small tensors in the train. It is *odeco* (orthogonally decomposable)
    if it is Σᵢ λᵢ aᵢ ⊗ bᵢ ⊗ cᵢ for three orthonormal sets of vectors. The terms of that sum are its
    *components*. A tensor of order 3 is fitted as one such carriage. Contracting two carriages
    along their last modes (axes), called the *bond*, gives the model of [1]_ for order 4:

    .. math:: T = \sum_{i,k} \lambda_i \mu_k \langle c_i, f_k \rangle \;
        a_i \otimes b_i \otimes d_k \otimes e_k

    A mode that is not contracted is *free*. In a longer train each inner carriage has one free mode
    and two bonds.

    The vectors on the free modes are generically unique up to order and sign, if no rank is 1 and
    no inner carriage's rank exceeds both its neighbours'. For two carriages, the matrix
    λᵢ μₖ ⟨cᵢ, fₖ⟩ is then unique too. Its split into λ, μ and ⟨cᵢ, fₖ⟩ is unique, up to scale, only
    if the dimension of the bond is small enough.

    Parameters
    ----------
    tensor : array_like or tensor train
        The real tensor to decompose, of order 3 or more, with modes of any sizes. It may be an
        array, a masked array or a memory map. It may also be given in tensor-train format, as a
        TensorLy ``TTTensor`` or as a list of *cores*: one array of shape (left bond, mode size,
        right bond) for each mode. Tensors of PyTorch or JAX are copied to NumPy.
    ranks : int or sequence of int, optional
        The number of components of each carriage. A single number applies to every carriage. By
        default the ranks are estimated from the tensor.
    bond : int or sequence of int, optional
        The dimension of each bond, at least the larger of the two ranks beside it. A single number
        applies to every bond. By default the robust method returns the smallest dimension that it
        finds to fit. If the two ranks are equal, the paper's method first tries a bond of that
        dimension. If they differ or that attempt fails, it uses twice the sum of the ranks.
    noise : float, optional
        The relative noise level ‖noise‖ / ‖tensor‖, in [0, 1). By default the robust method
        estimates it, and the paper's method assumes that there is no noise.
    legs : int or tuple of int, optional
        The number of free modes of each carriage, if the model is not the train described above.
        ``(k,)`` or ``k`` is a single carriage of any order k ≥ 3. ``(k1, k2)`` is two carriages,
        with at least 2 free modes each. The paper's method takes only ``(2, 2)``.
    method : {"robust", "paper"}, default "robust"
        The algorithm:

        - ``"robust"``: computes a starting point by linear algebra and refines it by least squares.
          It estimates the ranks and the noise level, and tests whether noise explains the error.
        - ``"paper"``: Algorithm 3 of [1]_, as published. It is for two carriages only.
    rng : int, numpy.random.Generator or None, default None
        The source of random numbers: anything that `numpy.random.default_rng` takes. Give a seed
        for a repeatable result.
    mask : array_like of bool, optional
        An array of the tensor's shape that is true where an entry is observed, as in TensorLy. The
        other entries may hold anything, and the error is measured on the observed ones. A NumPy
        masked array needs no ``mask``. Masks need the robust method and a dense tensor.
    options : dict, optional
        Settings of the paper's method. The robust method has none, and an unknown setting raises
        ``ValueError``. The last two settings control the iteration that splits the matrix
        λᵢ μₖ ⟨cᵢ, fₖ⟩ into its factors, which `decompose_dodd` describes.

        - ``cutoff`` (float, default 1e-9): a singular value below this counts as zero.
        - ``learning_rate`` (int, default 2): the number of iterations between two updates of the
          unknown entries of that iteration's orthogonal matrix. It is not a step size.
        - ``max_iterations`` (int, default 1000): the largest number of iterations.
    replicates : array_like, shape (B, ...), optional
        B ≥ 4 independent estimates of the tensor, stacked along the first axis, such as the sample
        moments of B batches of data. Their mean must be close to ``tensor``. The differences
        between them measure the noise, which then decides the ranks and ``success``. Replicates
        need the robust method and a dense tensor, and cannot be combined with ``noise`` or missing
        entries.

    Returns
    -------
    TrainFit
        The fitted `OdecoTrain` as ``train``, with its relative ``error``. A train that does not fit
        is returned too, with ``success=False`` and the reason in ``message``.

    Raises
    ------
    ValueError
        If an argument is invalid, or the work cannot fit in memory.
    DecompositionError
        If the paper's method cannot produce an answer, as when every singular value is below
        ``cutoff``.

    See Also
    --------
    decompose_symmetric : A train of symmetric carriages, of any length.
    decompose_dodd : The matrix decomposition that splits λᵢ μₖ ⟨cᵢ, fₖ⟩.
    standard_errors : The uncertainty of the fitted vectors.

    References
    ----------
    .. [1] K. Halaseh, T. Muller and E. Robeva, "Orthogonal Decomposition of Tensor Trains",
       arXiv:2010.04202, Section 5 (Algorithm 3).

    Examples
    --------
    >>> import numpy as np
    >>> draw = np.random.default_rng(0).normal
    >>> a, b, c, d, e, f = (np.linalg.qr(draw(size=(n, 3)))[0] for n in (4, 5, 3, 6, 7, 3))
    >>> planted = OdecoTrain((np.array([3.0, 2.0, 1.0]),) * 2, (a, b, c), (d, e, f))
    >>> decompose_odeco(planted.to_tensor(), rng=0).train
    OdecoTrain(shape=(4, 5, 6, 7), ranks=(3, 3), bond=3)

    A tensor of order 3 is a single carriage:

    >>> fit = decompose_odeco(np.einsum("i,ai,bi,ci->abc", [3.0, 2.0, 1.0], a, b, d), rng=0)
    >>> fit.train, fit.train.weights[0].round(6)
    (OdecoTrain(shape=(4, 5, 6), ranks=(3,)), array([3., 2., 1.]))
    """
    check.read_method(method, ("robust", "paper"))
    settings = read_options(options, "odeco", method)
    noise, rng = check.read_noise(noise), check.read_rng(rng)
    data, observed = read_masked(tensor, mask, method)
    estimates = read_replicates_argument(replicates, data, observed is not None, noise, method)
    legs = read_legs(legs, data.shape, method)
    length = train_length(len(data.shape), legs)
    if method == "paper" and length != 2:
        raise ValueError(
            "the paper's method takes only odeco trains of two carriages, which have order 4, but "
            f"the input has shape {data.shape}: use method='robust'"
        )
    sites = consecutive_slices(free_modes(length, legs))
    ranks = check.read_ranks(ranks, [min(data.shape[site]) for site in sites])
    bonds = check.read_bonds(bond, length, ranks)
    if bonds:
        require_memory((6, max(bonds), max(bonds)), f"a bond of {max(bonds)}")
    if method == "paper":
        bond = bonds[0] if bonds else None
        return paper.fit_odeco(
            data.dense(), ranks=ranks, bond=bond, noise=noise, rng=rng, **settings
        )
    require_every_index(observed, [1] * len(data.shape))
    kind = Odeco.of(data.shape, legs, bonds, rng)
    return fit_train(kind, data, mask=observed, ranks=ranks, noise=noise, replicates=estimates)


@quietly
def decompose_network(
    tensor: ArrayLike,
    links: Sequence[Sequence[int]] | str,
    *,
    legs: int | Sequence[int] | None = None,
    ranks: int | Sequence[int] | None = None,
    orthogonal: bool = True,
    noise: float | None = None,
    rng: Seed = None,
) -> TrainFit[SymmetricNetwork]:
    r"""Decompose a dense tensor into symmetric carriages on a connected diagram, such as a ring.

    A *carriage* is a symmetric tensor Σᵢ wᵢ xᵢ ⊗ ··· ⊗ xᵢ, and the terms of that sum are its
    *components*. The *diagram* is a graph with a node for each carriage. Each of its *links*
    contracts one mode (axis) of a carriage with one of another, and the modes left free are a
    carriage's *legs*. The tensor is a sum over all ways to choose one component in each carriage:

    .. math:: T = \sum \prod_\text{carriages} w
        \prod_\text{links} \langle x, x' \rangle \bigotimes_\text{legs} x

    Trees and rings are an open problem in [1]_, which gives no algorithm for them. This function
    uses a least-squares fit, like the robust method of `decompose_symmetric`.

    Parameters
    ----------
    tensor : array_like, shape (n, ..., n)
        The real tensor to decompose, of order 3 or more. Its modes are the legs of carriage 0, then
        those of carriage 1, and so on.
    links : sequence of pairs of int, or str
        The pairs of carriages that are contracted, numbered from 0, as in
        ``[(0, 1), (1, 2), (2, 0)]`` or ``"0-1,1-2,2-0"``.
    legs : int or sequence of int, optional
        Each carriage's number of free modes, which may be 0. A single number applies to every
        carriage. The default is 3 minus the carriage's number of links, so that every carriage has
        order 3.
    ranks : int or sequence of int, optional
        The number of components of each carriage, at most n. By default the ranks are estimated
        from the tensor. Give them if a carriage has no legs, since its rank can otherwise be found
        only by trying one value after another, which is slow.
    orthogonal : bool, default True
        Whether each carriage's vectors are orthonormal, or only linearly independent.
    noise : float, optional
        The relative noise level ‖noise‖ / ‖tensor‖, in [0, 1). By default it is estimated.
    rng : int, numpy.random.Generator or None, default None
        The source of random numbers: anything that `numpy.random.default_rng` takes. Give a seed
        for a repeatable result.

    Returns
    -------
    TrainFit
        The fitted `SymmetricNetwork` as ``train``, with its relative ``error``. A network that does
        not fit is returned too, with ``success=False`` and the reason in ``message``.

    Raises
    ------
    ValueError
        If an argument is invalid, the diagram is disconnected, or the problem is too large.

    See Also
    --------
    decompose_symmetric : The case of a chain, which also takes tensor-train cores and masks.

    References
    ----------
    .. [1] K. Halaseh, T. Muller and E. Robeva, "Orthogonal Decomposition of Tensor Trains",
       arXiv:2010.04202, Section 8.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 5, 2)))[0]
    >>> ring = ((0, 1), (1, 2), (2, 3), (3, 0))
    >>> planted = SymmetricNetwork((np.array([2.0, 1.0]),) * 4, tuple(x), ring, (1, 1, 1, 1))
    >>> fit = decompose_network(planted.to_tensor(), ring, rng=0)
    >>> fit.success, fit.train.ranks
    (True, (2, 2, 2, 2))
    """
    diagram = read_diagram(links, legs)
    orthogonal = check.read_flag(orthogonal, "orthogonal")
    noise, rng = check.read_noise(noise), check.read_rng(rng)
    array = real_array(tensor, "tensor")
    if sum(diagram.legs) != array.ndim:
        raise ValueError(
            f"carriages with legs = {diagram.legs} make a tensor of order {sum(diagram.legs)}, but "
            f"the input has shape {array.shape}: check links= and legs="
        )
    if array.ndim < 3 or len(set(array.shape)) > 1:
        raise ValueError(
            f"a network has 3 or more modes of equal size, but the input has shape {array.shape}"
        )
    ranks = check.read_ranks(ranks, [len(array)] * len(diagram.legs))
    require_room(len(array), diagram, ranks)
    data = read_array(array, "tensor")
    return fit_network(data, diagram, ranks=ranks, orthogonal=orthogonal, noise=noise, rng=rng)


@quietly
def decompose_dodd(
    matrix: ArrayLike,
    *,
    d: int | None = None,
    noise: float | None = None,
    method: str = "robust",
    rng: Seed = None,
    options: Mapping[str, object] | None = None,
) -> DODD:
    r"""Find a diagonal-orthogonal-diagonal decomposition (DODD) of a matrix.

    A DODD [1]_ writes an m × n matrix X as the corner of an orthogonal d × d matrix Q, with its
    rows and columns scaled:

    .. math:: X_{ij} = \text{left}_i \; Q_{ij} \; \text{right}_j

    In the *square case*, m = n = d.

    Parameters
    ----------
    matrix : array_like, shape (m, n)
        The real matrix X.
    d : int, optional
        The size of Q, at least max(m, n). By default the robust method returns the smallest that it
        finds, which is at most m + n − 1, and the paper's methods use max(m, n).
    noise : float, optional
        The relative noise level ‖noise‖ / ‖matrix‖, in [0, 1). A relative error up to this level
        counts as a success, and the robust method returns the smallest d for which it finds such a
        fit. By default the matrix is assumed to be exact, apart from the rounding of float32 or
        float16 data.
    method : {"robust", "paper", "sinkhorn", "procrustes"}, default "robust"
        The algorithm. All but the first are those of [1]_, as published.

        - ``"robust"``: solves for ``left`` and ``right``, and then extends the rescaled matrix to
          an orthogonal matrix Q.
        - ``"paper"``: Algorithm 7, for any shape and d.
        - ``"sinkhorn"``: Algorithm 4, for the square case with no zero entry.
        - ``"procrustes"``: Algorithm 6, for the square case.
    rng : int, numpy.random.Generator or None, default None
        The source of random numbers: anything that `numpy.random.default_rng` takes. Give a seed
        for a repeatable result.
    options : dict, optional
        Settings of the paper's methods. The robust method has none, and an unknown setting raises
        ``ValueError``.

        - ``max_iterations`` (int, default 1000; Algorithms 4, 6 and 7): the largest number of
          iterations, each of which rescales the columns and the rows once.
        - ``learning_rate`` (int, default 2; Algorithm 7): the number of iterations between two
          updates of the entries of Q outside its m × n corner. It is not a step size.
        - ``late_stop`` (bool, default False; Algorithm 4): the algorithm stops once the rows and
          columns of Q have unit length. If true, it tests the lengths from before the latest
          iteration, and so stops one iteration later, as the authors' code does.
        - ``rows_first`` (bool, default False; Algorithms 4, 6 and 7): if true, the rows are scaled
          before the columns, as the paper prints it. The default follows the authors' code.
        - ``passes`` (int, default 1; Algorithms 6 and 7): the largest number of passes in each call
          of Algorithm 5, `ttcore.paper.tandem_procrustes`. The paper prints a loop to convergence,
          and the authors' code makes one pass.

    Returns
    -------
    DODD
        The factors ``left``, ``q`` and ``right``, with their ``error``. Factors that do not fit are
        returned too, with ``success=False`` and the reason in ``message``.

    Raises
    ------
    ValueError
        If an argument is invalid, or the work cannot fit in memory.
    DecompositionError
        If one of the paper's methods breaks down, as when a scaling is zero or overflows.

    See Also
    --------
    decompose_odeco : The tensor decomposition in which a DODD arises.
    ttcore.paper.tandem_procrustes : The inner step of Algorithms 6 and 7.

    References
    ----------
    .. [1] K. Halaseh, T. Muller and E. Robeva, "Orthogonal Decomposition of Tensor Trains",
       arXiv:2010.04202, Section 6 (Algorithms 4, 6 and 7).

    Examples
    --------
    >>> dodd = decompose_dodd([[3, 8], [-8, 12]])
    >>> dodd.success, dodd.d
    (True, 2)
    >>> decompose_dodd([[1, 2], [3, 4]], rng=0).d
    3
    """
    check.read_method(method, ("robust", "paper", "sinkhorn", "procrustes"))
    settings = read_options(options, "dodd", method)
    noise = check.read_noise(noise) or 0.0
    data = read_array(matrix, "matrix", order=2)
    x = data.dense()
    if d is not None:
        d = check.read_count(d, "d")
        if d < max(x.shape):
            raise ValueError(
                f"d = {d} is too small: it must be at least max(m, n) = {max(x.shape)}"
            )
    size = d or max(x.shape)
    require_memory((6, size, size), f"a DODD with d = {size}")
    if method == "robust":
        return fit_dodd(x, d=d, noise=noise, rounding=2 * data.precision, rng=check.read_rng(rng))
    return paper.fit_dodd(x, d=d, noise=noise, method=method, rng=check.read_rng(rng), **settings)
