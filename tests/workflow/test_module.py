"""The manual's Snakefile, which uses the workflow as a module and adds a rule."""

import json
import re

import pytest
from support.runs import (
    BARE,
    ROOT,
    daily_noise,
    file_states,
    jobs_run,
    snakemake,
    write_config,
    write_stations,
)

pytestmark = pytest.mark.workflow


@pytest.fixture
def folder(tmp_path):
    (example,) = re.findall(
        r"(?ms)^```snakemake\n(.*?)^```", (ROOT / "docs/reference/workflow.md").read_text()
    )
    (tmp_path / "Snakefile").write_text(example.replace('"tailshift/', f'"{ROOT}/'))
    block = write_stations(tmp_path, daily_noise(3))
    write_config(tmp_path / "study.yaml", {"stations": block}, compute={"tile_size": 2}, **BARE)
    return tmp_path


def test_a_module_plans_and_runs_its_own_config(folder):
    before = file_states(folder)
    planned = snakemake("--dry-run", cwd=folder).stdout
    assert set(re.findall(r"dataset=(\w+)", planned)) == {"stations"}
    assert file_states(folder) == before

    with (folder / "Snakefile").open("a") as snakefile:
        snakefile.write("\n\nonsuccess:\n    tailshift.onsuccess()\n")
    out = folder / "extremes"
    assert str(out / "report.html") in snakemake(cwd=folder).stdout
    assert int((folder / "counts/stations.txt").read_text()) == 3
    assert list(json.loads((out / "provenance.json").read_text())["datasets"]) == ["stations"]
    assert (out / "stations/summary.csv").exists()
    made = {entry.name for entry in folder.iterdir()} - {file.name for file in before}
    assert made == {".snakemake", "counts", "extremes"}

    # Here Snakemake has its default triggers, which also compare a rule's inputs and parameters.
    assert "Nothing to be done" in snakemake(cwd=folder).stderr
    assert jobs_run(out) == set()


def test_a_rule_of_the_users_runs_without_any_of_the_module(folder):
    """For `run:`, as for a cluster job, another process reads the Snakefile."""
    with (folder / "Snakefile").open("a") as snakefile:
        snakefile.write('\n\nrule mine:\n    output: "mine"\n    run: Path(output[0]).touch()\n')
    snakemake("mine", cwd=folder)
    assert (folder / "mine").exists()
    assert not (folder / "extremes").exists()


def test_a_module_without_a_config_is_refused(folder):
    snakefile = folder / "Snakefile"
    snakefile.write_text(snakefile.read_text().replace("    config:\n        config\n", ""))
    refusal = snakemake("--dry-run", cwd=folder, status=2).stderr
    assert "the config of the tailshift module: datasets: a required value is missing" in refusal
