"""Follow the worked designs of docs/designs, and draw their pictures.

    python -m scripts.designs FOLDER [PAGE ...]

Each page's runs are kept in a folder of its name in FOLDER. If that is there, only the pictures are drawn.
"""

import argparse
import io
import re
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path

from PIL import Image

import greco_opt

DOCS = Path(__file__).parent.parent / "docs"
# For each page, its pictures in docs/images and the figures that they are taken from.
PICTURES = {
    "country": {
        "country": "runs/australia/map_1.svg",
        "country_surface": "runs/australia/surface.png",
    },
    "ring_focus": {
        "ring_focus": "runs/terminal/sidelobes.svg",
        "ring_focus_layout": "runs/terminal/layout.png",
    },
    "gateway": {"gateway": "runs/gateway/noise.svg"},
    "two_beams": {
        "two_beams_isolation": "runs/two_beams/isolation.png",
        "two_beams": "runs/two_beams/pattern.png",
    },
    "grasp_project": {
        "grasp_project_unshaped": "runs/unshaped/pattern.png",
        "grasp_project": "runs/reshaped/pattern.png",
    },
}


def code_blocks(page: Path) -> list[tuple[str, str, str]]:
    """The language, the title and the text of each fenced block."""
    return re.findall(r'(?ms)^```(\w*)(?: title="(.*?)")?\n(.*?)^```', page.read_text(encoding="utf-8"))


def follow(
    page: Path, folder: Path, run: Callable[[list[str]], object], quote: Callable[[str], object] | None = None
) -> None:
    """Do as a reader would: `run` each shell line, and add each titled block to the file that it names.

    `quote` is given each block that quotes what was printed.
    """
    for language, title, text in code_blocks(page):
        if title:
            with (folder / title).open("a", encoding="utf-8") as file:
                file.write(f"\n{text}")
        elif language == "sh":
            for line in text.splitlines():
                run(shlex.split(line, comments=True))
        elif language == "text" and quote:
            quote(text)


def draw(page: str, folder: Path) -> None:
    if not folder.exists():
        folder.mkdir(parents=True)
        follow(
            DOCS / "designs" / f"{page}.md", folder, lambda line: subprocess.run(line, cwd=folder, check=True)
        )
    for name, figure in PICTURES[page].items():
        path = folder / figure
        drawn = io.BytesIO()
        # The file may be a vector one, whose text a reader's browser would set in other fonts.
        greco_opt.load_result(path.parent).plot(path.stem).savefig(drawn, format="png", dpi=110)
        # A palette makes the file a third of the size.
        picture = Image.open(drawn).convert("RGB").quantize(256)
        picture.save(DOCS / "images" / f"{name}.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("pages", nargs="*", default=PICTURES, help=f"Default: {', '.join(PICTURES)}")
    arguments = parser.parse_args()
    for page in arguments.pages:
        draw(page, arguments.folder / page)


if __name__ == "__main__":
    main()
