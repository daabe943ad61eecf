"""Users' text, and numbers, as Markdown and LaTeX."""

import re
import unicodedata
from collections.abc import Callable
from math import isinf, isnan
from typing import Self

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
_SYMBOLS = {"−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "∞": r"\infty", "≠": r"\neq"}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΦΨΩ"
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
        return escaped(text, math, lambda part: "".join(_LATEX.get(each, each) for each in part))
    digits, power = match["digits"].replace("inf", r"\infty"), match["power"]
    if power:
        digits = ("" if digits == "1" else rf"{digits}{{\times}}") + f"10^{{{power}}}"
    bound, star = r"{\geq}\," if match["bound"] else "", "{}^{*}" if match["star"] else ""
    return f"${bound}{match['sign'] or ''}{digits}{star}$"


def _as_maths(text: str) -> re.Match[str] | None:
    """The parts of a `Number` that is more than plain digits, or else None."""
    needs_maths = isinstance(text, Number) and not text.replace(".", "").isdigit()
    return _NUMBER.fullmatch(text) if needs_maths else None


def latex_plain(text: str) -> str:
    """Escape text for matplotlib's `usetex`, where symbols cannot be declared and are replaced."""
    known = _SYMBOLS.keys() | {"σ"}
    return "".join(
        _latex_substitute(each) if each in known else _LATEX.get(each, each) for each in text
    )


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


def latex_characters(text: str) -> list[str]:
    """Lines that let pdflatex set the characters it does not know. Other engines ignore them."""
    lines = []
    for character in sorted({character for character in text if not character.isascii()}):
        name = rf"\csname u8:\detokenize{{{character}}}\endcsname"
        lines.append(rf"\expandafter\providecommand{name}{{{_latex_substitute(character)}}}")
    return lines


def number(value: float, digits: int = 2) -> str:
    """A measured value to a few significant digits; a dash where there is none."""
    if isnan(value):
        return "–"
    if value == 0:
        return Number("0")
    if isinf(value):
        return Number("inf" if value > 0 else "-inf")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -2 <= int(exponent) < 4:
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
    mantissa, exponent = f"{value:.11e}".split("e")
    return Number(f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}")


def _latex_substitute(character: str) -> str:
    """LaTeX for a non-ASCII character: its maths symbol if known, or else its code point."""
    letter = unicodedata.name(character, "").rpartition(" ")[2].lower().replace("lamda", "lambda")
    if character in _SYMBOLS:
        return rf"\ensuremath{{{_SYMBOLS[character]}}}"
    if "α" <= character <= "ω" and character != "ο":
        return rf"\ensuremath{{\{letter}}}"
    if character in _GREEK_CAPITALS:
        return rf"\ensuremath{{\{letter.title()}}}"
    return f"[U+{ord(character):04X}]"
