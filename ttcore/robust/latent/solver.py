"""The hidden-variable model of Section 3.4: a least-squares train, then maximum likelihood."""

import math
from functools import reduce

import numpy as np

from ttcore._inputs.arrays import read_array
from ttcore._linalg import Array, Generator, norm, relative_error, svd
from ttcore._results import LatentModel
from ttcore.robust.latent import goodness, starts
from ttcore.robust.latent.em import TINY, Laws, maximise_likelihood
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.spectra import Ranks, exceeds

COPIES = 15
"""The arrays of the table's size that a fit holds at once, as measured at n = 24."""

SMALL_TABLE = 100
"""Up to this many cells, all starts are run: they are cheap, and a local optimum can fit well
enough to hide a better one."""

STARTS, SMALL_STARTS = 3, 16
"""The most starts for a large table, and the number for a small one, besides a neighbour's laws."""

ROUGH, FINE = (0.02, 200), (1e-5, 2000)
"""EM's least gain in G² and its most rounds: rough to compare starts, fine to finish the best."""

MOST_SAMPLES = 1e12
"""The sample size given to probabilities that show no noise, so that the test stays finite."""

CHOOSING_SEED = 0
"""The seed of the starts that choose the numbers of states. On a real table, local optima differ
by more than neighbouring choices' BIC, so the choice would otherwise depend on `rng`."""

LEAST_PRICE = 2.0
"""AIC's penalty for one parameter. BIC's, log N, is not allowed below it."""


def fit_latent(counts: Array, *, states: Ranks | None, tied: bool, rng: Generator) -> LatentModel:
    """Fit the model to a four-way table by maximum likelihood, and test the fit.

    `states` holds the sizes of the two hidden variables. If it is None, BIC chooses them from the
    table alone, and `rng` only adds starts at that choice.
    """
    choosing = np.random.default_rng(CHOOSING_SEED)
    problem = _Problem(counts, tied, choosing)
    known = None
    if states is None:
        known = _choose_states(problem, choosing)
        states = known.joint.shape
    best = problem.fit(states, known, rng)[0]
    return problem.conclude(problem.climb(best, *FINE)[0], rng)


def _choose_states(problem: "_Problem", rng: Generator) -> Laws:
    """The laws at the numbers of states of least BIC, by local search from the ranks seen."""
    best, largest = problem.measure.possible_ranks, tuple(problem.layout.largest_ranks)
    fits = {best: problem.fit(best, None, rng)}

    def criterion(states: Ranks) -> float:
        price = max(math.log(problem.samples), LEAST_PRICE) * problem.parameters(states)
        return 2 * problem.samples * fits[states][1] + price

    while True:
        laws = fits[best][0]
        steps = [(-1, 0), (0, -1), (-1, -1)]
        if problem.looks_off(laws):
            steps += [(1, 0), (0, 1), (1, 1)]
        for a, b in steps:
            near = (best[0] + a, best[1] + b)
            if near not in fits and min(near) > 0 and not exceeds(near, largest):
                fits[near] = problem.fit(near, laws, rng)
        better = min(fits, key=criterion)
        if better == best:
            return laws
        best = better


