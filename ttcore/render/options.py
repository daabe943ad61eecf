"""What a table, a figure and a report are told. docs/reference/config.md explains the keys.

These are plain dicts, since they reach their jobs as JSON.
"""

from typing import TYPE_CHECKING, Any, Literal, Required, TypeAlias, TypedDict

if TYPE_CHECKING:
    import pandas as pd

Looks: TypeAlias = dict[str, dict[str, str]]
"""The label, colour, marker and line style that the user chose, by the method's name."""


class TableOptions(TypedDict, total=False):
    """A table's options. `label` is its LaTeX label, and `labels` names its methods."""

    title: Required[str]
    label: str
    experiment: str
    width: float
    font_size: float | None
    math: bool
    columns: list[str]
    labels: dict[str, str]
    headings: dict[str, str]
    digits: int | None
    only: dict[str, list[Any]]
    bold: bool
    versus: str | None
    text_columns: list[str]
    higher_is_better: list[str]


class FigureOptions(TypedDict, total=False):
    """A figure's options. Those that are not keys of the config are:

    Attributes
    ----------
    caption : str
        What a reader sees in the figure, for REPORT.md and `snakemake --report`.
    drawn_by : str
        The module whose function `draw` draws it, for a figure that has no `kind`.
    number : int
        Which of the paper's diagrams it is.
    swept, scores : list of str
        The options that a method sweeps, and the methods' own scores that the axes show.
    text_columns : list of str
        The parameters and options whose values are text.
    slots : dict of str to int
        Each method's index into the colours and markers.
    others : list of DataFrame
        The data of its further source files. With `published`, the last holds the values to mark.
    plain_names : dict of str to str
        Each method's label, without the remarks that a legend adds.
    """

    title: str
    caption: str
    kind: str
    drawn_by: str
    number: int
    experiment: str
    x: str
    y: str
    value: str
    over: str
    slope: float
    only: dict[str, list[Any]]
    published: bool
    legend: str
    width: float
    height: float | None
    math: bool
    methods: Looks
    xlabel: str
    ylabel: str
    clabel: str
    xlim: list[float]
    ylim: list[float]
    clim: list[float]
    xscale: Literal["linear", "log"]
    yscale: Literal["linear", "log"]
    higher_is_better: list[str]
    swept: list[str]
    text_columns: list[str]
    scores: list[str]
    slots: dict[str, int]
    others: "list[pd.DataFrame]"
    plain_names: dict[str, str]


class Section(TypedDict):
    """An experiment's part of a report: its table, and the names of its figures."""

    table: TableOptions
    figures: list[str]


class Description(TypedDict):
    """A figure in words: its title as plain text, and its caption as Markdown."""

    title: str
    caption: str


class ReportOptions(TypedDict):
    """A report's options. It lists the failures and the provenance of all the `experiments`."""

    experiments: list[str]
    sections: list[Section]
    descriptions: dict[str, Description]
    formats: list[str]
    seed: int
