"""Draw the pictures in docs/images/: `./run python scripts/draw_manual_pictures.py`.

The diagrams are drawn here. Every other picture comes from running the example beside which the
manual shows it, so it is exactly what the reader gets. A picture is matched to its example by the
name of its file, so no two examples may use one name.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
from manual_examples import PAGES, ROOT, blocks, save_files, script
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttcore._showing.diagram import draw_diagram

IMAGES = ROOT / "docs/images"
COLOURS = ("#8fbbd9", "#ffbf86", "#95cf95", "#d4b5e8")
GREY = "#d9d9d9"


def draw_train(axes: Axes, names: str) -> None:
    """Draw a train with a carriage for each letter. Carriage j lies at the point (j, 0)."""
    length = len(names)
    links = [(j, j + 1) for j in range(length - 1)]
    legs = [2, *[1] * (length - 2), 2]
    draw_diagram(axes, links, legs, list(names), COLOURS[:length])


def train_with_indices(names: str, indices: dict[str, tuple[float, float]]) -> Figure:
    """A train whose indices are written at the given points."""
    figure, axes = plt.subplots(figsize=(1.2 * len(names) + 0.4, 1.7))
    draw_train(axes, names)
    for index, (x, y) in indices.items():
        axes.text(x, y, f"${index}$", ha="center", va="center")
    return figure


def tensor_as_train() -> Figure:
    """A tensor with five modes, and the train that it equals."""
    figure, (tensor, sign, train) = plt.subplots(
        1, 3, figsize=(6.4, 1.6), width_ratios=[1.25, 0.5, 3.25]
    )
    draw_diagram(tensor, [], [5], ["T"], [GREY])
    sign.text(0.5, 0.5, "=", ha="center", va="center", fontsize="xx-large")
    sign.set_axis_off()
    draw_train(train, "ABC")
    return figure


def ring_and_star() -> Figure:
    def draw(axes: Axes, links: Sequence[tuple[int, int]], legs: Sequence[int]) -> None:
        draw_diagram(axes, links, legs, list("0123"), COLOURS)

    figure, (ring, star) = plt.subplots(1, 2, figsize=(5.6, 2.4))
    draw(ring, [(0, 1), (1, 2), (2, 3), (3, 0)], [1, 1, 1, 1])
    draw(star, [(0, 1), (0, 2), (0, 3)], [0, 2, 2, 2])
    return figure


def draw_diagrams() -> None:
    plt.rcParams.update({"font.size": 13, "savefig.bbox": "tight", "savefig.dpi": 130})
    left_end = {"a": (-0.37, 0.6), "b": (-0.37, -0.6), "s": (0.5, 0.13)}
    two = left_end | {"c": (1.37, 0.6), "d": (1.37, -0.6)}
    three = left_end | {"c": (1, 0.68), "t": (1.5, 0.13), "d": (2.37, 0.6), "e": (2.37, -0.6)}
    tensor_as_train().savefig(IMAGES / "train.png")
    train_with_indices("AB", two).savefig(IMAGES / "two_carriages.png")
    train_with_indices("ABC", three).savefig(IMAGES / "three_carriages.png")
    ring_and_star().savefig(IMAGES / "networks.png")


def run_examples(page: Path, folder: Path) -> None:
    """Run a page's configs and then its script, as a reader would."""
    for block in blocks(page):
        if block.language == "yaml" and block.file_name:
            command = ["-m", "ttcore", "reproduce", "--configfile", block.file_name]
            subprocess.run([sys.executable, *command], cwd=folder, check=True)
    subprocess.run([sys.executable, "-c", script(page)], cwd=folder, check=True)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    draw_diagrams()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_files(folder)
        for page in PAGES:
            if "images/" in page.read_text():
                run_examples(page, folder)
        manual = "".join(page.read_text() for page in PAGES)
        for picture in folder.rglob("*.png"):
            if f"images/{picture.name}" in manual:
                shutil.copy(picture, IMAGES)


if __name__ == "__main__":
    main()
