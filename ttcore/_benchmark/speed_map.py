"""The map: the robust method's speed over sizes, ranks, noise and memory layouts.

Each *work* is a set of cells, and ends with rows for its median cell and its worst.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import ttcore
from ttcore._benchmark import peers
from ttcore._benchmark.timing import Row, instance, peak_memory, race
from ttcore._linalg import Array, relative_error, unit_columns
from ttcore.experiments.problems import symmetric

SIGMA, LOUD_SIGMA = 1e-3, 0.1
RANKS = ((1, 1), (2, 2), (1, 12), (7, 4), (5, 6), (12, 12))
PAPER_SIZES = (
    *(
        (n, ranks, orthogonal)
        for orthogonal in (True, False)
        for n, ranks in ((5, (2, 3)), (5, (5, 5)), (25, (7, 4)))
    ),
    *(
        (n, ranks, True)
        for n, ranks in ((4, (2, 2, 2)), (4, (4, 4, 4)), (4, (2,) * 6), (8, (2, 2, 2)))
    ),
)
"""The size n, the ranks and the orthogonality in each row of the paper's Tables 1 and 2."""

PAPER_SIGMAS = (0, 1e-6, 1e-2)
RING = "0-1,1-2,2-3,3-0"
OBSERVED = 0.8

PEERS = ("tt_svd", "tuned", "cp")
"""Against these, the worst cell has the least time over ours. Elsewhere it has the most."""

Call: TypeAlias = Callable[[], Any]


class Sizes(NamedTuple):
    """The values of n for each work, and the number of draws where the time varies with them."""

    dense: tuple[int, ...]
    oblique: tuple[int, ...]
    uneven: int
    rings: tuple[int, int]
    ring_rank: int
    draws: int
    paper_rows: int = len(PAPER_SIZES)


FULL = Sizes(
    dense=(48, 60, 72), oblique=(30, 45, 60), uneven=25, rings=(6, 20), ring_rank=4, draws=4
)
TOY = Sizes(dense=(12,), oblique=(4,), uneven=10, rings=(4, 5), ring_rank=1, draws=1, paper_rows=1)


