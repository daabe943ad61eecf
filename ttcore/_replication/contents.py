"""Which of a config's experiments are the paper's, and the tables and figures that those add."""

from collections.abc import Callable
from dataclasses import replace

import ttcore
from ttcore._replication import captions
from ttcore._replication.captions import COMPARISON_FIGURE, DIAGRAMS, FIGURE_6
from ttcore._replication.options import ArticleOptions, PaperReportOptions
from ttcore.experiments.cells import Experiment
from ttcore.experiments.config import Config
from ttcore.experiments.config.figure_kinds import KINDS
from ttcore.render.contents import figure_options, report_options, table_options
from ttcore.render.options import Description, FigureOptions, Section, TableOptions

PUBLISHED = {"table1": "symmetric", "table2": "symmetric", "table3": "dodd", "square_dodd": "dodd"}
"""The experiments that are compared with the paper, and their problems."""

EXPLAINING = {
    "table1_shifted": "symmetric",
    "table2_authors": "symmetric",
    "square_dodd_late": "dodd",
    "table3_printed": "dodd",
    "square_dodd_printed": "dodd",
    "table1_true_ranks": "symmetric",
    "table2_true_ranks": "symmetric",
    "procrustes_limit": "dodd",
}
"""The experiments that test a claim, a reading or an explanation, and their problems."""

PAPERS_METHODS = ("paper", "sinkhorn", "procrustes")
TABLES = ("table1", "table2", "table3")

_RECOVERY = ["answered", "successes", "ranks_right", "error", "vector_error", "seconds"]
REPORTED_COLUMNS = {
    "table1": _RECOVERY,
    "table2": _RECOVERY[1:],
    "table3": ["successes", "orthogonality_defect", "product_error", "seconds"],
}
"""What the report shows of each method in the paper's cells, since the error alone can mislead."""


