"""What the search and the verdict ask of a model, and of a point in it."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

from ttcore._linalg import Array
from ttcore._networks import SymmetricNetwork
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore._tt import Cores
from ttcore.robust.linalg.levenberg_marquardt import ManifoldPoint, Refined
from ttcore.robust.models.replicated import Replicated
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.spans import NetworkSpans, Spans
from ttcore.robust.noise.spectra import Ranks

Train: TypeAlias = SymmetricTrain | OdecoTrain | SymmetricNetwork
"""A fit in the form that the caller gets."""

Measure: TypeAlias = Bonds | Spans | NetworkSpans | Observed | Replicated
"""What one input shows before any fit. Each has the measured input as `source`, the ranks that it
surely has as `sure_ranks`, and a method `reference` that gives what a fit is held against."""

FEW_ATTEMPTS = 3
"""The fewest attempts to make. If two starts in three find the best fit, all three miss it once in
27."""


class Point(ManifoldPoint, Protocol):
    """Values for all of a model's weights and vectors, together with the data that they fit."""

    @property
    def cores(self) -> Cores:
        """Its tensor, as a `Fit` holds it."""

    @property
    def constraints(self) -> int:
        """How many pairs of vectors are held orthogonal."""

    @property
    def weights(self) -> list[Array]: ...

    @property
    def dimensions(self) -> list[int]:
        """How many of the coordinates of a step belong to each carriage."""

    def deviations(self, j: int, steps: Array) -> tuple[Array, Array]:
        """What steps of carriage j do to its vectors and weights: see `Carriage.deviations`."""

    def without(self, j: int, i: int) -> Self:
        """The point without component i of carriage j."""

    def loosened(self) -> Self:
        """This point, with vectors that need not stay orthogonal."""


class Effort(NamedTuple):
    """How many restarts in a row may gain nothing: while a fit fails, and once it passes.

    If one descent `is_costly`, those that only check a fit that has passed are kept brief.
    """

    failing: int
    passing: int
    is_costly: bool = False

    @classmethod
    def within(cls, affordable: float, most: int) -> "Effort":
        """As many attempts as are affordable, up to `most`. A large fit that passes gets none."""
        if affordable < FEW_ATTEMPTS:
            return cls(FEW_ATTEMPTS, 0)
        return cls(min(int(affordable), most), FEW_ATTEMPTS)


class Model(Protocol):
    """A kind of train or network, which can fit one input at any ranks that it is asked for."""

    @property
    def measure(self) -> Measure: ...

    @property
    def largest_ranks(self) -> Ranks:
        """The highest ranks that an answer may have."""

    @property
    def orthogonal(self) -> bool:
        """Whether each carriage's vectors are held orthonormal."""

    def parameters(self, ranks: Ranks) -> int:
        """How many free parameters a fit of these ranks has."""

    def effort(self, ranks: Ranks) -> Effort:
        """How many attempts are affordable at these ranks."""

    def attempt(self, ranks: Ranks, best: Fit | None, earlier: int, is_brief: bool) -> Fit:
        """Start and refine, after so many `earlier` attempts at these ranks."""

    def finish(self, best: Fit) -> tuple[Fit, Train]:
        """The final fit, from the best that the search found, and the same for the caller.

        The ranks stay as they are. An odeco train's bond is chosen here.
        """

    def oblique(self) -> "Model | None":
        """The same model with no orthogonality, if it has a quick start."""


def as_fit(refined: Refined[Any], parameters: Callable[[Ranks], int]) -> Fit:
    """The end of a descent as a `Fit`, given its model's count of `parameters`."""
    point: Point = refined.point
    return Fit(point.cores, point.cost, parameters(point.ranks), point, refined.linearised)


def unrefined_fit(point: Point, parameters: Callable[[Ranks], int]) -> Fit:
    """A point as a `Fit`, just as it is."""
    return Fit(point.cores, point.cost, parameters(point.ranks), point, point)
