from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Started first, so that no worker is left alone with one of them at the end.
LONGEST_FILES = (
    *("test_install", "test_pipeline", "test_reruns", "test_schedulers", "test_faults"),
    *("test_real_run", "test_docs", "test_releases"),
)


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the file of most tests.


@pytest.hookimpl(tryfirst=True)  # Before `-m` chooses.
def pytest_collection_modifyitems(items):
    for item in items:
        if "slurm" in getattr(item, "fixturenames", ()):
            item.add_marker("deployment")

    with_runs = {item.path for item in items if item.get_closest_marker("workflow")}

    def place(item):
        if item.path.stem in LONGEST_FILES:
            return LONGEST_FILES.index(item.path.stem)
        return len(LONGEST_FILES) + (item.path not in with_runs)

    items.sort(key=place)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data in ../shared, whose terms keep it out of the project")
    return folder
