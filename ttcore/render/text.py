"""Users' text, and numbers, as Markdown and LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from math import inf, isinf, isnan
from typing import Self, cast

from ttcore.experiments.spelling import shortened
from ttcore.render import characters

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "±": r"$\pm$",
}
_OPENING = r"(?:^(?=.\w)|(?<=[\s(\[]))"
"""Where a quotation opens: after a space or a bracket, or at the start and before a word."""

_DOLLAR = re.compile(r"(?<!\\)\$")

_WIDTHS = (
    (5.5, r"[\u0400-\u1fff\u2300-\U0010ffff]"),  # pdflatex may set it as [U+884C]
    (1.1, r"[MWm%&@_]|[^\0-\u024f]"),
    (0.9, r"[A-Zw#+=<>±÷]"),
    (0.52, r"[cez]"),
    (0.46, r"[rst]"),
    (0.37, r"[-.,:;()\[\]' iljf]"),
)
"""Upper bounds on the widths of characters, in ems. The first pattern that matches applies."""

SMALLEST_PLAIN, LARGEST_PLAIN = 0.01, 10_000
"""A number between these sizes is easier to read without a power of ten."""

STRETCH = 100
"""A column that has such numbers stays plain if its others are within this factor of that range."""

BOUND_MARK, MEAN_MARK = "≥", "*"

_NUMBER = re.compile(
    r"(?P<bound>≥ )?(?P<sign>-)?(?P<digits>[\d.]+|inf)(e\+?(?P<power>-?\d+))?(?P<star>\*)?"
)
"""The parts of a `Number`."""


class Number(str):
    """A number as this module prints it. LaTeX sets it as maths, and any plain string as text."""


class Phrase(str):
    """Words with numbers among them, made as by `str.format`. The `parts` keep their types."""

    parts: list[str]

    def __new__(cls, template: str, *values: str) -> Self:
        words = template.split("{}")
        parts = [part for pair in zip(words, [*values, ""], strict=True) for part in pair]
        phrase = super().__new__(cls, "".join(parts))
        phrase.parts = parts
        return phrase


def split_maths(text: str, math: bool) -> list[str]:
    """Split at dollar signs, into plain text at even indices and maths at odd ones.

    Without `math`, the whole text is one plain part.
    """
    parts = _DOLLAR.split(text) if math else [text]
    return [p.replace("\\$", "$") if math and i % 2 == 0 else p for i, p in enumerate(parts)]


def escaped(text: str, math: bool, escape: Callable[[str], str]) -> str:
    """Collapse whitespace, and apply `escape` to the plain text but not to the maths."""
    parts = split_maths(re.sub(r"\s+", " ", text), math)
    return "".join(f"${part}$" if i % 2 else escape(part) for i, part in enumerate(parts))


def markdown(text: str, math: bool = False) -> str:
    """Escape whatever Markdown would read as markup. A bar would end a cell even in maths."""
    safe = escaped(text.strip(), math, lambda part: re.sub(r"([\\`*_\[\]<>|&#$~])", r"\\\1", part))
    return re.sub(r"(?<!\\)\|", r"\\vert{}", safe)


def markdown_bold(text: str) -> str:
    return f"**{markdown(text)}**"


def latex(text: str, math: bool = False) -> str:
    """Set each `Number` as maths, and escape whatever else LaTeX would read as markup."""
    if isinstance(text, Phrase):
        return "".join(_latex_part(part, math) for part in text.parts)
    return _latex_part(text if isinstance(text, Number) else text.strip(), math)


def _latex_part(text: str, math: bool) -> str:
    match = _as_maths(text)
    if not match:
        return escaped(text, math, _latex_words)
    digits, power = match["digits"].replace("inf", r"\infty"), match["power"]
    if power:
        digits = ("" if digits == "1" else rf"{digits}{{\times}}") + f"10^{{{power}}}"
    bound, star = r"{\geq}\," if match["bound"] else "", "{}^{*}" if match["star"] else ""
    return f"${bound}{match['sign'] or ''}{digits}{star}$"


def _latex_words(text: str) -> str:
    return "".join(_LATEX.get(each, each) for each in _typeset_quotes(text))


def _as_maths(text: str) -> re.Match[str] | None:
    """The parts of a `Number` that is more than plain digits, or else None."""
    needs_maths = isinstance(text, Number) and not text.replace(".", "").isdigit()
    return _NUMBER.fullmatch(text) if needs_maths else None


def latex_plain(text: str) -> str:
    """Escape text for matplotlib's `usetex`, where symbols cannot be declared and are replaced."""
    return "".join(_LATEX.get(each) or characters.spelled(each) for each in _typeset_quotes(text))


