"""Orthogonal tensor-train decomposition, after Halaseh, Muller and Robeva (arXiv:2010.04202).

A *train* is a chain of small tensors, called *carriages*. Each is *contracted* with its neighbours:
two neighbours share a mode (an axis), which is summed over. The modes that are not contracted are
called *free modes* or *legs*, and they are the modes of the whole tensor.

A carriage is either symmetric, Σᵢ wᵢ xᵢ ⊗ xᵢ ⊗ xᵢ, or *odeco* (orthogonally decomposable),
Σᵢ wᵢ aᵢ ⊗ bᵢ ⊗ cᵢ with three orthonormal sets of vectors. Each term of the sum is a *component*,
and the number of terms is the carriage's *rank*. Given the whole tensor, `decompose_symmetric` and
`decompose_odeco` recover the weights wᵢ and the vectors. All tensor norms are Frobenius norms.

Bad input raises ``ValueError``, as does a dense result too large for memory. A method that cannot
produce any answer raises `DecompositionError`. An answer that fits badly is still returned, with
``success=False`` and the reason in ``message``. No function changes its input, prints, or uses
global random state. The solvers log their steps to the ``ttcore`` logger, at debug level.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ttcore._api import (
        decompose_dodd,
        decompose_network,
        decompose_odeco,
        decompose_symmetric,
    )
    from ttcore._applications import fit_latent_model, orthogonal_thc
    from ttcore._compare import compare
    from ttcore._formats.saved import load, save
    from ttcore._networks import SymmetricNetwork
    from ttcore._random import random_train
    from ttcore._results import DODD, THC, DecompositionError, LatentModel, TrainFit
    from ttcore._standard_errors import standard_errors
    from ttcore._trains import OdecoTrain, SymmetricTrain

__version__ = "0.4.0"

__all__ = [
    "DODD",
    "THC",
    "DecompositionError",
    "LatentModel",
    "OdecoTrain",
    "SymmetricNetwork",
    "SymmetricTrain",
    "TrainFit",
    "compare",
    "decompose_dodd",
    "decompose_network",
    "decompose_odeco",
    "decompose_symmetric",
    "fit_latent_model",
    "load",
    "orthogonal_thc",
    "random_train",
    "save",
    "standard_errors",
]

_HOMES = (
    "_results",
    "_trains",
    "_networks",
    "_random",
    "_compare",
    "_formats.saved",
    "_api",
    "_standard_errors",
    "_applications",
)
"""The modules that define the public names, the quickest to import first."""

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import a public name when it is first used. Most of the pipeline's jobs use none."""
        if name not in __all__:
            raise AttributeError(f"module 'ttcore' has no attribute {name!r}")
        modules = (import_module(f"ttcore.{home}") for home in _HOMES)
        globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
