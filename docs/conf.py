"""Sphinx's settings for the manual. docs/code.md has the command that builds it.

The source folder is the repository, so that the pages' links work there and on the site alike.
"""

import re
import shutil
from importlib.metadata import version as installed_version
from pathlib import Path

from sphinx.application import Sphinx

project = "ttcore"
release = installed_version("odeco-trains")
html_theme = "furo"
html_show_copyright = False
html_copy_source = False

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


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the README's table of pages the site's contents, and mark the other pages as linked."""
    if name == root_doc:
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.(?:md|rst)\) \|", source[0], re.MULTILINE)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{entries}```\n"
    elif not name.startswith("docs/"):
        source[0] = "---\norphan: true\n---\n" + source[0]


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)
