"""The peak memory of every job, with 5 and with 50 members of one grid."""

import tempfile
from pathlib import Path

from workflow_runs import timed_run, write_grid

YEARS = 30
# The number of resamples does not change what a job holds of each site.
FEW_RESAMPLES = {stage: {"n_resamples": 99} for stage in ("records", "tails", "levels", "network")}


def main(quick: bool = False) -> None:
    n_cells, costs = 50 if quick else 2000, []
    with tempfile.TemporaryDirectory() as scratch:
        timed_run(write_grid(Path(scratch, "warm"), 50, YEARS), cores=2)
        for member in range(50):
            write_grid(Path(scratch, f"r{member}"), n_cells, YEARS, seed=member)
        for n_members in (5, 50):
            block = {"members": {f"r{m}": f"r{m}/*.nc" for m in range(n_members)}}
            costs.append(timed_run(Path(scratch), cores=2, block=block, **FEW_RESAMPLES))
    few, many = costs
    print(f"{n_cells} cells of {YEARS} years.\n")
    print(
        "| Job | 5 members, MB | 50 members, MB | Ratio | CPU with 50, s |\n|---"
        + "|---:" * 4
        + "|"
    )
    for rule, peak in sorted(few.peak_mb_by_rule.items()):
        larger, seconds = many.peak_mb_by_rule[rule], many.cpu_by_rule[rule]
        print(f"| {rule} | {peak} | {larger} | {larger / peak:.2f} | {seconds:.0f} |")
