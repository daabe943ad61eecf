"""Checking colours, markers, maths and style sheets, so that a mistake shows before the trials.

Matplotlib is imported only where a config states such a thing.
"""

import hashlib
import importlib.util
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ttcore.experiments.stated.values import ConfigError


def read_style(style: dict[str, Any], stated: dict[str, Any]) -> dict[str, Any]:
    """Check `style`, of which `stated` is the part that the user wrote.

    With style sheets, the default font size gives way to theirs. A digest of their content is
    added to the style, so that editing a sheet redraws the figures, and so is their number of
    `colours`.
    """
    check_looks(style.get("methods", {}), "style.methods")
    if not style.get("sheet"):
        return style
    import matplotlib.style

    paths = [Path(name).expanduser() for name in style["sheet"]]
    names = [str(path) for path in paths if not path.is_file()]
    built_in = {"default", *matplotlib.style.available}
    has_science_plots = bool(importlib.util.find_spec("scienceplots") and names)
    if has_science_plots:
        importlib.import_module("scienceplots")  # which registers its sheets
    for name in set(names) - built_in - set(matplotlib.style.library):
        hint = "" if has_science_plots else "; SciencePlots' names need `pip install SciencePlots`"
        cause = f"there is no file {name}, and no such matplotlib style{hint}"
        raise ConfigError("style.sheet", cause)
    content = ""
    for path in filter(Path.is_file, paths):
        try:
            content += path.read_bytes().decode()
        except UnicodeDecodeError:
            raise ConfigError("style.sheet", f"{path} is not UTF-8: save it as UTF-8") from None
    with matplotlib.style.context(["default", *map(str, paths)]):
        colours = len(matplotlib.rcParams["axes.prop_cycle"])
        if matplotlib.rcParams["text.usetex"] and not shutil.which("latex"):
            advice = "install it, or end the list with a sheet such as SciencePlots' no-latex"
            raise ConfigError(
                "style.sheet",
                f"the style sheet sets text with LaTeX, which is not installed: {advice}",
            )
    return style | {
        "sheet": list(map(str, paths)),
        "sheet_digest": hashlib.sha256(content.encode()).hexdigest()[:12],
        "colours": colours,
        "has_science_plots": has_science_plots,
        "font_size": stated.get("font_size"),
    }


def check_looks(methods: dict[str, dict[str, str]], place: str) -> None:
    """Check that matplotlib accepts each method's colour, marker and line style."""
    for name, look in methods.items():
        for key in look.keys() - {"label"}:
            from matplotlib.lines import Line2D

            try:
                Line2D([], [], **{key: look[key]})  # type: ignore[arg-type]
            except ValueError:
                hint = "; put a value with # in quotes" if not look[key] else ""
                cause = f"{look[key]!r} is not a matplotlib {key}{hint}"
                raise ConfigError(f"{place}.{name}.{key}", cause) from None


def check_maths(texts: Iterable[str], place: str) -> None:
    """Check that matplotlib can typeset whatever stands between dollar signs."""
    for words in texts:
        if "$" not in words:
            continue
        from matplotlib.mathtext import MathTextParser

        if len(re.findall(r"(?<!\\)\$", words)) % 2:
            raise ConfigError(
                place, f"{words!r} has an odd number of $: write \\$ for a dollar sign"
            )
        try:
            MathTextParser("path").parse(words)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1].partition("  (at")[0]
            raise ConfigError(place, f"the maths in {words!r} cannot be typeset: {cause}") from None
