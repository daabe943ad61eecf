"""`ttcore status`: how far a sweep has come, and its tables so far."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ttcore._cli.configs import add_config_arguments, read_config

if TYPE_CHECKING:
    from ttcore.experiments.config import Config
    from ttcore.experiments.running.store import Store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Show how many trials of each experiment are done, failed and left, and estimate the time "
        "left. Pass the same --configfile and --config as for the run, which may still be going."
    )
    add_config_arguments(parser)
    parser.add_argument(
        "--tables",
        action="store_true",
        help="also write tables of the trials so far, to partial/ in each experiment's folder",
    )


def run(options: argparse.Namespace) -> int:
    from ttcore._pipeline.status import describe
    from ttcore.experiments.running.refill import refill
    from ttcore.experiments.running.store import Store

    config = read_config(options)
    store = Store(config.output, preview=True)
    refill(store, config.experiments)
    print(*describe(config, store), sep="\n")
    if options.tables:
        for name in config.experiments:
            print(_write_tables(config, store, name))
    return 0


def _write_tables(config: "Config", store: "Store", name: str) -> str:
    """Write an experiment's tables from its trials so far, and return a line that says where."""
    from ttcore.experiments.analysis.aggregate import PARTIAL, write_results
    from ttcore.experiments.cells import Series
    from ttcore.experiments.locations import TABLE_FILES
    from ttcore.experiments.running.fingerprint import fingerprint
    from ttcore.experiments.running.store import Record
    from ttcore.render.contents import table_options
    from ttcore.render.layouts import render_table

    def read(series: Series, trials: range) -> dict[int, Record]:
        code = fingerprint(series).code
        return store.read(series, trials, code, keep=config.keep_trials)

    experiment, folder = config.experiments[name], Path(config.output, name, PARTIAL)
    if not any(read(series, range(experiment.trials)) for series in experiment.series()):
        return f"{name}: no trial has finished, so there is no table yet"
    folder.mkdir(parents=True, exist_ok=True)
    count = write_results(experiment, read, Path(config.output), folder)
    title = f"{config.titles[name]} (partial: {count:,} of {experiment.size:,} trials)"
    tables = [folder / file for file in TABLE_FILES]
    render_table({**table_options(config, name), "title": title}, folder / "summary.csv", tables)
    return f"{name}: the partial table is {folder / 'table.md'}"