def _typeset_quotes(text: str) -> str:
    """The text with curly quotation marks, since LaTeX sets a straight one as a closing one."""
    text = re.sub(rf'{_OPENING}"', "“", unicodedata.normalize("NFC", text))
    return re.sub(rf"{_OPENING}'(?=\w)", "‘", text).replace('"', "”")


def latex_bold(text: str) -> str:
    """A number in bold. Times has no \\boldmath, so its maths takes \\mathbf."""
    return r"\textbf{" + re.sub(r"\$([^$]*)\$", r"$\\mathbf{\1}$", latex(text)) + "}"


def latex_width(text: str) -> float:
    """An upper estimate of the text's width in ems, in Computer Modern or Times at 7 points."""
    if isinstance(text, Phrase):
        return sum(map(latex_width, text.parts))
    match = _as_maths(text)
    if not match:
        return sum(map(_character_width, text))
    width = 0.0
    for mark, mark_width in (("bound", 1.1), ("sign", 0.9), ("star", 0.6)):
        if match[mark]:
            width += mark_width
    digits, power = match["digits"].replace("inf", "∞"), match["power"]
    if not power:
        return width + latex_width(digits)
    factor = 0 if digits == "1" else latex_width(digits) + 0.9  # the digits and ×
    minus = 0.25 if power.startswith("-") else 0
    return width + factor + 1.2 + 0.5 * len(power) + minus  # 1.2 is the width of "10"


def _character_width(character: str) -> float:
    for width, pattern in _WIDTHS:
        if re.match(pattern, character):
            return width
    return 0.58  # a digit, or a letter of ordinary width


def needs_powers(values: Iterable[float]) -> bool:
    """Whether a column of these values is written with powers of ten.

    It is if each value would be on its own, or if one is too small or too large to write plainly.
    """
    sizes = [abs(value) for value in values if 0 < abs(value) < inf]
    is_plain = [SMALLEST_PLAIN <= size < LARGEST_PLAIN for size in sizes]
    is_extreme = [not SMALLEST_PLAIN / STRETCH <= size < LARGEST_PLAIN * STRETCH for size in sizes]
    return not any(is_plain) or any(is_extreme)


def number(value: float, digits: int = 2, *, with_power: bool | None = None) -> str:
    """A measured value to a few significant digits; a dash where there is none.

    Unless `with_power` decides, it has a power of ten if it is very small or large.
    """
    if isnan(value):
        return "–"
    if value == 0:
        return Number("0")
    if isinf(value):
        return Number("inf" if value > 0 else "-inf")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if with_power is None:
        with_power = needs_powers([float(f"{mantissa}e{exponent}")])
    if not with_power:
        return Number(f"{value:.{max(digits - 1 - int(exponent), 0)}f}")
    return Number(f"{mantissa}e{int(exponent)}")


def marked(printed: str, *, is_bound: bool = False, is_mean: bool = False) -> str:
    """A printed number, marked as a lower bound or as an arithmetic mean. A dash stays a dash."""
    if not isinstance(printed, Number):
        return printed
    before, after = f"{BOUND_MARK} " if is_bound else "", MEAN_MARK if is_mean else ""
    return Number(before + printed + after)


def parameter(value: object) -> str:
    """A value from the config, in full."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return Number(value)
    if not isinstance(value, float):
        return "–" if value is None else str(value)
    if isnan(value):
        return "–"
    if value.is_integer() and abs(value) < 2**53 and float(f"{value:.12g}") != value:
        return Number(int(value))  # pandas reads integers as floats in a column with blanks
    if value.is_integer() or abs(value) > 0.1:
        return Number(f"{value:.12g}")
    return _with_power(value)


def parameters(values: Sequence[object]) -> list[str]:
    """One parameter's values for print: computed ones rounded, and all in one notation."""
    values = shortened(values)
    printed = list(map(parameter, values))
    sizes = {i: abs(v) for i, v in enumerate(values) if isinstance(v, float) and 0 < abs(v) < inf}
    if len({"e" in printed[i] for i in sizes}) == 2:
        is_plain = min(sizes.values()) >= SMALLEST_PLAIN and max(sizes.values()) < 1e12
        for i in sizes:
            value = cast(float, values[i])
            printed[i] = Number(f"{value:.12g}") if is_plain else _with_power(value)
    return printed


def _with_power(value: float) -> str:
    mantissa, exponent = f"{value:.11e}".split("e")
    return Number(f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}")
