"""The stages of the render rules. Imports wait, since most jobs need no matplotlib."""

import json
import sys
from pathlib import Path


def main(arguments: list[str]) -> None:
    match arguments:
        case ["table", options, source, *outputs]:
            from ttcore.render.tables import render_table

            render_table(json.loads(options), Path(source), list(map(Path, outputs)))
        case ["figure", options, style, source, *outputs]:
            from ttcore.render.figures import render_figure

            paths = list(map(Path, outputs))
            render_figure(json.loads(options), json.loads(style), Path(source), paths)
        case ["report", contents, output]:
            from ttcore.render.report import render_report

            render_report(json.loads(contents), Path(output))
        case ["snapshot", contents, report]:
            from ttcore.render.snapshot import take_snapshot

            take_snapshot(json.loads(contents), Path(report).parent)
        case _:
            sys.exit(f"unknown stage: {arguments}")
