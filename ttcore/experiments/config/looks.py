"""Checking colours, markers, maths and style sheets, so that a slip shows before the trials.

Matplotlib is imported only where a config states such a thing.
"""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ttcore.experiments.config.schema import ConfigError


def read_style(style: dict[str, Any], stated: dict[str, Any]) -> dict[str, Any]:
    """With a sheet, the default font size gives way to it, and its content joins the style."""
    check_looks(style.get("methods", {}), "style.methods")
    if "sheet" not in style:
        return style
    import matplotlib.style

    path = Path(style["sheet"]).expanduser()
    if not path.is_file() and style["sheet"] not in matplotlib.style.available:
        raise ConfigError("style.sheet", f"there is no file {path}, and no such matplotlib style")
    content = path.read_bytes() if path.is_file() else b""
    try:
        content.decode()
    except UnicodeDecodeError:
        raise ConfigError("style.sheet", f"{path} is not UTF-8: save it as UTF-8") from None
    own = {"sheet": str(path), "sheet_digest": hashlib.sha256(content).hexdigest()[:12]}
    return style | own | {"font_size": stated.get("font_size")}


def check_looks(methods: dict[str, dict[str, str]], place: str) -> None:
    for name, look in methods.items():
        for key in look.keys() - {"label"}:
            from matplotlib.lines import Line2D

            try:
                Line2D([], [], **{key: look[key]})  # type: ignore[arg-type]
            except ValueError:
                hint = "; put a value with # in quotes" if not look[key] else ""
                cause = f"{look[key]!r} is no matplotlib {key}{hint}"
                raise ConfigError(f"{place}.{name}.{key}", cause) from None


def check_maths(texts: Iterable[str], place: str) -> None:
    for words in (words for words in texts if "$" in words):
        from matplotlib.mathtext import MathTextParser

        if len(re.findall(r"(?<!\\)\$", words)) % 2:
            raise ConfigError(
                place, f"{words!r} has an odd number of $: write \\$ for a dollar sign"
            )
        try:
            MathTextParser("path").parse(words)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1].partition("  (at")[0]
            raise ConfigError(place, f"the maths in {words!r} cannot be set: {cause}") from None
