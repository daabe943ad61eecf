"""The generate stage: the planted factors of a job's trials, in one file.

It runs on the submitting machine, so it stores only what is quick and small, and runs no code
of the user's. The solve job draws the rest from the same seeds, as it does if the file is damaged.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ttcore._files import atomic
from ttcore._formats.npy import read_npz
from ttcore._linalg import Array
from ttcore.experiments.problem import Factors
from ttcore.experiments.running.jobs import Job, Piece
from ttcore.experiments.running.trials import draw
from ttcore.experiments.user_code import is_file

LOG = logging.getLogger("ttcore.pipeline")

MOST_BYTES = 20 * 10**6
"""Drawing stops once a job's factors are this large, to spare a shared login node."""

MOST_SECONDS = 2.0
"""Drawing also stops after this long, for the same reason."""

LARGEST_CELL_MB = 1000
"""A cell whose trials need more memory than this is left to the solve job."""


def generate(job: Job, output: str) -> None:
    """Draw as many of a job's planted factors as the limits allow, and save them to `output`."""
    arrays: dict[str, Any] = {}
    room, deadline = MOST_BYTES, time.monotonic() + MOST_SECONDS
    for piece in job.pieces:
        cell = piece.series.cell
        drawn: list[Factors] = []
        if is_file(cell.problem) or cell.functions:
            LOG.info("%s: these instances need your code, so the solve job will draw them", cell)
            continue
        # A cell that fails to draw fails again in the solve job, where each trial gets its row.
        with suppress(Exception):
            is_too_large = cell.memory_mb > LARGEST_CELL_MB
            for trial in piece.trials:
                if is_too_large or room <= 0 or time.monotonic() > deadline:
                    break
                drawn.append(draw(cell, trial))
                room -= sum(array.nbytes for array in drawn[-1].values())
            if drawn:
                arrays |= {
                    f"{_label(piece)} {name}": np.stack([factors[name] for factors in drawn])
                    for name in drawn[0]
                }
        LOG.info("%s: drew %d of %d instances", cell, len(drawn), len(piece.trials))
    with atomic(output) as stream:
        np.savez(stream, **arrays)


def read_instances(path: str) -> Callable[[Piece, int], Factors | None]:
    """Read the file, and return a function that gives a trial's factors, or None if absent."""
    stacks = defaultdict[str, dict[str, Array]](dict)
    try:
        for name, stack in read_npz(path).items():
            label, _, factor = name.partition(" ")
            stacks[label][factor] = stack
    except (OSError, ValueError) as error:
        LOG.info("The saved instances cannot be read, so they are drawn again: %s", error)

    def factors(piece: Piece, trial: int) -> Factors | None:
        stored, index = stacks.get(_label(piece), {}), trial - piece.start
        found = {name: stack[index] for name, stack in stored.items() if index < len(stack)}
        return found or None

    return factors


def _label(piece: Piece) -> str:
    """The prefix of a piece's arrays in the file."""
    return f"{piece.series.cell.key}.{piece.series.method.key}.{piece.start}"
