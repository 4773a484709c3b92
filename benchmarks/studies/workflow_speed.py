"""The cost of the whole default run for each cell of a grid, by stage, with and without gaps."""

import subprocess
import tempfile
import time
from pathlib import Path

from baseline import baseline_seconds
from workflow_runs import COMMAND, timed_run, write_grid


def main(quick: bool = False) -> None:
    n_sites = 50 if quick else 2000
    with tempfile.TemporaryDirectory() as scratch:
        timed_run(write_grid(Path(scratch, "warm"), 50, 30), cores=2)  # It compiles.
        complete, gaps = (
            timed_run(write_grid(Path(scratch, name), n_sites, missing=missing), cores=2)
            for name, missing in (("complete", 0.0), ("gaps", 0.05))
        )
    baseline = baseline_seconds()

    def row(name, *seconds):
        cells = [f"{s / n_sites * 1e3:.1f} | {s / n_sites / baseline:.0f}" for s in seconds]
        print(f"| {name} | {' | '.join(cells)} |")

    print(f"{n_sites} sites of 70 years. One baseline permutation: {baseline * 1e3:.3f} ms.\n")
    print("| CPU a site | Complete, ms | baselines | 5% missing, ms | baselines |")
    print("|---|---|---|---|---|")
    for rule, seconds in complete.cpu_by_rule.most_common():
        row(rule, seconds, gaps.cpu_by_rule[rule])
    row("Snakemake", *(cost.cpu - cost.cpu_by_rule.total() for cost in (complete, gaps)))
    row("**All**", complete.cpu, gaps.cpu)
    print("\n| Baselines a site | Measured | Aim | By the clock on two cores, s | Cores busy |")
    print("|---|---|---|---|---|")
    for name, cost, aim in (("Complete", complete, 120), ("5% missing", gaps, 170)):
        measured = f"{cost.cpu / n_sites / baseline:.0f} | at most {aim}"
        print(f"| {name} | {measured} | {cost.wall:.0f} | {cost.cpu / cost.wall:.2f} |")
    print(f"\ntailshift --help: {min(_help_seconds() for _ in range(5)):.2f} s")


def _help_seconds():
    start = time.perf_counter()
    subprocess.run([COMMAND, "--help"], capture_output=True, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    main()