def map_rows(sizes: Sizes) -> Iterator[Row]:
    draws = range(sizes.draws)
    small = product(PAPER_SIZES[: sizes.paper_rows], PAPER_SIGMAS)
    yield from _summarised(_small(*size, sigma, 5 * sizes.draws) for size, sigma in small)
    quiet = product(sizes.dense, RANKS, (0, 1e-6, SIGMA))
    yield from _summarised(_against_tt_svd("map", *cell) for cell in quiet)
    loud = product(sizes.dense, RANKS, [LOUD_SIGMA])
    yield from _summarised(_against_tt_svd("loud", *cell) for cell in loud)
    high = [(n, (n // 2, n // 2), sigma) for n in sizes.dense for sigma in (0, SIGMA, LOUD_SIGMA)]
    yield from _summarised(_against_tt_svd("rank n/2", *cell) for cell in high)
    layouts = product(sizes.dense, ((2, 2), (7, 4)), (0, SIGMA, LOUD_SIGMA))
    yield from _summarised(_layouts(*cell) for cell in layouts)
    oblique = list(product(sizes.oblique, ("paper", "Gaussian"), draws))
    yield from _summarised(_oblique(*cell) for cell in oblique)
    yield from _summarised(_against_cp(n, law, seed) for n, law, seed in oblique if seed == 0)
    yield from _summarised(_uneven(sizes.uneven, seed) for seed in draws)
    yield from _summarised(
        _rings(*sizes.rings, sizes.ring_rank, seed) for seed in range(2 * sizes.draws)
    )


def growth_rows(sizes: Sizes) -> Iterator[Row]:
    """Each work at one size and at ten times its entries, with its peak memory."""
    dense, oblique = sizes.dense[len(sizes.dense) // 2], sizes.oblique[-1]
    works: dict[str, tuple[Callable[[int], tuple[Call, Array]], int, int]] = {
        "exact": (lambda n: _fit(_train(n, (7, 4), 0)), dense, 4),
        "loud": (lambda n: _fit(_train(n, (7, 4), LOUD_SIGMA)), dense, 4),
        "rank n/2": (lambda n: _fit(_train(n, (n // 2, n // 2), SIGMA)), dense, 4),
        "Fortran": (lambda n: _fit(np.asfortranarray(_train(n, (7, 4), SIGMA))), dense, 4),
        "oblique": (lambda n: _fit(_carriage(n, "Gaussian", 0), orthogonal=False), oblique, 3),
        "masked": (lambda n: _fit(_train(n, (7, 4), SIGMA), mask=_mask(n, 0)), sizes.uneven, 4),
        "4 digits": (lambda n: _fit(_printed(_train(n, (7, 4), 0))), sizes.uneven, 4),
        "ring": (lambda n: _ring(n, sizes.ring_rank, 0), sizes.rings[1], 4),
    }
    for name, (prepare, n, order) in works.items():
        larger = round(n * 10 ** (1 / order))
        prepared = {"robust": prepare(n), "tenfold": prepare(larger)}
        calls = {method: call for method, (call, _) in prepared.items()}
        rows = race("growth", f"{name}, n={n} to {larger}", n, calls, _own_error)
        for method, (call, tensor) in prepared.items():
            yield rows[method] | {"memory": peak_memory(call) / tensor.nbytes}


def _summarised(cells: Iterable[dict[str, Row]]) -> Iterator[Row]:
    """Every cell's rows, and then each method's median and worst time over the robust method's."""
    rows = [row for cell in cells for row in cell.values()]
    yield from rows
    for method in dict.fromkeys(row["method"] for row in rows if row["method"] != "robust"):
        ratios = [row["relative"] for row in rows if row["method"] == method]
        worst = min(ratios) if method in PEERS else max(ratios)
        common = {"work": rows[0]["work"], "method": method}
        yield common | {"case": f"median of {len(ratios)}", "relative": np.median(ratios)}
        yield common | {"case": "worst", "relative": worst}


def _against_tt_svd(work: str, n: int, ranks: tuple[int, int], sigma: float) -> dict[str, Row]:
    """The error is against the clean tensor."""
    tensor, clean = _train(n, ranks, sigma), _train(n, ranks, 0)
    bonds = [1, ranks[0], min(ranks), ranks[1], 1]
    calls: dict[str, Call] = {
        "robust": lambda: ttcore.decompose_symmetric(tensor, rng=0).train,
        "tt_svd": partial(peers.randomised_tt_svd, tensor, bonds),
        "tuned": partial(peers.tuned_tt_svd, tensor, bonds),
    }

    def error(train: Any) -> float:
        return relative_error(train.to_tensor(), clean)

    rows = race(work, _case(n, ranks, sigma), tensor.size, calls, error, repeats=2)
    place = {"n": n, "ranks": f"{ranks[0]}-{ranks[1]}", "sigma": sigma}
    return {method: row | place for method, row in rows.items()}


def _small(
    n: int, ranks: tuple[int, ...], orthogonal: bool, sigma: float, count: int
) -> dict[str, Row]:
    """Times are means over `count` tensors, and the error is the median against the clean ones."""
    stated = {"n": n, "ranks": list(ranks), "orthogonal": orthogonal}
    tensors, clean = (
        [instance("symmetric", stated | {"sigma": level}, seed)[2] for seed in range(count)]
        for level in (sigma, 0)
    )
    bonds = [1, ranks[0], *map(min, pairwise(ranks)), ranks[-1], 1]
    ours = partial(ttcore.decompose_symmetric, orthogonal=orthogonal, rng=0)
    peer = peers.fastest_tt_svd(tensors[0], bonds)
    calls: dict[str, Call] = {
        "robust": lambda: [ours(tensor).train for tensor in tensors],
        "tt_svd": lambda: [peer(tensor, bonds) for tensor in tensors],
    }

    def error(trains: list[Any]) -> float:
        pairs = zip(trains, clean, strict=True)
        return float(np.median([relative_error(t.to_tensor(), truth) for t, truth in pairs]))

    case = _case(n, ranks, sigma) + ("" if orthogonal else ", oblique")
    return race("small", case, clean[0].size, calls, error, count)


def _layouts(n: int, ranks: tuple[int, int], sigma: float) -> dict[str, Row]:
    """The same tensor in C order, in Fortran order, and stored with its modes interleaved."""
    tensor, modes = _train(n, ranks, sigma), (0, 2, 1, 3)
    arrays = {
        "robust": tensor,
        "fortran": np.asfortranarray(tensor),
        "interleaved": tensor.transpose(modes).copy().transpose(modes),
    }
    calls = {method: _fit(array)[0] for method, array in arrays.items()}
    return race("layout", _case(n, ranks, sigma), tensor.size, calls, _own_error)


def _oblique(n: int, law: str, seed: int) -> dict[str, Row]:
    """One carriage of full rank, with orthogonal vectors and with oblique ones."""
    calls = {
        "robust": _fit(_train(n, (n,), SIGMA, seed))[0],
        "oblique": _fit(_carriage(n, law, seed), orthogonal=False)[0],
    }
    return race("oblique", f"n={n}, {law}, draw {seed}", n, calls, _own_error, repeats=2)


def _against_cp(n: int, law: str, seed: int) -> dict[str, Row]:
    """The peer is told the rank, and stops at our error."""
    ours, tensor = _fit(_carriage(n, law, seed), orthogonal=False)
    calls = {"robust": lambda: ours().train, "cp": peers.fastest_cp(tensor, n, ours().error)}

    def error(model: Any) -> float:
        return relative_error(model.to_tensor(), tensor)

    return race("CP", f"n={n}, {law}", n, calls, error, repeats=1)


def _uneven(n: int, seed: int) -> dict[str, Row]:
    """White noise, against missing entries and against two kinds of rounding."""
    white, clean = _train(n, (7, 4), SIGMA, seed), _train(n, (7, 4), 0, seed)
    calls = {
        "robust": _fit(white)[0],
        "masked": _fit(white, mask=_mask(n, seed))[0],
        "decimals": _fit(clean.round(4))[0],
        "digits": _fit(_printed(clean))[0],
    }
    return race("uneven", f"n={n}, draw {seed}", n, calls, _own_error)


def _rings(small: int, large: int, rank: int, seed: int) -> dict[str, Row]:
    calls = {"robust": _ring(small, rank, seed)[0], "larger": _ring(large, rank, seed)[0]}
    return race("ring", f"n={small} to {large}, draw {seed}", small, calls, _own_error, repeats=1)


def _fit(tensor: Array, **arguments: Any) -> tuple[Call, Array]:
    return partial(ttcore.decompose_symmetric, tensor, rng=0, **arguments), tensor


def _ring(n: int, rank: int, seed: int) -> tuple[Call, Array]:
    stated = {"links": RING, "n": n, "ranks": [rank] * 4, "sigma": SIGMA}
    tensor = instance("network", stated, seed)[2]
    return partial(ttcore.decompose_network, tensor, RING, rng=0), tensor


def _train(n: int, ranks: tuple[int, ...], sigma: float, seed: int = 0) -> Array:
    stated = {"n": n, "ranks": list(ranks), "sigma": sigma}
    return np.asarray(instance("symmetric", stated, seed)[2])


def _carriage(n: int, law: str, seed: int) -> Array:
    """An oblique one of rank n, with the paper's nearly dependent vectors or with Gaussian ones."""
    stated = {"n": n, "ranks": [n], "sigma": SIGMA, "orthogonal": False}
    p, factors, tensor = instance("symmetric", stated, seed)
    if law == "paper":
        return np.asarray(tensor)
    rng = np.random.default_rng([seed, 1])
    vectors = unit_columns(rng.standard_normal((n, n)))[0]
    return symmetric.build(p, factors | {"vectors0": vectors}, rng)


def _mask(n: int, seed: int) -> Array:
    return np.random.default_rng([seed, 2]).random((n,) * 4) < OBSERVED


def _printed(tensor: Array) -> Array:
    """Rounded to four significant digits."""
    unit = 10 ** (np.floor(np.log10(np.abs(tensor))) - 3)
    return np.asarray(np.round(tensor / unit) * unit)


def _own_error(fit: ttcore.TrainFit[Any]) -> float:
    return fit.error


def _case(n: int, ranks: tuple[int, ...], sigma: float) -> str:
    return f"n={n}, {'-'.join(map(str, ranks))}, σ={sigma:g}"
