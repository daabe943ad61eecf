"""The generate stage: the planted factors of a job's trials, in one file.

It runs on the submitting machine, so it stores only what is quick and small, and runs no problem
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
MOST_SECONDS = 2.0
LARGEST_CELL_MB = 1000
"""These three keep the stage within what a shared login node allows."""


def generate(job: Job, output: str) -> None:
    arrays: dict[str, Any] = {}
    room, deadline = MOST_BYTES, time.monotonic() + MOST_SECONDS
    for piece in job.pieces:
        cell, drawn = piece.series.cell, list[Factors]()
        if is_file(cell.problem):
            LOG.info("%s: the solve job draws these", cell)
            continue
        # A cell that fails to draw fails again in the solve job, where each trial gets its row.
        with suppress(Exception):
            for trial in piece.trials if cell.memory_mb <= LARGEST_CELL_MB else ():
                if room <= 0 or time.monotonic() > deadline:
                    break
                drawn.append(draw(cell, trial))
                room -= sum(array.nbytes for array in drawn[-1].values())
            names = drawn[0] if drawn else ()
            arrays |= {f"{_label(piece)} {n}": np.stack([d[n] for d in drawn]) for n in names}
        LOG.info("%s: drew %d of %d instances", cell, len(drawn), len(piece.trials))
    with atomic(output) as stream:
        np.savez(stream, **arrays)


def read_instances(path: str) -> Callable[[Piece, int], Factors | None]:
    """A function that looks up a trial's stored factors."""
    stacks = defaultdict[str, dict[str, Array]](dict)
    try:
        for name, stack in read_npz(path).items():
            label, _, factor = name.partition(" ")
            stacks[label][factor] = stack
    except (OSError, ValueError) as error:
        LOG.info("%s: the instances are drawn again", error)

    def factors(piece: Piece, trial: int) -> Factors | None:
        stored, index = stacks.get(_label(piece), {}), trial - piece.start
        found = {name: stack[index] for name, stack in stored.items() if index < len(stack)}
        return found or None

    return factors


def _label(piece: Piece) -> str:
    return f"{piece.series.cell.key}.{piece.series.method.key}.{piece.start}"
