"""The date of each row of a table, and the frequency and calendar that the dates show."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tailshift.core.errors import InputError
from tailshift.sources.dates import exists, iso, month_lengths
from tailshift.sources.series import Frequency
from tailshift.sources.text.table.body import Body, Labels
from tailshift.sources.text.table.header import Header, is_number
from tailshift.sources.text.table.spelled_dates import month_number, parse_date, why_not_a_date

Dates = NDArray[np.integer]
_PADDING = [-99, -99.9, -99.99, -999, -999.9, -9999, 999.9, 9999]
_Refusal = Callable[[Labels, NDArray[np.bool_], str], InputError]


def row_dates(body: Body, header: Header, order: str | None, label: str) -> Dates:
    """Each row's date, with 0 for a month or a day that the table does not give."""

    def refusal(column: Labels, bad: NDArray[np.bool_], cause: str) -> InputError:
        row = int(bad[column.codes].argmax())
        return InputError(f"{label}, line {body.lines[row]}: {column[row][:40]!r} {cause}")

    columns = {role: body.labels[index] for role, index in header.time.items()}
    if "date" in columns:
        dates = _spelled(columns["date"], order, refusal)
    else:
        years = _whole(columns["year"], "year", 9999, refusal)
        if years.min() > 1 and years.max() < 100:
            raise InputError(
                f"{label}: the years, such as {columns['year'][0]!r}, have two digits or fewer. "
                "Write them with four, and no thousands mark."
            )
        dates = 10000 * years
    if "month" in columns:
        dates = dates + 100 * _whole(columns["month"], "month", 12, refusal)
    if "day" in columns:
        dates = dates + _whole(columns["day"], "day of the month", 31, refusal)
    if "day_of_year" in columns:
        days = _whole(columns["day_of_year"], "day of the year", 366, refusal)
        dates = _from_day_of_year(dates // 10000, days, label)
    return dates


def calendar_of(
    dates: Dates, values: NDArray[np.floating], lines: Dates, label: str
) -> tuple[str, NDArray[np.bool_]]:
    """Standard, or 360_day for a table with 30 February and no 31st; and which dates it has.

    Tables pad the dates that do not exist with gaps or fill values. Any other value is an error.
    """
    has_value = ~np.isnan(values) & ~np.isin(values, _PADDING)
    if dates.shape != values.shape:
        has_value = has_value.any(axis=1, keepdims=True)
    years, months, days = dates // 10000, dates // 100 % 100, dates % 100
    held = set(np.unique(dates[has_value] % 10000).tolist())
    is_360 = {229, 230} <= held and not any(date % 100 == 31 for date in held)
    calendar = "360_day" if is_360 else "standard"
    is_real = exists(years, np.maximum(months, 1), np.maximum(days, 1), calendar)
    if (wrong := has_value & ~is_real).any():
        raise InputError(
            f"{label}, line {lines[wrong.any(axis=1)][0]}: there is a value for "
            f"{iso(dates[wrong][0])}, a date that does not exist. Mend the date, or name the value "
            "in `missing` if it is a filler."
        )
    return calendar, is_real


def with_frequency(dates: Dates, *, as_written: bool) -> tuple[Dates, Frequency]:
    """Dates on the first day of their month or year, where that is what the rows stand for.

    Unless `as_written`, full dates that come once a month or once a year stand for those.
    """
    distinct = np.unique(dates)
    years, months, days = distinct // 10000, distinct // 100 % 100, distinct % 100
    is_annual, is_monthly = not months.any(), not days.any()
    if days.any() and distinct.size > 1 and not as_written:
        if np.unique(years).size == distinct.size:
            # Years are stamped at their start, middle or end, or on the day of their extreme.
            is_annual = distinct.size > 2 if np.ptp(months) else months[0] in (1, 6, 7, 12)
        if np.unique(distinct // 100).size == distinct.size:
            is_monthly = bool(np.ptp(days) <= 3)
    if is_annual:
        return dates // 10000 * 10000 + 101, "annual"
    return (dates // 100 * 100 + 1, "monthly") if is_monthly else (dates, "daily")


def _whole(column: Labels, what: str, high: int, refusal: _Refusal) -> Dates:
    def parsed(cell: str) -> int:
        if not is_number(cell):
            return (month_number(cell) or 0) if what == "month" else 0
        number = float(cell.replace(",", "."))
        return int(number) if 1 <= number <= high and number.is_integer() else 0

    numbers = np.array([parsed(cell) for cell in column.distinct])
    if not numbers.all():
        raise refusal(column, numbers == 0, f"is not a {what}. Mend the row.")
    return numbers[column.codes]


def _spelled(column: Labels, order: str | None, refusal: _Refusal) -> Dates:
    parsed = [parse_date(cell) for cell in column.distinct]
    if None in parsed:
        cell = column.distinct[parsed.index(None)]
        remedy = why_not_a_date(cell) or "Write dates like 2000-01-31."
        raise refusal(column, np.array([p is None for p in parsed]), f"is not a date. {remedy}")
    years, months, days, unknown = np.array(
        [(p.year, p.month, p.day, p.order_unknown) for p in parsed if p]
    ).T
    unknown = unknown.astype(bool)
    if order is None:
        day_first, month_first = unknown & (days > 12), unknown & (months > 12)
        if day_first.any() and month_first.any():
            rarer = min(day_first, month_first, key=np.count_nonzero)
            cause = (
                "has its day and month in the other order than most rows. Write all dates alike."
            )
            raise refusal(column, rarer, cause)
        in_doubt = unknown & (days != months)
        if in_doubt.any() and not (day_first | month_first).any():
            cause = "could have the day or the month first. Set `date_order` to `dmy` or `mdy`."
            raise refusal(column, in_doubt, cause)
        order = "mdy" if month_first.any() else "dmy"
    if order == "mdy":
        months, days = np.where(unknown, days, months), np.where(unknown, months, days)
    if (wrong := (years < 1) | (months > 12) | (days > 31)).any():
        remedy = "Check `date_order`." if unknown[wrong].any() else "Mend the row."
        raise refusal(column, wrong, f"is not a date. {remedy}")
    detail = (months > 0).astype(int) + (days > 0)
    if np.ptp(detail):
        odd = detail != np.bincount(detail).argmax()
        raise refusal(column, odd, "is not written like the other dates. Write all dates alike.")
    return (10000 * years + 100 * months + days)[column.codes]


def _from_day_of_year(years: Dates, days: Dates, label: str) -> Dates:
    is_leap = month_lengths(years, 2, "standard") == 29
    if ((days[is_leap] == 365).any() and not (days == 366).any()) or days.max() == 360:
        raise InputError(
            f"{label}: no year has a day 366, so the days of the year could follow more than one "
            "calendar. Give the month and the day in columns of their own."
        )
    ends = np.cumsum(month_lengths(2000, np.arange(1, 13), "standard"))
    in_leap_year = days + (~is_leap & (days > 59))
    months = np.minimum(np.searchsorted(ends, in_leap_year), 11)
    return 10000 * years + 100 * (months + 1) + in_leap_year - np.r_[0, ends][months]
