"""The options of the tables, the figures and the report that a config asks for."""

from typing import cast

from ttcore.experiments.config import Config
from ttcore.experiments.problem import get_problem
from ttcore.render import slots
from ttcore.render.options import FigureOptions, ReportOptions, Section, TableOptions


def table_options(config: Config, experiment: str) -> TableOptions:
    common: TableOptions = {
        "experiment": experiment,
        "title": config.titles[experiment],
        "label": f"tab:{experiment}",
        "width": config.style["width"],
        "font_size": config.style["font_size"],
    }
    return cast(TableOptions, common | config.tables[experiment])


def figure_options(config: Config) -> dict[str, FigureOptions]:
    """The options of each figure, by its name."""
    places, figures = method_slots(config), {}
    for name, stated in config.figures.items():
        experiment = config.experiments[stated["experiment"]]
        added = {
            "slots": {method: places[method] for method in experiment.method_names},
            "higher_is_better": experiment.higher_is_better,
        }
        figures[name] = cast(FigureOptions, stated | added)
    return figures


def method_slots(config: Config) -> dict[str, int]:
    """Each method's colour and marker, which are the same in all of a run's figures.

    Every method that could join a figure keeps its slot free, whether it is listed or not.
    """
    experiments = config.experiments.values()
    problems = [each.problem for each in experiments]
    names = [name for p in problems for name in get_problem(p).methods]
    names += config.stated.get("methods", {})
    names += [name for each in experiments for name in each.method_names]
    fixed = {name: slot for name, slot in slots.BUILT_IN.items() if name in names}
    others = (name for name in names if name not in fixed)
    return fixed | slots.by_name(others, fixed.values(), config.style.get("colours", slots.COLOURS))


def report_options(config: Config) -> ReportOptions:
    """The options of a report with a section for each experiment."""
    sections = [
        Section(
            table=table_options(config, name),
            figures=[figure for figure, f in config.figures.items() if f["experiment"] == name],
        )
        for name in config.experiments
    ]
    return ReportOptions(
        experiments=list(config.experiments),
        sections=sections,
        descriptions={
            name: {"title": figure["title"], "caption": f"**Figure.** {figure['caption']}"}
            for name, figure in config.figures.items()
        },
        formats=config.style["formats"],
        seed=config.seed,
    )
