"""What the report and the article on the paper are told."""

from typing import TypedDict

from ttcore.render.options import FigureOptions, ReportOptions, TableOptions


class PaperReportOptions(ReportOptions):
    """A report's options, with the paper's tables and figures. Its `sections` are our additions."""

    tables: list[TableOptions]
    opening_figures: list[str]
    diagrams: list[str]
    square_figures: list[str]
    trials: dict[str, int]
    is_full_run: bool


class ArticleOptions(TypedDict):
    """The article's options. `data` lists each figure's files, under the results folder."""

    experiments: list[str]
    figures: dict[str, FigureOptions]
    data: dict[str, list[str]]
    captions: dict[str, str]
    seed: int
    version: str
