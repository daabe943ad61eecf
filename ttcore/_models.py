"""The models by name, for the command and the pipeline, which choose one from text."""

from collections.abc import Callable
from typing import Any

import ttcore

MODELS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "symmetric": (
        ttcore.decompose_symmetric,
        ("method", "ranks", "noise", "orthogonal", "legs", "edges"),
    ),
    "odeco": (ttcore.decompose_odeco, ("method", "ranks", "noise", "bond", "legs")),
    "network": (ttcore.decompose_network, ("links", "legs", "ranks", "orthogonal", "noise")),
    "dodd": (ttcore.decompose_dodd, ("method", "d", "noise")),
    "thc": (ttcore.orthogonal_thc, ("rank", "orbitals")),
    "latent": (ttcore.fit_latent_model, ("states", "tied")),
}
"""Each model's function, and the names of the arguments that a flag or a config may set."""


def describe(result: Any) -> dict[str, Any]:
    """A result's sizes, error, noise level, caveats and verdict, by name."""
    sizes: dict[str, Any]
    match result:
        case ttcore.TrainFit(train=ttcore.OdecoTrain(bonds=[bond]) as train):
            sizes = {"ranks": train.ranks, "bond": bond}
        case ttcore.TrainFit(train=ttcore.OdecoTrain(bonds=[_, *_]) as train):
            sizes = {"ranks": train.ranks, "bonds": train.bonds}
        case ttcore.TrainFit():
            sizes = {"ranks": result.train.ranks}
        case ttcore.DODD():
            sizes = {"ranks": (len(result.left), len(result.right)), "d": result.d}
        case ttcore.THC():
            sizes = {"ranks": (result.rank,)}
        case _:
            sizes = {"ranks": result.states}
            sizes |= {key: getattr(result, key) for key in ("g_squared", "dof", "p_value")}
    facts = sizes | {key: getattr(result, key, None) for key in ("error", "noise")}
    if isinstance(result, ttcore.TrainFit):
        facts["caveats"] = result.caveats
    return facts | {"success": result.success, "message": result.message}
