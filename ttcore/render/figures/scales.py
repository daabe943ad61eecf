"""The scale of a numeric axis, and ticks that are easy to read on a logarithmic one."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FixedLocator,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from ttcore._linalg import Array
from ttcore.experiments.spelling import shortened

LOG_SCALE_RATIO = 20
"""Parameters that span this factor get a logarithmic axis."""

FEW_VALUES = 6
"""A parameter with at most this many values gets a tick at each."""

CLOSEST_TICKS = 0.12
"""The least distance between such ticks, as a share of the axis. Nearer labels would touch."""

EMS_PER_TICK = 3.5
"""The room that a power of ten needs along the axis."""

FEW_DECADES = 2.5
"""A shorter logarithmic axis has too few powers of ten to be read by those alone."""


def scale_x(axes: Axes, values: "pd.Series[Any]", stated: str | None) -> None:
    """Set up an axis for a numeric parameter. On a logarithmic one, zero stands behind a break."""
    distinct = np.unique(values)
    positive = distinct[distinct > 0]
    is_wide = len(positive) > 0 and positive[-1] >= LOG_SCALE_RATIO * positive[0]
    is_log = (stated == "log" or (is_wide and not stated)) and len(positive) and distinct[0] >= 0
    if not is_log:
        places = distinct.astype(float)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=values.dtype.kind == "i"))
    elif distinct[0] > 0:
        places = np.log10(distinct)
        axes.set_xscale("log")
    else:
        _make_room_for_zero(axes, positive)
        return
    gaps = np.diff(places)
    if len(distinct) <= FEW_VALUES and (gaps >= CLOSEST_TICKS * gaps.sum()).all():
        axes.set_xticks(distinct)
        axes.xaxis.set_major_formatter(FuncFormatter(_tick_formatter(distinct)))
    axes.xaxis.set_minor_locator(NullLocator())


def tidy_log_ticks(figure: Figure) -> None:
    """Write 4 where matplotlib would write 4 × 10⁰, and give a short axis enough labelled ticks."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_minor_formatter(NullFormatter())
                if not isinstance(axis.get_major_locator(), FixedLocator):
                    _tick_between_powers(axis)


def _tick_between_powers(axis: Axis) -> None:
    """On a short logarithmic axis, use the coarsest round ticks of which at least three show."""
    low, high = sorted(axis.get_view_interval())
    if np.log10(high / low) > FEW_DECADES:
        return
    for locator in (
        LogLocator(subs=(1, 3), numticks=20),
        LogLocator(subs=(1, 2, 5), numticks=20),
        MaxNLocator(4, steps=[1, 2, 5, 10]),
    ):
        ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
        if len(ticks) >= 3:
            break
    if isinstance(axis, XAxis) and not _are_plain(ticks):  # such labels as 3 × 10⁶ are wide
        powers = [tick for tick in ticks if round(np.log10(tick), 6).is_integer()]
        ticks = powers if len(powers) > 1 else [ticks[0], ticks[-1]]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter(FuncFormatter(_tick_formatter(ticks)))


def _make_room_for_zero(axes: Axes, positive: Array) -> None:
    """Make the x axis logarithmic over the sorted values `positive`, with 0 behind a break mark."""
    first, last = np.log10(positive[[0, -1]])
    gap = max(last - first, 1) / 4  # from zero to the first value, in decades
    axes.set_xscale("symlog", linthresh=positive[0], linscale=0.9 * gap)
    powers = np.arange(np.ceil(first), np.floor(last) + 1)
    ems = axes.bbox.width * 72 / axes.figure.dpi / matplotlib.rcParams["font.size"]
    step = math.ceil((len(powers) - 1) / max(ems // EMS_PER_TICK - 1, 1))
    ticks = 10 ** powers[::step] if len(powers) > 1 else positive[[0, -1]]
    axes.set_xticks([0, *np.unique(ticks)])
    axes.xaxis.set_major_formatter(FuncFormatter(_tick_formatter(ticks)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(-0.25 * positive[0], positive[-1] * 10 ** (0.25 * gap))
    slash: dict[str, Any] = {"marker": [(-0.4, -1), (0.4, 1)], "markersize": 6, "mew": 0.6}
    where = positive[0] * np.array([0.45, 0.55]), [0, 0]
    axes.plot(*where, "k", ls="none", transform=axes.get_xaxis_transform(), clip_on=False, **slash)


def _are_plain(ticks: Iterable[float]) -> bool:
    """Whether all these ticks are short when written without a power of ten."""
    return all(tick == 0 or 1e-3 <= abs(tick) < 1e5 for tick in ticks)


def _tick_formatter(ticks: Iterable[float]) -> Callable[[float, int], str]:
    """A formatter that writes all of an axis's ticks alike: plainly, or with powers of ten."""
    places = list(map(float, ticks))
    is_plain, printed = _are_plain(places), dict(zip(places, shortened(places), strict=True))

    def label(value: float, position: int) -> str:
        value = printed.get(value, value)
        if is_plain or value == 0:
            return f"{value:g}".replace("-", "−")
        mantissa, exponent = f"{value:.3e}".split("e")
        factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}{{\times}}"
        return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"

    return label
