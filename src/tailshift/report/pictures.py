"""The run's PNG files as pictures inside the page."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from PIL import Image

# A PNG text entry: where the map lies in the picture, so that the page can place clicks.
VIEW_KEY = "tailshift:view"

_WIDEST = 1400  # pixels
_NARROWEST = 350
_BYTES = 6_000_000  # of text, over all pictures


@dataclass(frozen=True)
class Picture:
    name: str
    file: str
    """Its address from the page, which lies in the results folder."""
    vector: str
    """That of its PDF or SVG file, if it has one."""
    title: str
    view: str
    source: str
    width: int
    height: int


def embed(paths: list[Path], root: Path) -> dict[Path, Picture]:
    """A picture shrinks until it fits its share of what the earlier ones have left."""
    pictures, left = {}, _BYTES
    for done, path in enumerate(paths):
        pictures[path] = _picture(path, root, left // (len(paths) - done))
        left -= len(pictures[path].source)
    return pictures


def _picture(path: Path, root: Path, allowed: int) -> Picture:
    with Image.open(path) as opened:
        image, text = opened.convert("RGB"), opened.info
    width = _WIDEST
    while True:
        image.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
        image.save(encoded := io.BytesIO(), "WEBP", quality=82, method=1)
        source = "data:image/webp;base64," + base64.b64encode(encoded.getvalue()).decode("ascii")
        if len(source) <= allowed or image.width <= _NARROWEST:
            title = text.get("Title", path.stem)
            vector = next(filter(Path.is_file, map(path.with_suffix, (".pdf", ".svg"))), None)
            files = (_address(path, root), _address(vector, root) if vector else "")
            return Picture(path.stem, *files, title, text.get(VIEW_KEY, ""), source, *image.size)
        width = int(0.75 * image.width)


def _address(path: Path, root: Path) -> str:
    return quote(path.relative_to(root).as_posix())
