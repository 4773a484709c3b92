"""The cost of the whole default analysis for each site, by stage, and the gain from two cores."""

import subprocess
import tempfile
import time
from pathlib import Path

from baseline import baseline_seconds
from workflow_runs import COMMAND, timed_run, write_grid


def main(quick: bool = False) -> None:
    n_sites = 200 if quick else 2000
    with tempfile.TemporaryDirectory() as scratch:
        timed_run(write_grid(Path(scratch, "warm"), 50, 30), cores=2)
        complete = write_grid(Path(scratch, "complete"), n_sites)
        one, two = timed_run(complete, cores=1), timed_run(complete, cores=2)
        gaps = timed_run(write_grid(Path(scratch, "gaps"), n_sites, missing=0.05), cores=2)
    baseline = baseline_seconds()

    def row(name, *seconds):
        cells = [f"{s / n_sites * 1e3:.1f} | {s / n_sites / baseline:.0f}" for s in seconds]
        print(f"| {name} | {' | '.join(cells)} |")

    print(f"{n_sites} sites of 70 years. One baseline permutation: {baseline * 1e3:.3f} ms.\n")
    print("| CPU a site | Complete, ms | baselines | 5% missing, ms | baselines |")
    print("|---|---|---|---|---|")
    for rule, seconds in one.cpu_by_rule.most_common():
        row(rule, seconds, gaps.cpu_by_rule[rule])
    row("Snakemake", *(cost.cpu - cost.cpu_by_rule.total() for cost in (one, gaps)))
    row("**All**", one.cpu, gaps.cpu)
    print(f"\nOne core: {one.wall:.0f} s. Two: {two.wall:.0f} s, {one.wall / two.wall:.2f} times.")
    print(f"On two cores, {two.cpu / two.wall:.2f} were busy on average.")
    print(f"tailshift --help: {min(_help_seconds() for _ in range(5)):.2f} s")


def _help_seconds():
    start = time.perf_counter()
    subprocess.run([COMMAND, "--help"], capture_output=True, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    main()
