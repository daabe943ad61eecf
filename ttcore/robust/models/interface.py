"""What the search and the verdict ask of a model, and of a point in it."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from ttcore._tt import Cores
from ttcore.robust.linalg.levenberg_marquardt import ManifoldPoint
from ttcore.robust.models.causes import Cause, Finding
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.spectra import Ranks


class Point(ManifoldPoint, Protocol):
    """Values for all of a model's weights and vectors, together with the data that they fit."""

    @property
    def cores(self) -> Cores:
        """Its tensor, as a `Fit` holds it."""

    @property
    def constraints(self) -> int:
        """How many pairs of vectors are held orthogonal."""

    def without(self, j: int, i: int) -> Self:
        """The point without component i of carriage j."""

    def loosened(self) -> Self:
        """This point, with vectors that need not stay orthogonal."""


PointT = TypeVar("PointT", bound=Point)


CHEAP = 256
"""Up to this many parameters, a fit is cheap enough to make just to check another."""

DOUBTFUL_ERROR = 0.03
"""Above this error, a noise level that nothing confirms may well be missing components. Further
fits are then made to test that, although they are costly."""

FEW_ATTEMPTS = 3
"""The fewest attempts to make. If two starts in three find the best fit, all three miss it once in
27."""


class Effort(NamedTuple):
    """How many attempts in a row may gain nothing: while a fit fails, and once it passes."""

    failing: int
    passing: int

    @classmethod
    def within(cls, affordable: float, most: int) -> "Effort":
        """As many attempts as are affordable, up to `most`. A large fit that passes gets none."""
        if affordable < FEW_ATTEMPTS:
            return cls(FEW_ATTEMPTS, 0)
        return cls(min(int(affordable), most), FEW_ATTEMPTS)


class Answer(NamedTuple):
    """A fit in the form that the caller gets.

    Attributes
    ----------
    train : SymmetricTrain, OdecoTrain or SymmetricNetwork
        The public result, whose type depends on the model.
    candidate : Fit
        The fit as the judge's tests see it.
    error : float
        Its relative distance from the input, on the observed entries.
    flaw : Finding or None
        A cause of failure that only this model knows of.
    """

    train: Any
    candidate: Fit
    error: float
    flaw: Finding | None = None


class Model(Protocol[PointT]):
    """A kind of train or network, together with the measurements of one input."""

    @property
    def largest_ranks(self) -> Ranks:
        """The highest ranks that an answer may have."""

    @property
    def first_ranks(self) -> Ranks:
        """The ranks at which the search begins."""

    @property
    def least_ranks(self) -> Ranks:
        """The ranks that the input surely has."""

    @property
    def hints(self) -> Mapping[Cause, str]:
        """For some causes of failure, the detail that this kind of model adds to the message."""

    def parameters(self, ranks: Ranks) -> int:
        """How many free parameters a fit of these ranks has."""

    def reference(self, ranks: Ranks) -> Reference:
        """What a fit of these ranks is held against."""

    def effort(self, ranks: Ranks) -> Effort:
        """How long to search at these ranks."""

    def fit(self, ranks: Ranks, best: PointT | None, attempt: int) -> PointT:
        """Start and refine. `attempt` counts the earlier ones at these ranks."""

    def larger(self, ranks: Ranks) -> list[Ranks]:
        """Ranks to try while a fit of these fails, the most promising first."""

    def alternative_ranks(self, best: Fit, ranks: Ranks) -> list[Ranks]:
        """Ranks to try even if the fit passes, each as often as it is listed."""

    def may_drop(self, best: PointT, j: int) -> bool:
        """Whether the input leaves it open that carriage j needs fewer components."""

    def oblique_fit(self, best: PointT) -> PointT | None:
        """A fresh fit with no orthogonality, if there is a quick one."""

    def answer(self, best: PointT) -> Answer:
        """The best point, in the form that the caller gets."""

    def uniqueness(self, train: Any, variance: float) -> str:
        """A warning if other factors fit as well under noise of this variance, or else ""."""


def as_fit(model: Model[PointT], point: PointT) -> Fit:
    """A point as the tests of a `Reference` see it."""
    return Fit(point.cores, point.cost, model.parameters(point.ranks), point)