class Replication:
    """The paper's part in a config.

    One of the paper's experiments may also run other methods. It then has a *view*, such as
    `table1.paper`, which is the same experiment with the paper's methods alone. The paper's tables
    and figures are made from the views, so they need not wait for the other methods.

    Attributes
    ----------
    compared : list of str
        The experiments that have published numbers, or that test an explanation of those.
    views : dict of str to Experiment
        The views, by name.
    tables : list of str
        Those of Tables 1 to 3 that the config runs.
    figures : dict of str to dict
        The options of every figure: the config's, and those about the paper that it need not name.
    paper_figures : list of str
        The figures that show the paper's methods alone.
    """

    def __init__(self, config: Config) -> None:
        self.config, experiments = config, config.experiments
        problems = PUBLISHED | EXPLAINING
        self.compared = [n for n, each in experiments.items() if problems.get(n) == each.problem]
        self.views: dict[str, Experiment] = {}
        for name in filter(PUBLISHED.__contains__, self.compared):
            whole = experiments[name]
            methods = [method for method in whole.methods if method.name in PAPERS_METHODS]
            if 0 < len(methods) < len(whole.methods):
                self.views[f"{name}.paper"] = replace(whole, methods=methods, versus=None)
        self.tables = [
            n for n in TABLES if n in self.compared and "paper" in experiments[n].method_names
        ]
        self.figures = self._built_in_figures() | figure_options(config)
        for name in config.figures:
            options = self.figures[name]
            is_marked = options["kind"] == "lines" and options.get("published", True)
            options["published"] = is_marked and options["experiment"] in self.tables
        self.paper_figures = [name for name in self.figures if self._is_papers(name)]

    def view(self, experiment: str) -> str:
        """The name of an experiment's view, or its own name if it has none."""
        return f"{experiment}.paper" if f"{experiment}.paper" in self.views else experiment

    def paper_table(self, name: str) -> TableOptions:
        """The options of one of Tables 1 to 3, in the paper's layout."""
        return self._captioned(name, "", "paper")

    def published_table(self, name: str) -> TableOptions:
        """The options of one of Tables 1 to 3, with our numbers beside the published ones."""
        return self._captioned(name, ": the published numbers beside ours", "published")

    def _captioned(self, name: str, subtitle: str, layout: str) -> TableOptions:
        options, trials = table_options(self.config, name), self.config.experiments[name].trials
        title = f"{options['title']}{subtitle}. "
        title += f"Errors are geometric means, from {trials} trials per cell"
        return {**options, "title": title, "label": f"tab:{name}-{layout}"}

    def report(self, *, paper_only: bool = False) -> PaperReportOptions:
        """The options of REPORT.md, or with `paper_only` those of PAPER.md."""
        options = report_options(self.config)
        sections = [] if paper_only else list(filter(self._needs_section, options["sections"]))
        for section in sections:
            section["figures"] = [f for f in section["figures"] if f not in self.paper_figures]
            name = section["table"]["experiment"]
            if name in self.tables and not section["table"]["columns"]:
                section["table"]["columns"] = REPORTED_COLUMNS[name]
        views = list(map(self.view, self.compared))
        opening = [f for f in self.paper_figures if f == COMPARISON_FIGURE]
        diagrams = [f for f in self.paper_figures if f in DIAGRAMS]
        return {
            **options,
            "experiments": views if paper_only else options["experiments"],
            "sections": sections,
            "tables": [table_options(self.config, name) for name in self.tables],
            "opening_figures": opening,
            "diagrams": diagrams,
            "square_figures": [f for f in self.paper_figures if f not in (*opening, *diagrams)],
            "descriptions": self._descriptions(),
            "trials": {name: self.config.experiments[name].trials for name in self.tables},
            "is_full_run": self.config.is_full_run,
        }

    def article(self, data_of: Callable[[str], list[str]]) -> ArticleOptions:
        """The article's options. `data_of` gives the files that a figure is drawn from."""
        names = list(self.captions())
        return {
            "experiments": self.compared,
            "figures": {name: self.figures[name] for name in names},
            "data": {name: data_of(name) for name in names},
            "captions": self.captions(),
            "seed": self.config.seed,
            "version": ttcore.__version__,
        }

    def captions(self) -> dict[str, str]:
        """The caption of each of the paper's numbered figures that this config draws."""
        square = self.config.experiments.get("square_dodd")
        names = filter(captions.NUMBERS.__contains__, self.paper_figures)
        return {
            name: captions.figure_caption(name, square.trials if square else 0) for name in names
        }

    def _descriptions(self) -> dict[str, Description]:
        """The report's words on each figure. A default experiment's figures also get a guide."""
        numbered, amended = self.captions(), self.config.stated.get("experiments", {})
        found: dict[str, Description] = {}
        for name, figure in self.figures.items():
            caption = f"**Figure.** {figure['caption']}"
            if name in numbered:
                caption = f"**Figure {captions.NUMBERS[name]}.** {numbered[name]}"
            elif name in captions.GUIDES and figure["experiment"] not in amended:
                bars = figure["caption"] if figure["kind"] in ("lines", "dots") else ""
                caption = f"**Figure.** {captions.GUIDES[name]} {bars}"
            found[name] = {"title": figure["title"], "caption": caption}
        return found

    def _needs_section(self, section: Section) -> bool:
        """Whether an experiment shows anything that the report's part on the paper does not."""
        if section["figures"]:
            return not set(section["figures"]) <= set(self.paper_figures)
        return not (self.config.is_full_run and section["table"]["experiment"] in EXPLAINING)

    def _is_papers(self, figure: str) -> bool:
        if figure not in self.config.figures:
            return True
        options = self.figures[figure]
        methods = options["only"].get("method")
        is_square = options["experiment"] == "square_dodd" and "square_dodd" in self.compared
        return is_square and methods is not None and set(methods) <= set(PAPERS_METHODS)

    def _built_in_figures(self) -> dict[str, FigureOptions]:
        figures: dict[str, FigureOptions] = {}
        if self.tables:
            figures[COMPARISON_FIGURE] = {
                "drawn_by": "ttcore._replication.comparison_figure",
                "title": "The published numbers against our run of the paper's algorithms",
                "caption": captions.COMPARISON,
            }
            for name, caption in DIAGRAMS.items():
                figures[name] = {
                    "drawn_by": "ttcore._replication.diagrams",
                    "number": captions.NUMBERS[name],
                    "title": f"The paper's Figure {captions.NUMBERS[name]}",
                    "caption": caption,
                }
        trajectory = self.config.experiments.get("trajectory")
        if "square_dodd" in self.compared and trajectory and trajectory.grid[0].get("history"):
            figures[FIGURE_6] = {
                "drawn_by": "ttcore._replication.figure6",
                "title": "The two square DODD algorithms (the paper's Figure 6)",
                "caption": KINDS["lines"].caption,
                "only": {"method": list(PAPERS_METHODS)},
                "methods": self.config.style.get("methods", {}),
                "math": self.config.style.get("math", False),
            }
        return figures
