"""Characters beyond ASCII under pdflatex, which knows only some of them.

A table keeps its text as it was typed, so XeLaTeX and LuaLaTeX read it directly. For pdflatex it
also declares what each such character means, by pylatexenc's mapping.
"""

import re
import unicodedata

from pylatexenc.latexencode import unicode_to_latex

SETTABLE = re.compile(
    "[\u00a0-\u0148\u014a-\u017eȘșȚț"  # the Latin letters of European languages
    "Α-ΡΣ-Ωα-ωϑϕϖϱϵ"
    "\u2002-\u200a‐‒–—‖‘’‚“”„†‡•…‰′″‹›€℃ℏℓ№™ℵ"
    "⁰ⁱ⁴-ⁿ₀-₎ₐ-ₒₕ-ₜᵢⱼᵀ"
    "←-↙↦⇐-⇕⟵-⟺⌈-⌋⟨⟩"
    "∀∂∃∆∇∈∉∏∑−∓∗∘∙√∝∞∠∣∥∧-∫∼≃≅≈≠≡≤≥≪≫≺≻⊂⊃⊆⊇⊕-⊗⊙⊤⊥⋅⋆⋮⋯⋱]"
)
"""The characters that LaTeX can set with no package. A test compiles each of them."""

_IN_T1_ONLY = "«»‹›‚„ÐðÞþĐđŊŋĄąĘęĮįŲų"
"""LaTeX knows these, but its default font encoding lacks them, so that they are errors."""


def declarations(text: str) -> list[str]:
    """Lines that let pdflatex set the text's characters. Other engines ignore them.

    A meaning that the user's document already gives a character is kept, unless it would be an
    error, or would set the digits of one exponent in two fonts.
    """
    lines = []
    for character in sorted({each for each in text if not each.isascii()}):
        name = rf"\csname u8:\detokenize{{{character}}}\endcsname"
        command = r"\def" if character in _IN_T1_ONLY or _script(character) else r"\providecommand"
        lines.append(rf"\expandafter{command}{name}{{{_meaning(character)}}}")
    return lines


def unsettable(text: str) -> list[str]:
    """The text's characters that pdflatex can set only with a package, if at all."""
    return sorted({each for each in text if not each.isascii() and not SETTABLE.match(each)})


def spelled(character: str) -> str:
    """LaTeX for a character where none can be declared, as in matplotlib's `usetex`."""
    return character if character.isascii() or character in "ȘșȚț" else _meaning(character)


def _meaning(character: str) -> str:
    """LaTeX for a character. If that needs a package which is not loaded, it is the code point."""
    if script := _script(character):
        return script
    if character == "√":  # the library's \sqrt{} would draw an empty bar
        return r"\ensuremath{\surd}"
    code = f"[U+{ord(character):04X}]"
    meaning: str = unicode_to_latex(character, unknown_char_warning=False)
    if not meaning.isascii():
        return code
    if character in _IN_T1_ONLY:
        return rf"{{\fontencoding{{T1}}\selectfont {meaning}}}"
    if not SETTABLE.match(character):
        for command in re.findall(r"\\[A-Za-z]+", meaning):
            meaning = rf"\ifdefined{command}{{{meaning}}}\else{code}\fi{{}}"
    return meaning


def _script(character: str) -> str:
    """LaTeX for a superscript or a subscript, such as ⁶ or ₁, or "" for any other character."""
    kind, _, base = unicodedata.decomposition(character).partition(" ")
    mark = {"<super>": "^", "<sub>": "_"}.get(kind)
    if not mark or " " in base or character in "ªº" or not SETTABLE.match(character):
        return ""
    return rf"\ensuremath{{{{}}{mark}{{\mathrm{{{chr(int(base, 16)).replace('−', '-')}}}}}}}"
