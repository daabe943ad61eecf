"""The tables and figures that a config gives, and the result files that each is made from."""

from dataclasses import replace
from typing import Any

from ttcore.experiments.cells import Experiment
from ttcore.experiments.config import Config
from ttcore.render import labels

PUBLISHED = {"table1": "symmetric", "table2": "symmetric", "table3": "dodd", "square_dodd": "dodd"}
"""The experiments that are compared with the paper, and their problems."""

EXPLAINING = {
    "table1_shifted": "symmetric",
    "table2_authors": "symmetric",
    "square_dodd_late": "dodd",
}
"""The experiments that test why a published number differs, and their problems."""

PAPERS_METHODS = ("paper", "sinkhorn", "procrustes")
TABLES = ("table1", "table2", "table3")

FROM_TRIALS = ("histogram", "history", "smallest_d", "convergence", "profile", "scatter")
"""The kinds of figure that are drawn from trials.csv. The others use summary.csv."""


class Outputs:
    """The options of every table and figure, and the outline of the report.

    Paths are relative to the output folder, or to a snapshot.

    If one of the paper's experiments also runs other methods, it has a view without them, such as
    `table1.paper`. The paper's Section 7 is made from the views, so it need not wait for the rest.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        problems = {name: experiment.problem for name, experiment in config.experiments.items()}
        self.compared = [n for n in problems if (PUBLISHED | EXPLAINING).get(n) == problems[n]]
        self.views: dict[str, Experiment] = {}
        for name in PUBLISHED.keys() & self.compared:
            whole = config.experiments[name]
            methods = [method for method in whole.methods if method.name in PAPERS_METHODS]
            if 0 < len(methods) < len(whole.methods):
                self.views[f"{name}.paper"] = replace(whole, methods=methods, versus=None)
        self.paper_tables = [
            n
            for n in TABLES
            if n in self.compared and "paper" in config.experiments[n].method_names
        ]
        drawn = (config.experiments[options["experiment"]] for options in config.figures.values())
        self.slots = labels.slots(name for each in drawn for name in each.method_names)
        self.figures = self._built_in_figures() | {
            name: self._figure_options(options) for name, options in config.figures.items()
        }
        self.paper_figures = [name for name, f in self.figures.items() if f["is_papers"]]

    def view(self, name: str) -> str:
        """The name of an experiment's view with only the paper's methods, or else its own name."""
        return f"{name}.paper" if f"{name}.paper" in self.views else name

    def table(self, name: str, layout: str = "methods") -> dict[str, Any]:
        """The options that `render_table` takes for an experiment's table."""
        config = self.config
        suffix = {"methods": "", "published": "-published"}.get(layout, "-paper")
        title = config.titles[name] + (": published, and ours" if layout == "published" else "")
        return {
            "layout": layout,
            "experiment": name,
            "title": title,
            "label": f"tab:{name}{suffix}",
            "width": config.style["width"],
            "font_size": config.style["font_size"],
            **config.tables[name],
        }

    def contents(self, *, paper_only: bool = False) -> dict[str, Any]:
        """What a report shows, and so what its snapshot holds."""
        config = self.config
        others = (
            [] if paper_only else [n for n in config.experiments if n not in self._explanation_only]
        )
        paper = [
            self._section(n, table=f"{n}/published_table.md", figures=[], summary=None)
            for n in self.paper_tables
        ]
        opening = [name for name, f in self.figures.items() if f.get("kind") == "comparison"]
        square = [name for name in self.paper_figures if name not in opening]
        if square:
            empty = {"math": False, "summary": None, "table": None}
            paper.append({"title": "The square DODD (Figures 6 to 8)", "figures": square, **empty})
        sections = [self._section(name) for name in others]
        names = map(self.view, self.compared) if paper_only else config.experiments
        return {
            "opening": opening,
            "paper": paper,
            "sections": [
                s for s in sections if s["figures"] or not self._has_paper_figure(s["name"])
            ],
            "summaries": list(names),
            "figures": list(self.figures),
            "sources": sorted({s for name in self.figures for s in self.snapshot_sources(name)}),
            "formats": list(dict.fromkeys(config.style["formats"])),
            "seed": config.seed,
            "is_full_run": config.is_full_run,
        }

    def snapshot_sources(self, figure: str) -> list[str]:
        """A figure's source files in a snapshot, which holds whole experiments and no views.

        The figure's `only` selects the view's rows from the whole.
        """
        return [source.replace(".paper/", "/") for source in self.figures[figure]["sources"]]

    @property
    def _explanation_only(self) -> list[str]:
        """The experiments that need no section in the report, since its verdicts cover them."""
        shown = {figure.get("experiment") for figure in self.figures.values()}
        is_full = self.config.is_full_run
        return [n for n in self.compared if n in EXPLAINING and n not in shown and is_full]

    def _has_paper_figure(self, name: str) -> bool:
        return any(self.figures[f].get("experiment") == name for f in self.paper_figures)

    def _section(self, name: str, **changes: Any) -> dict[str, Any]:
        """The report's section for an experiment. `changes` overrides any of its entries."""
        own = [n for n, f in self.figures.items() if f.get("experiment") == name]
        return {
            "name": name,
            "title": self.config.titles[name],
            "math": self.config.tables[name]["math"],
            "summary": f"{name}/summary.csv",
            "table": f"{name}/table.md",
            "figures": [figure for figure in own if figure not in self.paper_figures],
            **changes,
        }

    def _figure_options(self, options: dict[str, Any]) -> dict[str, Any]:
        """A configured figure's options, completed with its source files and colour slots."""
        name, only = options["experiment"], options["only"].get("method", ["any"])
        is_papers = (
            name == "square_dodd" and name in self.compared and set(only) <= {*PAPERS_METHODS}
        )
        experiment = self.config.experiments[name]
        files = ["summary"]
        if options.get("kind") in FROM_TRIALS:  # the summary says which option is the best
            files = ["trials", "summary"] if experiment.is_tuned else ["trials"]
        return options | {
            "sources": [f"{self.view(name) if is_papers else name}/{file}.csv" for file in files],
            "slots": {method: self.slots[method] for method in experiment.method_names},
            "higher_is_better": experiment.higher_is_better,
            "is_papers": is_papers,
            "published": name in self.paper_tables and options.get("published", True),
        }

    def _built_in_figures(self) -> dict[str, dict[str, Any]]:
        """The options of the figures about the paper itself, which no config has to ask for."""
        figures: dict[str, dict[str, Any]] = {}
        if self.paper_tables:
            figures["published_against_ours"] = {
                "kind": "comparison",
                "title": "The published numbers against our run of the printed algorithms",
                "sources": ["comparison.csv"],
            }
        trajectory = self.config.experiments.get("trajectory")
        if "square_dodd" in self.compared and trajectory and trajectory.grid[0].get("history"):
            figures["square_dodd_runtime_and_error"] = {
                "kind": "runtime_and_error",
                "title": "The two square DODD algorithms, and the error of each Procrustes call",
                "sources": [f"{self.view('square_dodd')}/summary.csv", "trajectory/trials.csv"],
                "only": {"method": list(PAPERS_METHODS)},
                "methods": self.config.style.get("methods", {}),
                "math": self.config.style.get("math", False),
            }
        return {name: figure | {"is_papers": True} for name, figure in figures.items()}