class _Problem:
    """One table, prepared for fitting.

    Attributes
    ----------
    frequencies : ndarray
        The counts divided by their total.
    table : ndarray
        The frequencies as a matrix, symmetrised if the model is tied.
    measure : Bonds
        The spectra of the whitened frequencies.
    samples : float
        The sample size, which for shares is inferred from their noise.
    sample_size_remark : str
        A remark on how the sample size was found, if the counts are not whole.
    """

    def __init__(self, counts: Array, tied: bool, rng: Generator) -> None:
        self.tied, total = tied, float(counts.sum())
        self.layout = Layout.of(counts.shape, (2, 2), symmetric=tied)
        self.frequencies = counts / total
        even = self.layout.symmetrise_all(self.frequencies)
        self.table = even.reshape(self.layout.sizes)
        self.marginals = [
            np.moveaxis(even, k, 0).reshape(n, -1).sum(axis=1) for k, n in enumerate(counts.shape)
        ]

        # Dividing by the roots of the marginals makes the sampling noise nearly white.
        self.roots = [np.sqrt(marginal.clip(min=TINY**0.5)) for marginal in self.marginals]
        data = read_array(self.frequencies / reduce(np.multiply.outer, self.roots), "table")
        self.measure = Bonds(data, self.layout, None, rng)
        self.samples, self.sample_size_remark = total, ""
        if (counts % 1).any():
            self.sample_size_remark = (
                "the table has fractional entries, and these survey weights were taken as "
                f"{total:.0f} independent answers"
            )
            if goodness.is_shares(counts):
                variance = self.measure.reference((1, 1)).white.variance * data.norm**2
                self.samples = 1 / min(max(variance, 1 / MOST_SAMPLES), 1)
                self.sample_size_remark = (
                    "the table holds probabilities or percentages, which give no sample size, so "
                    "the test used a sample size that was estimated from the table's noise"
                )

    def parameters(self, states: Ranks) -> int:
        return goodness.count_parameters(self.frequencies.shape, states, self.tied)

    def climb(self, laws: Laws, gain: float, rounds: int) -> tuple[Laws, float]:
        """Run EM until a round gains less than `gain` in G². Returns the laws and divergence."""
        return maximise_likelihood(self.table, laws, gain / (2 * self.samples), rounds)

    def fit(self, states: Ranks, near: Laws | None, rng: Generator) -> tuple[Laws, float]:
        """The best laws from several starts, and their divergence from the frequencies.

        One start is from `near`, the laws found at these states or at neighbouring ones.
        """
        is_small = self.table.size <= SMALL_TABLE
        first = [starts.least_squares(self.measure, self.roots, states, rng)]
        if near:
            first.append(starts.resized(near, states, rng))
        fits = [self.climb(laws, *ROUGH) for laws in first]
        for _ in range(1, SMALL_STARTS if is_small else STARTS):
            if not is_small and not self.looks_off(min(fits, key=_divergence)[0]):
                break
            fits.append(self.climb(starts.drawn(self.marginals, states, self.tied, rng), *ROUGH))
        return min(fits, key=_divergence)

    def looks_off(self, laws: Laws) -> bool:
        """A quick guide: is Pearson's statistic a standard deviation above its mean?

        Adding 1 to each expected count keeps rare cells from deciding it.
        """
        orders = [2 - np.eye(site[0]) if self.tied else np.ones(site) for site in self.layout.sites]
        pooled = np.outer(*orders)  # the outcomes that a tied model cannot tell apart
        mean, seen = self.samples * laws.matrix() * pooled, self.samples * self.table * pooled
        statistic = ((seen - mean) ** 2 / (mean + 1) / pooled).sum()
        freedom = (mean / (mean + 1) / pooled).sum()
        spread = math.sqrt(((2 * mean**2 + mean) / (mean + 1) ** 2 / pooled).sum())
        fitted = min(self.parameters(laws.joint.shape), freedom / 2)
        return bool(statistic - freedom + fitted > spread + 1)

    def conclude(self, laws: Laws, rng: Generator) -> LatentModel:
        """The public result: states in order of probability, the test, and advice on failure."""
        orders = [np.argsort(-laws.joint.sum(axis=axis), kind="stable") for axis in (1, 0)]
        emissions = tuple(matrix[:, orders[k // 2]] for k, matrix in enumerate(laws.emissions))
        joint, model = laws.joint[np.ix_(*orders)], laws.matrix().reshape(self.frequencies.shape)
        counts, parameters = self.samples * self.frequencies, self.parameters(joint.shape)
        statistic = self._g_squared(laws)
        dof = max(model.size - 1 - parameters, 0)
        p, simulated = goodness.p_value(statistic, laws, self.samples, parameters, rng)

        test = f"G² = {statistic:.2f} on {dof} degrees of freedom, p = {p:.2g}"
        if simulated:
            test += " by simulation"
        success = p >= goodness.LEVEL
        size = "explained by sampling" if success else "more than sampling explains"
        remarks = [f"the misfit is {size} ({test})"]
        more = None if success else self._states_that_fit(laws, rng)
        if more:
            remarks.append(f"a model with more hidden states fits: try states={more}")
        elif not success and self.tied:
            asymmetry = goodness.g_squared(counts, self.samples * self.table.reshape(model.shape))
            pairs = model.size - math.prod(self.layout.dimensions)
            cause = "the table is not symmetric in its first two and in its last two variables, so "
            is_lopsided = asymmetry / max(pairs, 1) > statistic / max(dof, 1) / 2
            advice = "try tied=False, which gives each variable its own emission probabilities"
            remarks.append(cause + advice if is_lopsided else advice)
        if success and joint.size > 1 and self._rank_above_noise(joint) == 1:
            remarks.append(
                "the hidden variables look independent, so the emission probabilities are not "
                "unique"
            )
        return LatentModel(
            left=emissions[0],
            right=emissions[2],
            joint=joint,
            error=relative_error(model, self.frequencies),
            noise=math.sqrt(max(1 - norm(model) ** 2, 0) / self.samples) / norm(self.frequencies),
            success=success,
            message="; ".join(filter(None, [*remarks, self.sample_size_remark])),
            emissions=emissions,
            g_squared=statistic,
            dof=dof,
            p_value=p,
        )

    def _states_that_fit(self, laws: Laws, rng: Generator) -> Ranks | None:
        """Larger numbers of states that pass the test, or None. They grow while AIC falls."""
        largest, cells = tuple(self.layout.largest_ranks), self.frequencies.size
        statistic = self._g_squared(laws)
        while True:
            states = laws.joint.shape
            steps = [(states[0] + a, states[1] + b) for a, b in ((1, 0), (0, 1), (1, 1))]
            steps = [s for s in steps if not exceeds(s, largest) and self.parameters(s) < cells - 1]
            scores = []
            for step in steps:
                found = self.fit(step, laws, rng)[0]
                fitted, parameters = self._g_squared(found), self.parameters(step)
                gain = statistic - fitted - LEAST_PRICE * (parameters - self.parameters(states))
                if gain <= 0:
                    continue
                p = goodness.p_value(fitted, found, self.samples, parameters, rng)[0]
                if p >= goodness.LEVEL:
                    return step
                scores.append((gain, fitted, found))
            if not scores:
                return None
            _, statistic, laws = max(scores, key=lambda score: score[0])

    def _rank_above_noise(self, joint: Array) -> int:
        """How many singular values of the joint law exceed the sampling error 1/√N."""
        return int((svd(joint)[1] > self.samples**-0.5).sum())

    def _g_squared(self, laws: Laws) -> float:
        expected = self.samples * laws.matrix().reshape(self.frequencies.shape)
        return goodness.g_squared(self.samples * self.frequencies, expected + TINY**3)


def _divergence(fit: tuple[Laws, float]) -> float:
    return fit[1]
