"""A fit as lines of text."""

import textwrap
from collections.abc import Sequence
from typing import Any

from ttcore._factored import Factored, shortened
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._trains import OdecoTrain

WIDTH, LABEL_WIDTH = 88, 9
"""The width of a line in characters, and of the label that starts it."""


def summary(fit: TrainFit[Any]) -> str:
    train = fit.train
    facts = {"shape": [" × ".join(shortened(train.shape))], "ranks": [_listed(train.ranks)]}
    if isinstance(train, OdecoTrain) and train.bonds:
        facts["bonds"] = [_listed(train.bonds)]
    if isinstance(train, SymmetricNetwork):
        facts["links"] = [", ".join(f"{j}-{k}" for j, k in train.links)]
    carriages = [
        f"carriage {j}: {_listed([f'{w:.4g}' for w in weights])}"
        for j, weights in enumerate(train.weights)
    ]
    noise = "not measured" if fit.noise is None else f"{fit.noise:.2e} of the input's norm"
    verdict = f"{'success' if fit.success else 'failure'}: {fit.message}"
    facts |= {
        "weights": shortened(carriages),
        "error": [f"{fit.error:.2e} of the input's norm"],
        "noise": [noise],
        "verdict": textwrap.wrap(verdict, WIDTH - LABEL_WIDTH, break_on_hyphens=False),
        "caveats": [", ".join(fit.caveats) or "none"],
    }
    lines = [title(train)]
    for label, (first, *rest) in facts.items():
        lines += [label.ljust(LABEL_WIDTH) + first, *(" " * LABEL_WIDTH + line for line in rest)]
    return "\n".join(lines)


def title(train: Factored) -> str:
    """Such as "Odeco train of 3 carriages"."""
    kind = "Odeco" if isinstance(train, OdecoTrain) else "Symmetric"
    form = "network" if isinstance(train, SymmetricNetwork) else "train"
    count = len(train.ranks)
    return f"{kind} {form} of {count} carriage{'s' if count > 1 else ''}"


def _listed(items: Sequence[object]) -> str:
    return ", ".join(shortened(items))
