"""The config's `style` as matplotlib settings: our sheet, then the user's, then the stated keys."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from ttcore.render import text

LOG = logging.getLogger("ttcore.pipeline")

FALLBACK = "DejaVu Sans"
"""The font for missing glyphs and fonts. It comes with matplotlib, and has most symbols."""

TIMES = ("Times", "Times New Roman", "Nimbus Roman", "Liberation Serif", "STIXGeneral")
"""Times and its look-alikes, any of which stands in for another. STIX comes with matplotlib."""

_GENERIC = ("serif", "sans-serif", "monospace")


@contextmanager
def styled(style: dict[str, Any]) -> Iterator[None]:
    """Apply the style to matplotlib for the duration of a `with` block."""
    sheets: list[Any] = ["default", str(Path(__file__).with_name("style.mplstyle"))]
    sheets += style.get("sheet", [])
    if style.get("has_science_plots"):
        importlib.import_module("scienceplots")  # which registers its sheets
    with matplotlib.style.context(sheets), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # see warn_of_missing_glyphs
        matplotlib.rcParams["savefig.bbox"] = "standard"  # cropping would change the stated width
        # Publishers refuse Type 3 fonts, and fonts that are not embedded.
        embedding: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
        matplotlib.rcParams.update(embedding | {"pdf.use14corefonts": False, "ps.useafm": False})
        if style.get("font_size"):
            matplotlib.rcParams["font.size"] = style["font_size"]
        if "font" in style:
            matplotlib.rcParams.update(_font_settings(style["font"]))
        yield


def _font_settings(wanted: str) -> dict[Any, Any]:
    """The rcParams that set text and maths in the font `wanted`. Empty if it is not installed."""
    installed = {name.lower(): name for name in (*font_manager.get_font_names(), *_GENERIC)}
    names = [wanted, *(TIMES if wanted.lower() in map(str.lower, TIMES) else ())]
    found = [installed[name.lower()] for name in names if name.lower() in installed]
    if not found:
        LOG.warning("The font %r is not installed, so the figures use %s.", wanted, FALLBACK)
        return {}
    font = min(found, key=lambda name: _has_postscript_outlines(FontProperties(family=[name])))
    if font in TIMES:  # STIX is the maths that was drawn to go with Times
        return {"font.family": [font, FALLBACK], "mathtext.fontset": "stix"}
    pattern = font.replace("-", r"\-")
    faces = {"rm": pattern, "it": f"{pattern}:italic", "bf": f"{pattern}:bold", "cal": pattern}
    maths = {f"mathtext.{face}": name for face, name in faces.items()}
    return {"font.family": [font, FALLBACK], "mathtext.fontset": "custom", **maths}


def _has_postscript_outlines(font: FontProperties) -> bool:
    """Whether a font is OpenType with CFF outlines, which matplotlib embeds as if TrueType."""
    with Path(font_manager.findfont(font)).open("rb") as stream:
        return stream.read(4) == b"OTTO"


def warn_of_postscript_outlines(figure: Figure, name: str) -> None:
    if matplotlib.rcParams["text.usetex"]:
        return
    fonts = {label.get_fontproperties() for label in figure.findobj(Text) if label.get_text()}
    for family in sorted({font.get_name() for font in fonts if _has_postscript_outlines(font)}):
        LOG.warning(
            "Figure %s: the font %s is OpenType with PostScript outlines, which matplotlib embeds "
            "as the wrong type. A publisher's check may refuse the file. Set the style's `font` to "
            "a TrueType font, such as Times or DejaVu Sans.",
            name,
            family,
        )


def warn_of_missing_glyphs(figure: Figure, name: str) -> None:
    if matplotlib.rcParams["text.usetex"]:
        return
    first = FontProperties(family=matplotlib.rcParams["font.family"][:1])
    font = font_manager.get_font(font_manager.findfont(first))
    characters = set()
    for label in figure.findobj(Text):
        characters |= set("".join(text.split_maths(label.get_text(), True)[::2]))
    missing = sorted(c for c in characters if not c.isspace() and not font.get_char_index(ord(c)))
    if missing:
        LOG.warning(
            "Figure %s: the font %s lacks the glyphs %s. They are drawn in another font, or as "
            "empty boxes. To avoid that, set the style's `font` to one that has them.",
            name,
            font.family_name,
            ", ".join(f"{c} (U+{ord(c):04X})" for c in missing),
        )
