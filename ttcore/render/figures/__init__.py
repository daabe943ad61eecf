"""Drawing a figure from result files."""

import logging
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import caveats, tuning
from ttcore.render.figures import fitting, scales
from ttcore.render.figures.canvas import add_title, adjust, method_labels, place_legend
from ttcore.render.figures.estimates import estimate
from ttcore.render.figures.saving import save
from ttcore.render.figures.style import styled, warn_of_missing_glyphs, warn_of_postscript_outlines
from ttcore.render.options import FigureOptions
from ttcore.render.selection import selected

LOG = logging.getLogger("ttcore.pipeline")


def render_figure(
    options: FigureOptions, style: dict[str, Any], sources: list[Path], outputs: list[Path]
) -> None:
    """Draw a figure from the CSV files `sources`, if it has any, and save it to each of `outputs`.

    A `width` or `height` in the figure's `options` overrides the style's.
    """
    data, options = _read_data(sources, options) if sources else (None, options)
    size: FigureOptions = {"width": style["width"], "height": style.get("height")}
    options = {**size, **options}
    with styled(style):
        figure = Figure(figsize=(options["width"], options["width"] / 2), layout="constrained")
        if data is not None and data.empty:
            LOG.warning(
                "Figure %s is empty, since no cell matches its `only`. Check that the values "
                "under `only` are in the experiment's grid.",
                outputs[0].stem,
            )
            figure.text(0.5, 0.5, "no cell matches `only`", ha="center")
        else:
            module = options.get("drawn_by") or f"{__name__}.{options.get('kind', 'lines')}"
            import_module(module).draw(figure, data, options)
        adjust(figure, options)
        place_legend(figure, options.get("legend", "below"))
        if style["titles"]:
            add_title(figure, options["title"], options.get("math", False))
        scales.tidy_log_ticks(figure)
        fitting.lay_out(figure)
        figure.set_layout_engine("none")  # one layout, whichever formats are saved
        warn_of_missing_glyphs(figure, outputs[0].stem)
        if {".pdf", ".eps"} & {path.suffix for path in outputs}:
            warn_of_postscript_outlines(figure, outputs[0].stem)
        save(figure, outputs, style["dpi"])


def _read_data(sources: list[Path], options: FigureOptions) -> tuple[pd.DataFrame, FigureOptions]:
    """The rows that a figure shows, and its options with what follows from the data."""
    data, *others = (read_csv(source, options.get("text_columns", [])) for source in sources)
    if others and tuning.is_tuned(others[0]):
        data = tuning.with_choices(data, others[0])
    for name in options.get("scores", []):
        data = caveats.with_score(data, name)
    on_axes = (options.get("x", ""), options.get("y", ""), *options.get("only", {}))
    data = tuning.only_best(caveats.with_means(data), on_axes)
    data = _repeat_over_swept(data, options.get("swept", []))
    data = selected(data, options.get("only", {}))
    data, options = _with_medians(data, options)
    options = _with_remarks(options, data)
    data = data.assign(_choice=tuning.differing_choices(data))
    return data, {**options, "others": others}


def _shown_key(options: FigureOptions) -> Literal["value", "y"]:
    """The option that names the figure's score."""
    return "value" if options.get("kind") == "heatmap" else "y"


def _with_medians(data: pd.DataFrame, options: FigureOptions) -> tuple[pd.DataFrame, FigureOptions]:
    """If the figure asks for a score's median, as `error_median`, have that stand for the score."""
    key = _shown_key(options)
    name = options.get(key, "error")
    score = name.removesuffix("_median")
    if score == name or f"{score}_count" not in data:
        return data, options
    changed = options.copy()
    changed[key], changed["published"] = score, False  # the paper gives no medians
    return caveats.with_medians(data, score), changed


def _with_remarks(options: FigureOptions, data: pd.DataFrame) -> FigureOptions:
    """The options, with a remark in the label of each method that needs one."""
    looks = dict(options.get("methods", {}))
    shown = options.get(_shown_key(options), "error")
    for method in data["method"].unique():
        rows = data[data["method"] == method]
        remarks = ["with old code"] if caveats.flagged(rows, "old_code").any() else []
        if (
            shown != "seconds"
            and f"{shown}_count" in rows
            and caveats.is_partial(rows, shown, "trials").any()
        ):
            remarks.append("averages omit some trials")
        remarks += _gaps(rows, shown)
        chosen = tuning.chosen_rows(rows)
        if len(chosen):
            remark = tuning.remark(chosen)
            remarks.append(remark.replace("$", r"\$") if options.get("math") else remark)
        if remarks:
            label = f"{method_labels(options).get(method, method)} ({'; '.join(remarks)})"
            looks[method] = looks.get(method, {}) | {"label": label}
    return options | {"methods": looks, "plain_names": method_labels(options)}


def _gaps(rows: pd.DataFrame, shown: str) -> list[str]:
    """Remarks on the cells of a summary in which one method has no point to draw."""
    if "answered" not in rows or "status" in rows:
        return []
    is_blank = np.isnan(estimate(rows, shown)[0])
    is_unanswered = (rows["answered"] == 0).to_numpy()
    causes = {"no answer": is_blank & is_unanswered, "no score": is_blank & ~is_unanswered}
    return [
        cause if gaps.all() else f"{cause} in {gaps.sum()} of {len(rows)} cells"
        for cause, gaps in causes.items()
        if gaps.any()
    ]


def _repeat_over_swept(data: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """Repeat the rows of a method that lacks a swept option, once for each of its values.

    The method can then be drawn beside the others at every value.
    """
    for name in swept:
        lacks = data[name].isna().groupby(data["method"]).transform("all")
        if lacks.all():  # as when `only_best` has blanked the option
            continue
        values = data.loc[~lacks, name].drop_duplicates()
        copies = [data[lacks].assign(**{name: value}) for value in values]
        data = pd.concat([data[~lacks], *copies]).sort_index(kind="stable").reset_index(drop=True)
        data = data.infer_objects()
        if data[name].dtype.kind == "f" and (data[name] % 1 == 0).all():  # the blanks made floats
            data = data.astype({name: int})
    return data
