"""The paper's Figure 6: the runtimes of the square DODD, beside one run of Algorithm 6."""

import pandas as pd
from matplotlib.figure import Figure

from ttcore.render.figures import canvas, estimates, history, lines, marks
from ttcore.render.options import FigureOptions


def draw(figure: Figure, summary: pd.DataFrame, options: FigureOptions) -> None:
    """The two square algorithms' runtimes, beside one run of Algorithm 6 on a random matrix."""
    runtime, error = canvas.add_panels(figure, 2, sharey=False)
    for method, look in canvas.looks(list(summary["method"].unique()), options).items():
        run = summary[summary["method"] == method].sort_values("n")
        centre, bars = estimates.with_bars(run, "seconds")
        runtime.errorbar(run["n"], centre, bars, elinewidth=0.7, **look)
        marks.mark_caveats(runtime, run["n"], centre, run, "seconds")
    lines.scale_y(runtime, summary, "seconds")
    runtime.set(
        title="(a) Runtime", xlabel="size n", ylabel="time (s)", xticks=summary["n"].unique()
    )
    (trajectory,) = options["others"]
    history.plot_history(error, trajectory, options)
    title = f"(b) A random matrix, n = {trajectory['n'].iloc[0]}"
    error.set(title=title, xlabel=history.PROCRUSTES_AXES[0], ylabel=history.PROCRUSTES_AXES[1])
    canvas.add_legend(figure)
