from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Started first, so that no worker is left alone with one of them at the end.
LONGEST_GROUPS = ("install", "schedulers", "reruns", "faults", "pipeline", "report")


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the group of most tests.


@pytest.hookimpl(tryfirst=True)  # Before `-m` chooses.
def pytest_collection_modifyitems(items):
    for item in items:
        if "slurm" in getattr(item, "fixturenames", ()):
            item.add_marker("deployment")

    def place(item):
        group = item.get_closest_marker("xdist_group")
        if group and group.args[0] in LONGEST_GROUPS:
            return LONGEST_GROUPS.index(group.args[0])
        return len(LONGEST_GROUPS) + (item.get_closest_marker("workflow") is None)

    items.sort(key=place)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data in ../shared, whose terms keep it out of the project")
    return folder
