"""How far good data differ from each other, which is the basis of validation's tolerances."""

import warnings

import numpy as np
import pandas as pd
from validation_calibration import SETTINGS, tile
from weather import SHARED, observed

import tailshift
from tailshift.analysis.validation import validate
from tailshift.analysis.validation.metrics import METRICS, in_groups
from tailshift.analysis.validation.metrics.metric import Verdict
from tailshift.core.sphere import arc_km, unit_vectors
from tailshift.report.findings.models import validation_findings

CANADA = SHARED / "data/netcdf/stations"
NEIGHBOUR_KM, NEIGHBOUR_METRES = 100, 300


def in_canada(model, variable):
    files = ("ahccd_1950-2013.nc", model)
    series = [tailshift.open_series(CANADA / file, variable=variable) for file in files]
    with warnings.catch_warnings(action="ignore", category=tailshift.errors.TailshiftWarning):
        return tailshift.validate(*series, progress=False)


def neighbours():
    """Each pair of Spanish stations that are near in place and height, one as the other's model."""
    ids, values = observed()
    places = pd.read_csv(SHARED / "data/ecad_table/stations.csv", dtype={"id": str})
    places = places.set_index("id").loc[ids]
    at, height = unit_vectors(places["lon"], places["lat"]), places["elevation"].to_numpy()
    is_near = arc_km(np.linalg.norm(at[:, None] - at, axis=2)) <= NEIGHBOUR_KM
    is_near &= abs(height[:, None] - height) <= NEIGHBOUR_METRES
    pairs = np.argwhere(np.triu(is_near, 1))
    return [validate([tile(values[[a]])], [tile(values[[b]])], SETTINGS, 1) for a, b in pairs]


def column(results, metric, key):
    return np.concatenate([np.ravel(result[f"{metric}_{key}"]) for result in results])


def summary(results, metric):
    """Median and largest error; then the sites that are significant, differ, are consistent."""
    error, p, verdict = (column(results, metric, key) for key in ("error", "p", "verdict"))
    counts = [p <= 0.05, verdict == Verdict.DIFFERS, verdict == Verdict.CONSISTENT]
    sizes = f"{np.nanmedian(error):.2f}, {np.nanmax(error):.2f}"
    return f"{sizes} | {' / '.join(str(each.sum()) for each in counts)}"


def main(quick: bool = False) -> None:
    if not CANADA.exists() or observed() is None:
        print("The real stations are absent, and no synthetic series can stand in for them.")
        return
    result = in_canada("CanESM2_1950-2100.nc", "tasmax")
    print(*validation_findings(result, "canesm2", "ahccd", 0.05), result.cautions, sep="\n")
    if quick:
        return
    sets = {f"nrcan, {name}": [in_canada("nrcan_1950-2013.nc", name)] for name in ("tasmax", "pr")}
    for name, (result,) in sets.items():
        print(f"\n{' '.join(validation_findings(result, name, 'ahccd', 0.05))}")
    pairs = neighbours()
    sets[f"{len(pairs)} pairs of neighbours"] = pairs
    print("\nErrors (median, largest), then sites: significant / differs / consistent\n")
    print(f"| Metric | {' | | '.join(sets)} | |\n{'|---' * (1 + 2 * len(sets))}|")
    for metric in (name for group in in_groups(METRICS).values() for name in group):
        print(f"| {metric} | {' | '.join(summary(each, metric) for each in sets.values())} |")
    verdicts = pd.Series([result.attrs["verdict"] for result in pairs]).value_counts()
    any_significant = sum(bool((result["network_qvalue"] <= 0.05).any()) for result in pairs)
    print(f"\nThe pairs overall: {verdicts.to_dict()}; by significance alone {any_significant}.")
