"""Drawing a figure from result files, and saving it so that equal data gives equal bytes."""

import logging
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ttcore._files import atomic
from ttcore.experiments.analysis.summary import read_csv
from ttcore.experiments.spelling import is_same
from ttcore.render import caveats, tuning
from ttcore.render.figures import fitting, scales
from ttcore.render.figures.canvas import add_title, adjust, method_labels
from ttcore.render.figures.style import styled, warn_of_missing_glyphs
from ttcore.render.options import FigureOptions

LOG = logging.getLogger("ttcore.pipeline")

_UNDATED_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def render_figure(
    options: FigureOptions, style: dict[str, Any], sources: list[Path], outputs: list[Path]
) -> None:
    """Draw a figure from the CSV files `sources`, and save it to each of `outputs`.

    A `width` or `height` in the figure's `options` overrides the style's.
    """
    data, *others = (read_csv(source, options.get("text_columns", [])) for source in sources)
    if others and tuning.is_tuned(others[0]):
        data = tuning.with_choices(data, others[0])
    for name in options.get("scores", []):
        data = caveats.with_score(data, name)
    on_axes = (options.get("x", ""), options.get("y", ""), *options.get("only", {}))
    data = tuning.only_best(caveats.with_means(data), on_axes)
    data = _repeat_over_swept(data, options.get("swept", []))
    data = _select(data, options.get("only", {}))
    options = _with_remarks(options, data)
    data = data.assign(_choice=tuning.differing_choices(data))
    size: FigureOptions = {"width": style["width"], "height": style.get("height")}
    options = {**size, **options, "others": others}
    with styled(style):
        figure = Figure(figsize=(options["width"], options["width"] / 2), layout="constrained")
        if data.empty:
            LOG.warning("Figure %s is empty, since no cell matches its `only`.", outputs[0].stem)
            figure.text(0.5, 0.5, "no cell matches `only`", ha="center")
        else:
            module = options.get("drawn_by") or f"{__name__}.{options.get('kind', 'lines')}"
            import_module(module).draw(figure, data, options)
        adjust(figure, options)
        if style["titles"]:
            add_title(figure, options["title"], options.get("math", False))
        scales.tidy_log_ticks(figure)
        fitting.lay_out(figure)
        figure.set_layout_engine("none")  # one layout, whichever formats are saved
        warn_of_missing_glyphs(figure, outputs[0].stem)
        for path in outputs:
            ending = path.suffix[1:]
            with atomic(path) as stream:
                metadata = _UNDATED_METADATA.get(ending)
                figure.savefig(stream, format=ending, dpi=style["dpi"], metadata=metadata)


def _with_remarks(options: FigureOptions, data: pd.DataFrame) -> FigureOptions:
    """The options, with a remark in the label of each method that needs one."""
    looks = dict(options.get("methods", {}))
    is_heatmap = options.get("kind") == "heatmap"
    shown = options.get("value", "error") if is_heatmap else options.get("y", "error")
    for method in data["method"].unique():
        rows = data[data["method"] == method]
        remarks = ["with old code"] if caveats.flagged(rows, "old_code").any() else []
        if (
            shown != "seconds"
            and f"{shown}_count" in rows
            and caveats.is_partial(rows, shown, "trials").any()
        ):
            remarks.append("not all trials")
        chosen = tuning.chosen_rows(rows)
        if len(chosen):
            remark = tuning.remark(chosen)
            remarks.append(remark.replace("$", r"\$") if options.get("math") else remark)
        if remarks:
            label = f"{method_labels(options).get(method, method)} ({'; '.join(remarks)})"
            looks[method] = looks.get(method, {}) | {"label": label}
    return options | {"methods": looks, "plain_names": method_labels(options)}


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


def _select(data: pd.DataFrame, only: dict[str, list[Any]]) -> pd.DataFrame:
    """The rows that match `only`."""
    for key, wanted in only.items():
        distinct = data[key].drop_duplicates()
        is_wanted = [any(is_same(value, each) for each in wanted) for value in distinct.tolist()]
        data = data[data[key].isin(distinct[is_wanted])]
    return data
