"""The small JSON files through which jobs and their run tell each other things."""

import json
from pathlib import Path
from typing import Any

from tailshift.core import files

BAD_INPUT = 2


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(path: Path, content: object) -> None:
    text = json.dumps(content, indent=1, default=lambda number: number.item())
    files.write_text(path, text + "\n")
