"""Steps within days, and running totals, reduced to days in one pass and flat memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.core.variables import traits_of
from tailshift.core.wording import counted
from tailshift.sources.accumulation import NOISE, RisesAndFalls
from tailshift.sources.dates import DAY, dates_of
from tailshift.sources.plausible import screened_block
from tailshift.sources.series import Block, Remark, Series, remarks_only
from tailshift.sources.units import Conversion, cmip_name

_COMBINE: dict[str, np.ufunc] = {"max": np.fmax, "min": np.fmin, "mean": np.add, "sum": np.add}
_OF_EXTREMES = {"tasmax": "max", "tasmin": "min"}


@dataclass(frozen=True)
class Steps:
    """A block whose rows are instants. Each site's steps must come in the order of time."""

    seconds: NDArray[np.int64]
    block: Block


@dataclass(frozen=True)
class Rule:
    """How steps become days."""

    statistic: str
    step: int
    """The usual spacing, in seconds."""
    at_end: bool
    day_start: int
    coverage: float
    accumulated: str | None

    def days(self, seconds: NDArray[np.int64]) -> NDArray[np.int64]:
        return (seconds - self.day_start - self.at_end) // DAY

    def slots(self, seconds: NDArray[np.int64]) -> NDArray[np.int64]:
        """Days are cut into equal slots, so that extra reports cannot make up for absent ones."""
        return (seconds - self.day_start - self.at_end) * self.slots_a_day // DAY

    def dates(self, seconds: NDArray[np.int64], calendar: str) -> NDArray[np.int64]:
        return dates_of(self.days(seconds) * DAY, calendar, "daily")

    @property
    def slots_a_day(self) -> int:
        return max(1, round(DAY / self.step))


def reduces_steps(settings: ReaderSettings) -> bool:
    return settings.daily is not None or settings.accumulated in ("running", "daily")


