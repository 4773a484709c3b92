"""The summary of a dataset: each site's data quality and headline results, with cautions."""

from collections.abc import Callable

import xarray as xr

from tailshift.analysis.tile.assemble import add_q_values
from tailshift.config.preparation import ScreeningSettings
from tailshift.prepare.screen import SiteStatus

SUMMARY_TITLE = "Summary of changes in extremes"
_QUALITY = (
    "status",
    "n_years",
    "n_complete_years",
    "missing_fraction",
    "tie_fraction",
    "persistence",
    "mean_trend",
)
_NOT_TESTED = {
    SiteStatus.NO_DATA: "without data",
    SiteStatus.TOO_SHORT: "with fewer than {min_years} years (screening.min_years)",
    SiteStatus.TOO_MANY_GAPS: "with over {max_missing:.0%} missing (screening.max_missing)",
    SiteStatus.CONSTANT: "constant",
}


def quality_of(prepared: xr.Dataset) -> xr.Dataset:
    """The part of a prepared tile that belongs in the summary, with the rules behind it."""
    rules = {key: prepared.attrs[key] for key in ScreeningSettings.model_fields}
    return xr.Dataset({name: prepared.variables[name] for name in _QUALITY}, attrs=rules)


def headline(results: xr.Dataset) -> xr.Dataset:
    """The part of a stage's results that belongs in the summary."""
    names = [
        name
        for name, variable in results.data_vars.items()
        if str(name).startswith(("record_", "tail_", "block_length"))
        and set(variable.dims) in ({"site"}, {"site", "cut"})
    ]
    return results[names].copy(deep=True)


def summarise(
    quality: xr.Dataset,
    results_of: Callable[[str], xr.Dataset],
    caps: dict[str, int],
    *,
    n_members: int,
    alpha: float,
    keep: Callable[[str, xr.Dataset], None] | None = None,
) -> xr.Dataset:
    """The summary on `site`: data quality, then each stage's headline.

    `caps` gives `n_resamples` for each stage that ran, `records` before `tails`. A stage's full
    results go to `keep` and are then dropped: on a large grid they are what fills the memory.
    """
    summary, cautions = quality, _screening_cautions(quality)
    for stage in caps:
        results = add_q_values(results_of(stage), n_members)
        if stage == "tails":
            from tailshift.analysis.tails import flag_nonstationary

            results = flag_nonstationary(
                results, summary if "records" in caps else None, alpha=alpha
            )
        if keep:
            keep(stage, results)
        part = headline(results)
        del results
        cautions += part.attrs.pop(f"{stage}_cautions", "").splitlines()
        summary = summary.assign(part.data_vars).assign_attrs(part.attrs)
    for variable in summary.data_vars.values():
        linked = variable.attrs.pop("ancillary_variables", "").split()
        if present := [name for name in linked if name in summary]:
            variable.attrs["ancillary_variables"] = " ".join(present)
    cautions += resampling_cautions(summary, caps, alpha)
    return summary.assign_attrs(alpha=alpha, cautions="\n".join(cautions))


def with_cautions(summary: xr.Dataset, cautions: list[str]) -> xr.Dataset:
    return summary.assign_attrs(
        cautions="\n".join(cautions + summary.attrs["cautions"].splitlines())
    )


def _screening_cautions(quality: xr.Dataset) -> list[str]:
    """Say why, if no site at all could be tested."""
    status = quality["status"].values
    if (status == SiteStatus.OK).any():
        return []
    counts = [
        f"{count} {reason.format(**quality.attrs)}"
        for code, reason in _NOT_TESTED.items()
        if (count := int((status == code).sum()))
    ]
    return [f"No site could be tested: {', '.join(counts)}."]


def resampling_cautions(summary: xr.Dataset, caps: dict[str, int], alpha: float) -> list[str]:
    """Say where more resamples could make sites significant that now are not.

    `caps` gives `n_resamples` by config block; `records` covers the variables named `record_*`.
    """
    cautions = []
    for block, cap in caps.items():
        held_back = []
        for name in map(str, summary.data_vars):
            if name.startswith(block.removesuffix("s")) and name.endswith("_p"):
                # A two-sided p-value may be twice the smallest one-sided one.
                at_floor = summary[name].values <= 2.000001 / (cap + 1)
                if (at_floor & (summary[name.removesuffix("p") + "q"].values > alpha)).any():
                    held_back.append(name)
        if held_back:
            cautions.append(
                f"At some sites {', '.join(held_back)} is about as small as {cap} resamples allow, "
                f"yet its q-value is above {alpha:g}. Raise {block}.n_resamples: the cap, not the "
                "data, may be what keeps them from significance."
            )
    return cautions
