"""Saving a figure in each format, so that equal data gives equal bytes."""

import io
import os
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ttcore._files import atomic

_UNDATED_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def save(figure: Figure, outputs: list[Path], dpi: int) -> None:
    """Save the figure to each of `outputs`. An EPS comes last, since it changes the colours."""
    for path in sorted(outputs, key=lambda each: each.suffix == ".eps"):
        ending, content = path.suffix[1:], io.BytesIO()
        if ending == "eps":
            _make_opaque(figure)
        # An EPS takes its date from the environment, and its title from a file's name.
        with patch.dict(os.environ, SOURCE_DATE_EPOCH="0"):
            figure.savefig(content, format=ending, dpi=dpi, metadata=_UNDATED_METADATA.get(ending))
        with atomic(path) as stream:
            stream.write(content.getvalue())


def _make_opaque(figure: Figure) -> None:
    """Give each transparent band the colour that it has on white, as PostScript has no alpha."""
    for band in figure.findobj(PolyCollection):
        colours = np.array(band.get_facecolor())
        alpha = colours[:, 3:]
        band.set_alpha(None)
        band.set_facecolor(alpha * colours[:, :3] + 1 - alpha)
        band.set_edgecolor("none")
