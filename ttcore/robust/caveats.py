"""The caveats of a fit that passes: what its `success` does not promise.

`success` says whether noise explains the residual. Whether the data determine the factors is a
second question, and so is whether anything but the residual shows that much noise.
"""

from ttcore._networks import SymmetricNetwork
from ttcore._trains import OdecoTrain, SymmetricTrain, free_modes
from ttcore.robust.messages import Verdict
from ttcore.robust.models.interface import Model, Train
from ttcore.robust.models.replicated import Replicated
from ttcore.robust.noise.reference import Fit
from ttcore.robust.uncertainty import Errors, any_above

UNDETERMINED, NOISE_UNCONFIRMED = "undetermined", "noise_unconfirmed"

MOST_DETERMINED_ERROR = 0.1
"""A factor with a larger standard error is undetermined. Two such errors make a vector turn by 0.2,
or a weight change by a fifth."""


def add_caveats(
    verdict: Verdict, model: Model, fit: Fit, train: Train, errors: Errors, *, chose_ranks: bool
) -> Verdict:
    """The verdict with its caveats. `chose_ranks` is false if the caller gave the ranks."""
    reference = model.measure.reference(fit.ranks)
    if not verdict.is_exact and verdict.given is None and not reference.confirms_level(fit):
        verdict = verdict.adding(
            "that level is inferred from the residual alone, so weak components may have been "
            "mistaken for noise (give noise= if you know the level)",
            NOISE_UNCONFIRMED,
        )
    warning = _open_factors(errors, model, train)
    if not warning and chose_ranks and not isinstance(train, OdecoTrain):
        warning = _open_rank(train)
    return verdict.adding(warning, UNDETERMINED)


def _open_factors(errors: Errors, model: Model, train: Train) -> str:
    """A warning if the data leave some vector or weight open, or else ""."""
    if not any_above(errors.vectors, MOST_DETERMINED_ERROR):
        if not any_above(errors.weights, MOST_DETERMINED_ERROR):
            return ""
        if isinstance(train, OdecoTrain) and train.bonds:
            return (
                "the weights and the vectors on a bond (a contracted mode) are not unique, "
                "although the vectors on the free modes are, and so is the fitted tensor"
            )
    elif isinstance(model.measure, Replicated):
        return (
            "some vectors are not unique at that noise level, as other ones fit about as well (see "
            "standard_errors to find out which)"
        )
    causes = "a component that is barely above the noise, nearly dependent vectors"
    if model.measure.source.mask is not None:
        causes = f"entries that the mask hides, {causes}"
    if len(train.ranks) > 1 and not isinstance(train, OdecoTrain):
        causes += (
            ", a bond of rank 1, vectors that are orthogonal to those of a neighbouring carriage"
        )
    elif len(train.ranks) > 2:
        causes += ", a carriage of rank 1, a carriage of higher rank than both its neighbours"
    return f"the factors are not unique, as other ones fit about as well (usual causes: {causes})"


def _open_rank(train: SymmetricTrain | SymmetricNetwork) -> str:
    """A warning if some carriage could have more components, and the tensor not show it, or "".

    A neighbour of rank 1 contracts a carriage with one vector. If that leaves it a symmetric matrix
    S, of which the tensor holds only S · Y for the k vectors Y of another neighbour, then rank k
    fits whatever the rank of S is. The Jacobian at rank k shows nothing of that.
    """
    n, count = len(train.vectors[0]), len(train.ranks)
    if isinstance(train, SymmetricNetwork):
        links, legs = train.links, train.legs
    else:
        links, legs = tuple((j, j + 1) for j in range(count - 1)), free_modes(count, train.legs)
    sizes = [[n] * own for own in legs]  # of the modes of each carriage that are not so contracted
    for link in links:
        for j, k in (link, link[::-1]):
            if train.ranks[k] > 1:
                sizes[j].append(train.ranks[k])
    for j, (rank, own) in enumerate(zip(train.ranks, sizes, strict=True)):
        if len(own) == 2 and min(own) <= rank < n:
            return (
                f"carriage {j} may have more components than were found, and different vectors, "
                "because a neighbour of rank 1 can hide some of them (give ranks= if you know the "
                "ranks)"
            )
    return ""
