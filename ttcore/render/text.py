"""Users' text, and numbers, as Markdown and LaTeX."""

import math
import re
import unicodedata
from typing import Any

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
_SYMBOLS = {"−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "∞": r"\infty", "≠": r"\neq"}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΦΨΩ"
_SCIENTIFIC = re.compile(r"(\d(?:\.\d+)?)e(-?\d+)")


def markdown(text: str) -> str:
    """Escape whatever Markdown would read as markup."""
    return re.sub(r"([\\`*_\[\]<>|&#$~])", r"\\\1", " ".join(text.split()))


def spreadsheet(text: str) -> str:
    """Quote what a spreadsheet would run as a formula."""
    is_formula = re.match(r"[-+=@]", text) and not re.fullmatch(r"-[\d.e-]+", text)
    return f"'{text}" if is_formula else text


def latex(text: str) -> str:
    """Escape whatever LaTeX would read as markup."""
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def latex_number(text: str) -> str:
    """Set the output of `number` with a power of ten; anything else is escaped."""
    if match := _SCIENTIFIC.fullmatch(text):
        factor = "" if match[1] == "1" else rf"{match[1]}{{\times}}"
        return f"${factor}10^{{{match[2]}}}$"
    return latex(text)


def latex_characters(text: str) -> list[str]:
    """Lines that let pdflatex set the characters it does not know. Other engines ignore them."""
    lines = []
    for character in sorted({character for character in text if not character.isascii()}):
        name = rf"\csname u8:\detokenize{{{character}}}\endcsname"
        lines.append(rf"\expandafter\providecommand{name}{{{_stand_in(character)}}}")
    return lines


def number(value: Any, digits: int = 2) -> str:
    """A measured value to a few significant digits; a dash where there is none."""
    if math.isnan(value):
        return "–"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -2 <= int(exponent) < 4:
        return f"{value:.{max(digits - 1 - int(exponent), 0)}f}"
    return f"{mantissa}e{int(exponent)}"


def parameter(value: Any) -> str:
    """A value from the config, in full."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "–"
    if value.is_integer() or abs(value) > 0.1:
        return f"{value:.12g}"
    mantissa, exponent = f"{value:.11e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def _stand_in(character: str) -> str:
    letter = unicodedata.name(character, "").rpartition(" ")[2].lower().replace("lamda", "lambda")
    if character in _SYMBOLS:
        return rf"\ensuremath{{{_SYMBOLS[character]}}}"
    if "α" <= character <= "ω" and character != "ο":
        return rf"\ensuremath{{\{letter}}}"
    if character in _GREEK_CAPITALS:
        return rf"\ensuremath{{\{letter.title()}}}"
    return f"[U+{ord(character):04X}]"
