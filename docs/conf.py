"""Sphinx's settings for the manual. docs/code.md has the command that builds it.

The source folder is the repository, so that the pages' links work there and on the site alike.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import ttcore

project = "ttcore"
release = ttcore.__version__
html_theme = "furo"
html_title = f"ttcore {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"

root_doc = "README"
include_patterns = [
    "README.md",
    "docs/**.md",
    "docs/**.rst",
    "results/reference/**.md",
    "examples/*/README.md",
]

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
highlight_language = "text"

autodoc_typehints = "none"  # the docstrings give each type, with its shape
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

NUMBER = r"[(-]?\d\S*"
JOINER = r"(?: to | of | ± | × |(?<=,) )"  # the last choice is the space after a comma
NUMBERS = re.compile(rf"((?:\w+ = )?{NUMBER}(?:{JOINER}{NUMBER})*)")
"""What a table keeps on one line, such as `1e-6`, `n = 5`, `60 to 107` or `(2, 3)`."""


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """Make each row of the README's table of pages a group in the site's contents.

    Pages outside docs/ are reached by links alone, so Sphinx is told to expect that.
    """
    if name == root_doc:
        for group, links in re.findall(r"^\| ([\w ]+) \| (\[.+\)) \|$", source[0], re.MULTILINE):
            pages = re.findall(r"\[(.+?)\]\((.+?)\.(?:md|rst)\)", links)
            entries = "".join(f"{title} <{page}>\n" for title, page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {group}\n\n{entries}```\n"
    elif not name.startswith("docs/"):
        source[0] = "---\norphan: true\n---\n" + source[0]


def write_formula(writer: HTML5Translator, formula: nodes.Element) -> None:
    """Typeset a formula as MathML, which a browser shows without fetching a script."""
    is_displayed = isinstance(formula, nodes.math_block)
    markup = tex2mathml(formula.astext(), as_block=is_displayed)
    # MathML stretches these brackets to the height of the whole formula, and LaTeX does not.
    markup = re.sub("<mo[^>]*>([⟨⟩‖])", r'<mo stretchy="false">\1', markup)
    writer.body.append(f'<div class="formula">{markup}</div>' if is_displayed else markup)
    raise nodes.SkipNode


def keep_numbers_whole(app: Sphinx, page: nodes.document, name: str) -> None:
    """Mark the numbers in every table, so that site.css can forbid a line break inside them."""
    for cell in page.findall(nodes.entry):
        for text in list(cell.findall(nodes.Text)):
            if isinstance(text.parent, nodes.math | nodes.literal):
                continue
            # The split alternates between other text and numbers, and starts with other text.
            parts = [
                nodes.inline("", part, classes=["number"]) if index % 2 else nodes.Text(part)
                for index, part in enumerate(NUMBERS.split(text))
            ]
            text.parent.replace(text, parts)


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", add_contents)
    app.connect("doctree-resolved", keep_numbers_whole)
    app.connect("build-finished", add_front_page)
