"""What the report on the paper is told."""

from ttcore.render.options import ReportOptions, TableOptions


class PaperReportOptions(ReportOptions):
    """A report's options, with the paper's tables and figures. Its `sections` are our additions."""

    tables: list[TableOptions]
    opening_figures: list[str]
    square_figures: list[str]
    is_full_run: bool
