"""In a dataset of many models, each member is a run, named `<model>/<member>`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from tailshift.core.errors import InputError

MANY_MODELS = "many_models"
"""The attribute that marks such a dataset."""
ONLY_RUN = "run"
"""The member of a model whose files name none."""


def run_name(model: str, member: str) -> str:
    return f"{model}/{member or ONLY_RUN}"


def has_many_models(attributes: Mapping[Any, Any]) -> bool:
    return bool(attributes.get(MANY_MODELS))


def members_by_model(runs: Iterable[str]) -> dict[str, list[int]]:
    """The positions of each model's runs."""
    found: dict[str, list[int]] = {}
    for position, run in enumerate(runs):
        found.setdefault(str(run).partition("/")[0], []).append(position)
    return found


def check_model_names(names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if not re.fullmatch(r"[^\W_][\w .+()-]{0,59}", name):
            raise InputError(
                f"The model {name[:80]!r} gives its name to a file, so use up to 60 letters, "
                "digits, spaces and _.+()-, starting with a letter or digit."
            )
        if seen.setdefault(name.casefold(), name) != name:
            raise InputError(
                f"The models {seen[name.casefold()]!r} and {name!r} differ only in case. Spell "
                "them alike if they are one, and else rename one."
            )
