"""Reading the examples out of the manual, so that they can be tested and their pictures drawn.

A code block whose first line is a comment with a file's name is a file that the reader saves. A
page's other Python blocks form one script. That script must print the comments that follow its
unindented calls of `print`, and the text of the page's `output` blocks.
"""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


class Block(NamedTuple):
    language: str
    code: str

    @property
    def file_name(self) -> str | None:
        """The name under which the reader saves this block, if it is a file."""
        first_line = re.match(r"[#%] (\w+\.(?:py|yaml|tex))\n", self.code)
        return first_line[1] if first_line else None

    @property
    def is_in_script(self) -> bool:
        return self.language == "python" and not self.file_name


def blocks(page: Path) -> list[Block]:
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [Block(language, code) for language, code in found]


def save_files(folder: Path) -> list[str]:
    """Save every file of the manual in `folder`, and return their names."""
    names = []
    for page in PAGES:
        for block in blocks(page):
            if block.file_name:
                (folder / block.file_name).write_text(block.code)
                names.append(block.file_name)
    return names


def script(page: Path) -> str:
    return "".join(block.code for block in blocks(page) if block.is_in_script)


def expected_output(page: Path) -> list[str]:
    lines = []
    for block in blocks(page):
        if block.is_in_script:
            lines += re.findall(r"^print\(.*  # (.*)$", block.code, re.MULTILINE)
        elif block.language == "output":
            lines += block.code.splitlines()
    return lines
