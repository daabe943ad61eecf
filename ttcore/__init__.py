"""Orthogonal tensor-train decomposition, after Halaseh, Muller and Robeva (arXiv:2010.04202)."""

from ttcore._api import decompose_dodd, decompose_odeco, decompose_symmetric
from ttcore._results import DODD, DecompositionError, TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain

__all__ = [
    "DODD",
    "DecompositionError",
    "OdecoTrain",
    "SymmetricTrain",
    "TrainFit",
    "decompose_dodd",
    "decompose_odeco",
    "decompose_symmetric",
]
