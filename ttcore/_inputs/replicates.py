"""Reading `replicates=`: independent estimates of a tensor, whose scatter measures its noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ttcore._inputs.arrays import BLOCK_ENTRIES, DenseInput, TTInput, real_array
from ttcore._linalg import Array, norm

FEWEST = 4
"""The fewest replicates that can tell how unevenly the noise is spread over directions."""

ALLOWED_GAP_IN_NOISES = 5.0
"""The replicates' mean may differ from the tensor by this many times the noise of that mean."""

ALLOWED_RELATIVE_GAP = 0.1
"""It may always differ by this share of the tensor's norm, since small batches are biased."""


@dataclass(frozen=True)
class Replicates:
    """B estimates R₁, …, R_B, left as the caller stores them.

    Their *deviations* are D_b = (R_b − mean) / √(B (B − 1)), so that Σ_b D_b ⊗ D_b estimates the
    covariance of the mean.
    """

    stack: Array

    @property
    def count(self) -> int:
        return len(self.stack)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.stack.mean(axis=0, dtype=float))

    def deviations(self, unit: float) -> Iterator[Array]:
        """Yield each D_b / `unit`, where `unit` is the tensor's norm."""
        for replicate in self.stack:
            yield (replicate - self.mean) / (unit * self._divisor)

    def gram(self, unit: float) -> Array:
        """The B × B matrix ⟨D_a, D_b⟩ / `unit`², summed over a few slices at a time."""
        gram = np.zeros((self.count, self.count))
        step = max(1, BLOCK_ENTRIES * len(self.mean) // self.stack.size)
        for start in range(0, len(self.mean), step):
            part = slice(start, start + step)
            block = (self.stack[:, part] - self.mean[part]).reshape(self.count, -1)
            block /= unit * self._divisor
            gram += block @ block.T
        return gram

    @property
    def _divisor(self) -> float:
        return math.sqrt(self.count * (self.count - 1))


def read_replicates(value: object, shape: tuple[int, ...]) -> Replicates:
    stack = real_array(value, "array of replicates")
    if stack.shape[1:] != shape:
        hint = ": move its last axis to the front" if stack.shape[:-1] == shape else ""
        raise ValueError(
            f"replicates must have shape (B, {', '.join(map(str, shape))}), for B estimates of the "
            f"tensor, not {stack.shape}{hint}"
        )
    if len(stack) < FEWEST:
        raise ValueError(
            f"too few replicates to measure noise: {len(stack)}. Give at least {FEWEST}, and "
            "about 30 if you can"
        )
    replicates = Replicates(stack)
    with np.errstate(invalid="ignore", over="ignore"):
        if not np.isfinite(replicates.mean).all():
            raise ValueError(
                "the replicates must be finite, but their mean has NaN or infinite entries"
            )
    return replicates


def require_estimates_of(replicates: Replicates, tensor: Array, slack: float = 0) -> None:
    """Raise ValueError if the replicates' mean is too far from the tensor to estimate it.

    `slack` is a further gap to allow, as a share of the tensor's norm.
    """
    size = norm(tensor)
    gap, noise = norm(replicates.mean - tensor) / size, math.sqrt(replicates.gram(size).trace())
    if gap > max(ALLOWED_GAP_IN_NOISES * noise, ALLOWED_RELATIVE_GAP) + slack:
        raise ValueError(
            f"the replicates' mean differs from the tensor by {gap:.2g} of its norm, but their "
            f"scatter explains a difference of only {noise:.2g}. Each replicate must estimate the "
            "tensor itself, on the same scale"
        )


def read_replicates_argument(
    value: ArrayLike | None,
    data: DenseInput | TTInput,
    is_masked: bool,
    noise: float | None,
    method: str,
) -> Replicates | None:
    """Check `replicates=` against the tensor, and against the arguments that exclude it."""
    if value is None:
        return None
    if method != "robust":
        raise ValueError("the paper's methods take no replicates: use method='robust'")
    if noise is not None:
        raise ValueError(
            "the replicates measure the noise, so give either replicates= or noise=, but not both"
        )
    if is_masked or isinstance(data, TTInput):
        raise ValueError("replicates= is for a dense tensor with no missing entries")
    replicates = read_replicates(value, data.shape)
    require_estimates_of(replicates, data.dense())
    return replicates
