"""The options of the tables, the figures and the report that a config asks for."""

from typing import cast

from ttcore.experiments.config import Config
from ttcore.render import labels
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
    slots, figures = method_slots(config), {}
    for name, stated in config.figures.items():
        experiment = config.experiments[stated["experiment"]]
        added = {
            "slots": {method: slots[method] for method in experiment.method_names},
            "higher_is_better": experiment.higher_is_better,
        }
        figures[name] = cast(FigureOptions, stated | added)
    return figures


def method_slots(config: Config) -> dict[str, int]:
    """Each method's colour and marker, which are the same in all of a run's figures."""
    drawn = (config.experiments[options["experiment"]] for options in config.figures.values())
    return labels.slots(name for experiment in drawn for name in experiment.method_names)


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
        formats=config.style["formats"],
        seed=config.seed,
    )
