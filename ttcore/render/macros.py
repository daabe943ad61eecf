r"""numbers.tex: every summary value, for quoting in prose.

\ttresult{table1}{n=5, ranks=2-3, orthogonal=true, sigma=1e-6}{paper}{error_gmean}
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.summary import parameter_columns, read_csv
from ttcore.experiments.spelling import shortened, unguarded
from ttcore.render import caveats, text, tuning


def render_macros(summaries: list[Path], output: Path) -> None:
    """Write numbers.tex: the macros of macros.tex, then the definitions that they look up."""
    lines = [Path(__file__).with_name("macros.tex").read_text()]
    for path in summaries:
        definitions = _with_capitals(dict(_definitions(path.parent.name, _read_summary(path))))
        lines += [rf"\ttcoredefine{{{name}}}{{{value}}}%" for name, value in definitions.items()]
    write_text(output, "\n".join(lines) + "\n")


def _read_summary(path: Path) -> pd.DataFrame:
    """A summary with its parameters as written, since it may be that of another config."""
    keys = parameter_columns(pd.read_csv(path, nrows=0))
    return read_csv(path, map(unguarded, keys))


def _with_capitals(definitions: dict[str, str]) -> dict[str, str]:
    """Add each name in upper case, unless that is ambiguous: a LaTeX heading may capitalise keys.

    The names of rows need no such copy, since TeX builds them from the definition `rows`.
    """
    meanings = defaultdict[str, set[str]](set)
    for name, value in definitions.items():
        if not re.search(r"/row(/-?\d+)*$", name):
            meanings[name.upper()].add(value)
    capitals = {name: values.pop() for name, values in meanings.items() if len(values) == 1}
    return capitals | definitions


def _definitions(name: str, summary: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield the (name, value) pairs that macros.tex looks up for the experiment `name`.

    <name>                            empty: the experiment exists
    <name>/column/<column>            the column's position in a row, from 1
    <name>/<method>/is/<key>=<value>  {key}{i}, where i numbers the parameter's values
    <name>/<method>/keys              the parameters that vary for this method
    <name>/<method>/rows              the prefix of its rows' names
    <name>/<method>/row/<i>/<j>...    a row's numbers, with an index for each varying parameter
    """
    keys = parameter_columns(summary)
    summary = tuning.with_best_as_default(summary)
    columns = [c for c in summary.columns[len(keys) + 1 :] if summary[c].dtype.kind in "iuf"]
    times = [column in ("seconds_mean", "seconds_gmean", "seconds_median") for column in columns]
    yield name, ""
    for position, column in enumerate(columns, start=1):
        yield f"{name}/column/{_tex_key(column)}", str(position)
    for method, rows in summary.groupby("method", sort=False):
        numbers = {}
        for key in keys:
            numbers[key], values = pd.factorize(rows[key])  # a blank is -1
            meanings = defaultdict(list)
            printed = shortened(list(map(_as_number, values.tolist())))
            for number, value in enumerate(values.tolist()):
                for spelling in sorted(_spellings(value) | _spellings(str(printed[number]))):
                    meanings[_tex_key(f"{key}={spelling}")].append(number)
            for number, value in enumerate(values.tolist()):  # a value's own spelling is its alone
                if _tex_key(value) == value:
                    meanings[_tex_key(f"{key}={value}")] = [number]
            for spelling, matches in meanings.items():
                if len(matches) == 1:
                    yield f"{name}/{method}/is/{spelling}", f"{{{_tex_key(key)}}}{{{matches[0]}}}"
        varying = [key for key in keys if len(set(numbers[key])) > 1]
        yield f"{name}/{method}/keys", ",".join(map(_tex_key, varying))
        yield f"{name}/{method}/rows", f"{name}/{method}/row"
        timed_out = caveats.is_lower_bound(rows, "seconds").tolist()
        for index, row in enumerate(rows[columns].itertuples(index=False)):
            place = "".join(f"/{numbers[key][index]}" for key in varying)
            bounds = times if timed_out[index] else [False] * len(columns)
            numbers_in_row = map(_number, row, bounds)
            yield f"{name}/{method}/row{place}", "".join(f"{{{each}}}" for each in numbers_in_row)


def _as_number(written: str) -> float | str:
    """A value with a decimal point as a float, which a table may round. Any other stays text."""
    with suppress(ValueError):
        return float(written) if "." in written else written
    return written


def _spellings(written: str) -> set[str]:
    """The ways in which a user may write a parameter's value, such as 1e-06, 1e-6 and 0.000001."""
    if written in ("True", "False"):
        return {written, written.lower(), text.parameter(written == "True")}
    found = {written}
    with suppress(ValueError):  # other text has one spelling
        value = float(written)
        found |= {str(value), text.parameter(value)}
        mantissa, exponent = f"{value:.11e}".split("e")
        short = mantissa.rstrip("0").rstrip(".")
        found |= {f"{short}e{exponent}", f"{short}e{int(exponent)}"}
        found.add(np.format_float_positional(value, trim="-"))
    return found


def _tex_key(words: str) -> str:
    """Remove spaces, and put ? for each character that TeX or a comma-separated list misreads."""
    return re.sub(r"[\\{}%#^~,]", "?", "".join(words.split()))


def _number(value: float, is_lower_bound: bool) -> str:
    """A value as LaTeX maths, without dollar signs: an integer in full, any other to 3 digits."""
    if pd.isna(value):
        return ""
    is_count = float(value).is_integer() and abs(value) < 1e15
    digits = text.parameter(int(value)) if is_count else text.number(value, 3)
    return text.latex(text.marked(digits, is_bound=is_lower_bound)).strip("$")
