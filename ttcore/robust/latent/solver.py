"""The hidden-variable model of Section 3.4: a least-squares train, then maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from ttcore._inputs.arrays import read_array
from ttcore._linalg import Array, Generator, norm, relative_error, svd
from ttcore._results import LatentModel, paired_tensor
from ttcore.robust.latent.em import Laws, maximise_likelihood
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.target import Target
from ttcore.robust.trains.pair import free_pair, middle_matrix
from ttcore.robust.trains.search import Ranks, refine_within
from ttcore.robust.trains.start import end_vectors

STARTS = 3


def fit_latent(counts: Array, *, states: Ranks | None, rng: Generator) -> LatentModel:
    """Without `states`, move from the ranks that stand out to the best BIC nearby."""
    problem = _Problem(counts, rng)
    fits: dict[Ranks, tuple[Laws, float]] = {}

    def criterion(ranks: Ranks) -> float:
        if ranks not in fits:
            fits[ranks] = problem.fit(ranks)
        price = math.log(max(problem.samples, 8)) * problem.parameters(ranks)
        return 2 * problem.samples * fits[ranks][1] + price

    best = states or problem.target.detected_ranks()
    criterion(best)
    while states is None:
        steps = [(0, 0), (-1, 0), (0, -1)]
        if problem.excess(fits[best][0]) > 1:
            steps += [(1, 0), (0, 1), (1, 1)]
        near = [(best[0] + a, best[1] + b) for a, b in steps]
        near = [r for r in near if min(r) > 0 and r[0] <= len(counts) and r[1] <= counts.shape[2]]
        if (better := min(near, key=criterion)) == best:
            break
        best = better
    return problem.conclude(fits[best][0])


@dataclass
class _Problem:
    counts: Array
    rng: Generator

    def __post_init__(self) -> None:
        shape, total = self.counts.shape, float(self.counts.sum())
        self.frequencies = self.counts / total
        even = self.frequencies + self.frequencies.swapaxes(0, 1)
        self.even = (even + even.swapaxes(2, 3)) / 4

        # Dividing by the roots of the marginals makes the sampling noise nearly white.
        marginals = self.even.sum(axis=(1, 2, 3)), self.even.sum(axis=(0, 1, 2))
        self.roots = [np.sqrt(marginal.clip(min=1e-60)) for marginal in marginals]
        left, right = (np.outer(root, root) for root in self.roots)
        data = read_array(self.frequencies / np.multiply.outer(left, right), "table")
        self.target = Target(data, Layout.of(shape, (2, 2), symmetric=True), None, self.rng)
        # A table of frequencies does not state its sample size, but its noise shows it.
        implied = 1 / max(self.target.variance * data.norm**2, 1e-12)
        self.samples = implied if (self.counts % 1).any() else total

    def parameters(self, ranks: Ranks) -> int:
        emissions = sum(r * (len(root) - 1) for r, root in zip(ranks, self.roots, strict=True))
        return emissions + ranks[0] * ranks[1] - 1

    def fit(self, ranks: Ranks) -> tuple[Laws, float]:
        """The best laws from several starts, and their divergence from the frequencies."""
        found = []
        for attempt in range(STARTS):
            start = self._drawn(ranks) if attempt else self._least_squares(ranks)
            found.append(maximise_likelihood(self.even, start, 0.01 / self.samples))
            if self.excess(found[-1][0]) < 1 and found[-1][1] == min(d for _, d in found):
                break
        return min(found, key=lambda pair: pair[1])

    def excess(self, laws: Laws) -> float:
        """Pearson's statistic, in standard deviations above its mean; rare cells count for less."""
        expected = self.samples * paired_tensor(laws.left, laws.joint, laws.right)
        orders = [2 - np.eye(len(root)) for root in self.roots]  # outcomes that pool in a cell
        pooled = np.multiply.outer(*orders)
        mean, seen = expected * pooled, self.samples * self.even * pooled
        statistic = ((seen - mean) ** 2 / (mean + 1) / pooled).sum()
        freedom = (mean / (mean + 1) / pooled).sum()
        spread = math.sqrt(((2 * mean**2 + mean) / (mean + 1) ** 2 / pooled).sum())
        fitted = min(self.parameters(laws.joint.shape), freedom / 2)
        return float(statistic - freedom + fitted) / (spread + 1)

    def conclude(self, laws: Laws) -> LatentModel:
        rows, columns = (np.argsort(-laws.joint.sum(axis=axis), kind="stable") for axis in (1, 0))
        left, joint, right = (
            laws.left[:, rows],
            laws.joint[rows][:, columns],
            laws.right[:, columns],
        )
        model = paired_tensor(left, joint, right)
        error = relative_error(model, self.frequencies)
        noise = math.sqrt(max(1 - norm(model) ** 2, 0) / self.samples) / norm(self.frequencies)
        # The pooled test cannot see a pair of variables that is not exchangeable.
        squares = (self.samples * (self.frequencies - self.even)) ** 2
        lopsided = (squares / (self.samples * self.even + 1)).sum() > 1.5 * model.size + 20
        success = not lopsided and self.excess(laws) < 5
        if success:
            message = f"the error of {error:.1e} is explained by sampling"
        elif lopsided:
            message = "the table is not symmetric in its first two and in its last two variables"
        else:
            message = f"the error of {error:.1e} is more than sampling explains, at these states"
        if success and (svd(joint)[1] > self.samples**-0.5).sum() == 1 < joint.size:
            message += "; the hidden variables look independent, so the emissions are not unique"
        return LatentModel(left, right, joint, error, noise, bool(success), message)

    def _least_squares(self, ranks: Ranks) -> Laws:
        target = self.target
        factors = [(x,) for x in end_vectors(target, ranks, self.rng)]
        chain = free_pair(target.cores, factors, [(0, 0)] * 2, rigid=False)
        chain = refine_within(target, chain, None).chain
        left, right = (
            root[:, None] * c.factors[0] for root, c in zip(self.roots, chain, strict=True)
        )
        joint = middle_matrix(chain) * np.outer(left.sum(axis=0), right.sum(axis=0)) ** 2
        parts = left, joint, right
        # EM cannot revive a zero, so an invalid entry becomes as positive as it was negative.
        return Laws(*(np.abs(part) + 1e-16 * np.abs(part).max() + 1e-100 for part in parts)).valid()

    def _drawn(self, ranks: Ranks) -> Laws:
        left, right = (
            (root**2 + 1e-9)[:, None] * self.rng.exponential(size=(len(root), rank))
            for root, rank in zip(self.roots, ranks, strict=True)
        )
        return Laws(left, self.rng.exponential(size=ranks), right).valid()