def usual_step(seconds: NDArray[np.int64]) -> int:
    gaps = np.diff(np.unique(seconds))
    return int(np.sort(gaps)[(gaps.size - 1) // 2]) if gaps.size else DAY


def is_subdaily(step: float) -> bool:
    return step < 0.75 * DAY


def needs_daily(label: str, step: float) -> InputError:
    return InputError(
        f"{label}: the data are sub-daily (a step of {step / 3600:.3g} h). Set `daily` (--daily) "
        "to max, min, mean or sum, and `day_starts_at` if a day does not start at 00:00."
    )


def rule_for(
    settings: ReaderSettings, step: int, label: str, *, at_end: bool, accumulated: str | None
) -> Rule:
    """`at_end` and `accumulated` are what the file suggests; the settings come first."""
    accumulated = settings.accumulated or accumulated
    is_total = accumulated in ("running", "daily")
    if is_subdaily(step) and settings.daily is None:
        raise needs_daily(label, step)
    if step > 1.25 * DAY or not (is_subdaily(step) or is_total):
        key = "daily" if settings.daily else "accumulated"
        raise InputError(
            f"{label}: the time step is {step / 3600:.4g} hours, which is too long for `{key}`. "
            + (
                "Remove it."
                if settings.daily
                else "Give each step's own total, or set it to never."
            )
        )
    return Rule(
        settings.daily or "sum",
        step,
        settings.stamps == "end" if settings.stamps else at_end or is_total,
        round(3600 * (settings.day_starts_at or 0)),
        settings.day_coverage or 1.0,
        accumulated,
    )


def stored_variable(settings: ReaderSettings) -> str | None:
    """`tas`, if the variable that was asked for is made from it by `daily`."""
    is_made = _OF_EXTREMES.get(cmip_name(settings.variable or ""), "") == settings.daily
    return "tas" if is_made else None


def daily_kind(variable: str, units: str, statistic: str, label: str) -> tuple[str, str]:
    """The name and units of this statistic of the variable."""
    quantity = traits_of(variable).quantity
    if _OF_EXTREMES.get(variable, statistic) != statistic:
        raise InputError(
            f"{label}: `daily: {statistic}` does not give {variable}. Set `daily` to "
            f"{_OF_EXTREMES[variable]}, or `variable` to tas."
        )
    if quantity == "temperature" and statistic == "sum":
        raise InputError(f"{label}: temperatures have no sum. Set `daily` to max, min or mean.")
    if statistic in ("max", "min") and variable in ("tas", "temperature"):
        return f"tas{statistic}", units
    if statistic in ("max", "min") and units == "mm/day":
        return f"{variable}_{statistic}", "mm/hour"
    return variable, units


def per_step(convert: Conversion, rule: Rule) -> Conversion:
    """With rates of rain turned into the depth of one step, as depths already are."""
    if not convert.is_rate:
        return convert
    return replace(convert, scale=convert.scale * rule.step / DAY)


def explained(rule: Rule) -> Remark:
    hours = rule.day_start % DAY // 60
    totals = "Running totals were differenced. " if rule.accumulated in ("running", "daily") else ""
    message = (
        f"{totals}Each day is the {rule.statistic} of steps of {rule.step / 3600:.3g} h, and "
        f"starts at {hours // 60:02}:{hours % 60:02} of the file's clock (`day_starts_at`). A time "
        f"stamp {'ends' if rule.at_end else 'is the instant or the start of'} its step (`stamps`)."
    )
    return Remark("daily_values", message)


def reduced(
    steps: Iterable[Steps], rule: Rule, series: Series, label: str, sites: range
) -> Iterator[Block]:
    """Daily blocks of `sites`. `series` describes the steps, whose rain is in mm a step."""
    days = _OpenDays(rule, series, sites)
    last_second = np.full(len(sites), np.iinfo(np.int64).min // 2)
    last_value = np.full(len(sites), np.nan)
    tally, n_restarts, has_said = RisesAndFalls(label, rule.slots_a_day), 0, False
    for part in steps:
        block, seconds = part.block, part.seconds
        if not seconds.size:
            yield block
            continue
        first = block.first_site - sites.start
        own = slice(first, first + block.values.shape[1])
        if (np.diff(seconds) < 0).any() or (seconds[0] < last_second[own]).any():
            raise InputError(
                f"{label}: the steps are not in the order of time, or the files interleave. Sort "
                "and merge them, for instance with `cdo mergetime`."
            )
        before = np.where(seconds[0] - last_second[own] == rule.step, last_value[own], np.nan)
        last_second[own], last_value[own] = seconds[-1], block.values[-1]
        if rule.accumulated in ("running", "daily"):
            amounts, falls = _differenced(seconds, block.values, before, rule)
            block, n_restarts = replace(block, values=amounts), n_restarts + falls
        elif rule.accumulated is None and series.units == "mm/day":
            tally.add(np.vstack([before.astype(block.values.dtype), block.values]), seconds)
        block, has_empty_sites = screened_block(block, series, label)
        if has_empty_sites and not has_said:
            message = "Some sites hold only an undeclared fill value, which was read as a gap."
            block = replace(block, remarks=(*block.remarks, Remark("fill_value", message)))
            has_said = True
        if block.masked or block.remarks:
            yield replace(block, dates=block.dates[:0], values=block.values[:0])
        yield from days.add(seconds, block.values, own)
    yield from days.close(slice(0, len(sites)), None)
    site = sites.start if len(sites) == 1 else None
    if days.n_incomplete:
        message = (
            f"{counted(days.n_incomplete, 'day')} with values in under {rule.coverage:.0%} of the "
            f"{rule.slots_a_day} steps became gaps. `day_coverage` sets this share."
        )
        yield remarks_only(Remark("incomplete_days", message, site), first_site=sites.start)
    if n_restarts:
        message = f"The running total falls at {counted(n_restarts, 'step')}, left as gaps."
        yield remarks_only(Remark("total_falls", message, site), first_site=sites.start)


def _differenced(
    seconds: NDArray[np.int64], totals: NDArray, before: NDArray, rule: Rule
) -> tuple[NDArray, int]:
    """Each step's own amount, and at how many the total fell, as it does at a restart."""
    totals = np.vstack([before, totals])
    totals[totals < -NOISE] = np.nan
    amounts = np.diff(totals, axis=0)
    amounts[1:][np.diff(seconds) != rule.step] = np.nan
    if rule.accumulated == "daily":
        if (seconds % rule.step).any():
            raise InputError(
                "`accumulated: daily` needs totals that are stamped at their end, with a step at "
                "00:00. Give each step's own amount, or set `accumulated` to running."
            )
        opens_day = (seconds - rule.step) % DAY == 0
        amounts[opens_day] = totals[1:][opens_day]
    falls = amounts < -NOISE
    return np.where(falls, np.nan, np.maximum(amounts, 0)), int(falls.sum())


class _OpenDays:
    """The last day of each site so far, which the next slab or file may continue."""

    def __init__(self, rule: Rule, series: Series, sites: range) -> None:
        self._rule, self._calendar, self._first_site = rule, series.calendar, sites.start
        is_rain = series.units == "mm/day"
        # The mean rate of rain in mm/day is its sum.
        self._statistic = "sum" if is_rain and rule.statistic == "mean" else rule.statistic
        self._scale = 3600 / rule.step if is_rain and self._statistic != "sum" else 1.0
        self._combine = _COMBINE[self._statistic]
        self._day, self._slot, self._n_values, self._n_slots = np.zeros((4, len(sites)), np.int64)
        self._value = np.zeros(len(sites))
        self.n_incomplete = 0

    def add(self, seconds: NDArray[np.int64], values: NDArray, own: slice) -> Iterator[Block]:
        days, slots = self._rule.days(seconds), self._rule.slots(seconds)
        yield from self.close(own, int(days[0]))
        valid, starts = ~np.isnan(values), _starts(days)
        if self._combine is np.add:
            values = np.where(valid, values, 0)
        combined = _each(self._combine, values, starts, np.float64)
        n_values = _each(np.add, valid, starts, np.int64)
        n_slots, filled = n_values.copy(), valid
        if len(slot_starts := _starts(slots)) < len(slots):
            filled = np.logical_or.reduceat(valid, slot_starts)
            n_slots = _each(np.add, filled, _starts(days[slot_starts]), np.int64)
        goes_on = self._n_values[own] > 0
        combined[0] = np.where(goes_on, self._combine(combined[0], self._value[own]), combined[0])
        n_values[0] += self._n_values[own]
        n_slots[0] += self._n_slots[own] - (goes_on & filled[0] & (self._slot[own] == slots[0]))
        self._day[own], self._value[own] = days[-1], combined[-1]
        self._slot[own] = np.where(filled[-1], slots[-1], -1)
        self._n_values[own], self._n_slots[own] = n_values[-1], n_slots[-1]
        if len(starts) > 1:
            done = (a[:-1] for a in (days[starts], combined, n_values, n_slots))
            yield self._block(own.start, *done)

    def close(self, own: slice, but_day: int | None) -> Iterator[Block]:
        ending = (self._n_values[own] > 0) & (self._day[own] != but_day)
        if not ending.any():
            return
        # Each run of sites that end on one day makes a block, with the empty ones between them.
        sites = own.start + np.flatnonzero(ending)
        goes_on = np.cumsum((self._n_values[own] > 0) & ~ending)[ending]
        cuts = np.flatnonzero((np.diff(self._day[sites]) != 0) | (np.diff(goes_on) != 0)) + 1
        for run in np.split(sites, cuts):
            span = slice(run[0], run[-1] + 1)
            held = (a[None, span] for a in (self._value, self._n_values, self._n_slots))
            yield self._block(int(run[0]), self._day[run[:1]], *held)
            self._n_values[span] = self._n_slots[span] = 0

    def _block(self, first: int, *held: NDArray) -> Block:
        days, values, n_values, n_slots = held
        is_whole = n_slots >= self._rule.coverage * self._rule.slots_a_day - 1e-9
        self.n_incomplete += int(np.count_nonzero(~is_whole & (n_values > 0)))
        values = values / np.maximum(n_values, 1) if self._statistic == "mean" else values
        values = np.where(is_whole, values * self._scale, np.nan).astype(np.float32)
        return Block(
            self._first_site + first, dates_of(days * DAY, self._calendar, "daily"), values
        )


def _starts(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    return np.r_[0, np.flatnonzero(np.diff(keys)) + 1]


def _each(combine: np.ufunc, values: NDArray, starts: NDArray[np.intp], dtype: type) -> NDArray:
    """`reduceat` strides across wide rows, and is many times slower there than a loop."""
    if values.shape[1] < 64:
        return combine.reduceat(values, starts, dtype=dtype)
    parts = np.split(values, starts[1:])
    return np.stack([combine.reduce(part, axis=0, dtype=dtype) for part in parts])
