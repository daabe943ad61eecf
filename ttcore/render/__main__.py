"""The stages of the render rules. Imports wait, since most jobs need no matplotlib."""

import json
import sys
from pathlib import Path


def main(arguments: list[str]) -> None:
    match arguments:
        case ["table", options, source, *outputs]:
            from ttcore.render.layouts import render_table

            render_table(json.loads(options), Path(source), list(map(Path, outputs)))
        case ["figure", options, style, *files]:
            from ttcore.render.figures import render_figure

            sources = [Path(file) for file in files if file.endswith(".csv")]
            outputs = files[len(sources) :]
            render_figure(json.loads(options), json.loads(style), sources, list(map(Path, outputs)))
        case ["macros", output, *summaries]:
            from ttcore.render.macros import render_macros

            render_macros(list(map(Path, summaries)), Path(output))
        case ["report", contents, output]:
            from ttcore.render.report import render_report

            render_report(json.loads(contents), Path(output))
        case ["snapshot", contents, report]:
            from ttcore.render.snapshot import take_snapshot

            take_snapshot(json.loads(contents), Path(report).parent)
        case _:
            sys.exit(f"unknown stage: {arguments}")
