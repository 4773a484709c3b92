"""Every number that a dataset's findings can state, worked out anew from its result files.

In a pattern, # is a number that is right to its last digit, ~ one with two significant digits, and
* any words. `expected` gets the files and the match, and gives the numbers in order.
"""

import re

import numpy as np
import pandas as pd
import xarray as xr

ALPHA = 0.05
ENDS = ("", "_low", "_high")
SEASONS = {"December-February": 1, "March-May": 2, "June-August": 3, "September-November": 4}
TAILS = {"high": "upper", "wettest": "upper", "low": "lower", "driest": "lower"}
# The sentences call a larger period or ratio "over 10,000".
LONGEST = 10_000


class Files:
    def __init__(self, folder):
        self.of = {path.stem: xr.load_dataset(path) for path in folder.glob("*.nc")}
        self.attrs = self.of["summary"].attrs

    def __getitem__(self, name):
        """`file/variable`, or one of the summary; with the sites on its first axis."""
        file, _, name = name.rpartition("/")
        variable = self.of[file or "summary"][name]
        places = [dim for dim in self.attrs["site_dims"].split() if dim in variable.dims]
        values = variable.transpose(*places, ...).values
        return values.reshape(-1, *values.shape[len(places) :]) if places else values

    def hit(self, test):
        return self[f"{test}_q"] <= ALPHA

    def n(self, name):
        return np.isfinite(self[name]).sum()

    def three(self, name, sites=...):
        """The medians over the sites."""
        return [np.nanmedian(self[name + end][sites]) for end in ENDS]

    def overall(self, name):
        return self.three(name if self.n(name) == 1 else f"levels/regional_{name}")

    def ways(self, test, sign, is_up_first):
        signs = self[sign][self.hit(test)] * (1 if is_up_first else -1)
        return [(signs > 0).sum(), self.n(f"{test}_q"), (signs < 0).sum()]

    def years(self, test):
        return [middle(self[f"{test}_year{end}"][self.hit(test)]) for end in ENDS]

    def excess(self, season=0):
        name = "excess_trend" if self.n("tail_excess_q") == 1 else "pooled_excess_trend"
        return [self[f"tails/{name}{end}"].ravel()[season] for end in ENDS]

    def bound(self, test):
        ends = np.abs([self[f"{test}_size_low"], self[f"{test}_size_high"]]).max(axis=0)
        return np.sort(ends)[self.n(f"{test}_q") // 2]

    def date(self, day):
        months = self["tails/month"]
        return self["tails/day_of_month"][int(day) - 1], months[int(day) - 1]


def middle(values):
    return np.sort(values)[(len(values) - 1) // 2]


def span(f):
    return [np.nanmin(f["levels/trend_year"]), np.nanmax(f["levels/trend_year"])]


def epochs(f):
    return [f.attrs["levels_then"], f.attrs["levels_now"]]


def tails_that_moved(f, m):
    up, low = (
        (f.hit(tail) & (f[f"{tail}_z"] * f["record_trend_z"] > 0))[f.hit("record_trend")]
        for tail in ("record_upper", "record_lower")
    )
    which = {"both tails": up & low, "two together": ~up & ~low}
    alone = up & ~low if re.search("high|wettest", m[0]) else ~up & low
    return [next((sites for words, sites in which.items() if words in m[0]), alone).sum()]


def record_counts(f, m):
    count, expected = (np.nansum(f[f"record_count_strict{end}"]) for end in ("", "_expected"))
    return [count, expected, count / expected]


def by_chance(f, m):
    name = "record_ratio_chance" if f.n("record_count") == 1 else "network/ratio_chance"
    return [np.nanmedian(f[f"{name}_{end}"]) for end in ("low", "high")]


def standing_out(f):
    """The year, and `(season,)` counts and expectations in it."""
    kind = int(f.attrs.get("tail") == "lower")
    count, expected = (
        np.nansum(f[f"records/broken_{name}"][:, kind], axis=0) for name in ("count", "expected")
    )
    enough = expected.sum(axis=0) >= 1
    year = np.argmax(np.where(enough, count.sum(axis=0), 0) / np.maximum(expected.sum(axis=0), 1))
    return f["records/year"][year], count[:, year], expected[:, year]


def best_season(f, m):
    _, count, expected = standing_out(f)
    return [count.max(), expected[count.argmax()]]


def most_extreme(f, m):
    is_upper = f.attrs["levels_tail"] == "upper"
    site = np.nanargmax(f["level_now_low"] if is_upper else -f["level_now_high"])
    if "station_id" in f.of["summary"]:
        assert m["place"] == f["station_id"][site]
    else:
        cell = f.of["summary"].stack(site=["lat", "lon"]).isel(site=site)
        assert m["place"] == f"{float(cell.lat):.2f}°N, {float(cell.lon):.2f}°E"
    return f.three("level_now", [site])


def period(f, epoch, m):
    estimate, low, high = f.three(f"event_period_{epoch}")
    if "(" in m[0]:
        return [estimate, low, high]
    assert estimate > LONGEST
    return [low]


def ratio(f, m):
    estimate, low, high = f.three("event_ratio")
    if "as rare" in m[0]:
        estimate, low, high = 1 / np.array([estimate, high, low])
    return [estimate, low, high] if "(" in m[0] else [low]


def likelier(f, m):
    real = f.hit("extreme_trend")
    up, down = (real & (f["event_ratio_low"] > 1)).sum(), (real & (f["event_ratio_high"] < 1)).sum()
    return [up, (~np.isnan(f["event_ratio_low"])).sum(), down]


def onsets(f, m):
    sign = 1 if re.search("upward|rise", m[0]) else -1
    began = (f["record_onset_began"] == 1) == ("began" in m[0])
    sites = f.hit("record_onset") & began & (np.sign(f["record_onset_slope"]) == sign)
    counts = [sites.sum(), f.n("record_onset_q")] * int(f.n("record_onset_q") > 1)
    return [*counts, *listed_years(f, "record_onset", sites, m)]


def listed_years(f, test, sites, m):
    years = f[f"{test}_year"][sites]
    if "median; range" in m[0]:
        return [middle(years), years.min(), years.max()]
    return f.three(f"{test}_year", sites) if "(95%" in m[0] else np.unique(years)


def days_of_change(f, m):
    days = [f[f"tail_change_{end}_day"][f.hit("tail_change")].item() for end in ("first", "last")]
    return dates(f, days, m)


def dates(f, days, m):
    found = [f.date(day) for day in days if np.isfinite(day)]
    names = [pd.Timestamp(2001, month, 1).strftime("%b") for _, month in found]
    assert re.findall(r"\d ([A-Z][a-z]{2})", m[0]) == names
    return [day for day, _ in found]


def in_season(f, days, m):
    """How many rows of `days` have one in the season that is named, of how many."""
    seasons = [[f.date(day)[1] % 12 // 3 + 1 for day in row if np.isfinite(day)] for row in days]
    named = next(number for words, number in SEASONS.items() if words in m[0])
    return [sum(named in row for row in seasons), len(days)]


def centres_of_change(f, m):
    first, last = (f[f"tail_change_{end}_day"][f.hit("tail_change")] for end in ("first", "last"))
    lengths = (last - first) % 365 + 1
    return in_season(
        f, np.where(lengths < 365, (first - 1 + lengths // 2) % 365 + 1, np.nan)[:, None], m
    )


def width_of_intervals(f, m):
    widths = f["tail_change_year_high"] - f["tail_change_year_low"] + 1
    return [int(np.median(widths[f.hit("tail_change")]))]


def outward(f, m):
    sizes = f["tail_change_size"][f.hit("tail_change")]
    signs = (-1 if f.attrs["tail"] == "lower" else 1) * (1 if "more" in m[0] else -1)
    return [(signs * sizes > 0).sum()]


def dated(f, m):
    test = "tail_change" if "tail" in m[0] else "record_onset"
    return [*f.years(test), f.hit(test).sum(), f.n(f"{test}_q")]


def steps(f, m):
    return [(f["n_breaks"] > 0).sum(), f.n("n_breaks")]


def largest_step(f, m):
    at = np.unravel_index(np.nanargmax(np.abs(f["breaks/size"])), f["breaks/size"].shape)
    assert m["place"] == f"{f['station_id'][at[0]]} after {f['breaks/date'][at]}"
    return [f[f"breaks/size{end}"][at] for end in ENDS]


def explained(f, m):
    tests = {"trend of": "extreme_trend", "record trend": "record_trend", "main": "record_onset"}
    test = next((test for words, test in tests.items() if words in m[0]), "tail_change")
    return [(f[f"{test}_break"] == 1).sum(), f.hit(test).sum()]


def without_steps(f, m):
    trends = f["extreme_trend" if "extremes" in m[0] else "mean_trend"]
    return [np.nanmedian(trends[f["large_break"] != 1]), np.nanmedian(trends)]


def significant_without_steps(f, m):
    kept, hit = f["large_break"] != 1, f.hit("record_trend")
    return [(hit & kept).sum(), kept.sum(), hit.sum(), f.n("record_trend_q")]


INTERVAL = r"[^\d()]*\([^\d()]*95% interval # to #\)"
WAYS = r"at # of # \w+(?: and [a-z -]+ at #)?"
YEARS = r"(?:typically )?after #(?: or #| \(median; range # to #\)| \(95% interval # to #\))?"
SEASON = f"(?P<season>{'|'.join(SEASONS)})"
PERIOD = r"(?:at least )?~ years(?: \(~ to ~\))?"
BRIEF = r": #[^\d(]*\(# to #\)"
RULES = {
    # The cells of the table of datasets, each after its heading.
    rf"^Significant shift: (?P<way>\w+) {WAYS}": lambda f, m: f.ways(
        "record_trend", "record_trend_z", m["way"] == "up"
    ),
    rf"^Significant move *: (?P<way>\w+) {WAYS}": lambda f, m: f.ways(
        "tail_excess", "tail_excess_season_trend", m["way"] == "away"
    ),
    rf"^Shift of the (?P<tail>\w+) \w+{BRIEF}": lambda f, m: f.three(
        f"record_{TAILS[m['tail']]}_size"
    ),
    r"^Years of the trend: # to #": lambda f, m: span(f),
    rf"^Trend of the typical extreme{BRIEF}": lambda f, m: f.overall("extreme_trend"),
    rf"^Change of the 100-year level{BRIEF}": lambda f, m: f.overall("level_change"),
    rf"^Trend of the range{BRIEF}": lambda f, m: f.three("record_spread_size"),
    rf"^Trend of the excess*{BRIEF}": lambda f, m: f.excess(),
    rf"^(?:Most of the change came|The tail changed): after #{INTERVAL}(?: at # of #)?": dated,
    r"^A step against the neighbours: at # of #": steps,
    r"# of # \w+ (?:with data )?could be tested": lambda f, m: [
        (f["status"] == 0).sum(),
        (f["status"] != 1).sum(),
    ],
    # Have the extremes changed?
    rf"shifted significantly (?P<way>\w+) {WAYS}": lambda f, m: f.ways(
        "record_trend", "record_trend_z", m["way"] == "upward"
    ),
    r"(?:in both tails|in the \w+ \w+ alone|in the two together) at #": tails_that_moved,
    rf"(?:shift of )?the (?P<tail>{'|'.join(TAILS)}) \w+ (?:is|moved by) #{INTERVAL}": (
        lambda f, m: f.three(f"record_{TAILS[m['tail']]}_size")
    ),
    r"A steady shift of over ~": lambda f, m: [f.bound("record_trend")],
    r"# of (?:the )?# trends": lambda f, m: [
        (f.hit("record_trend") & f.hit("record_trend_memory")).sum(),
        f.hit("record_trend").sum(),
    ],
    r"ten years number #, against # expected without change: # times": record_counts,
    r"where chance gives # to #": by_chance,
    r"stands out most is #, with # record \w+ against #": lambda f, m: [
        standing_out(f)[0],
        *np.sum(standing_out(f)[1:], axis=1),
    ],
    r"# (?:of them )?fell in *, against #": best_season,
    r"Pooled over # of # \w+, the extremes shifted \w+ \(p = ~\)": lambda f, m: [
        *[f["network/n_sites"][0]] * 2,
        f["network/trend_p"][0],
    ],
    r"that is (?:still|no longer) significant \(p = ~\)": lambda f, m: f["network/trend_memory_p"],
    # By how much?
    rf"[Tt]he typical * changed by #{INTERVAL}": lambda f, m: f.overall("extreme_trend"),
    r"the 95% interval is # to #": lambda f, m: f.overall("extreme_trend")[1:],
    r"on average over # (?:stations|cells)": lambda f, m: [f.n("extreme_trend")],
    r", from # to #": lambda f, m: span(f),
    rf"It (?P<way>rose|fell) significantly {WAYS}": lambda f, m: f.ways(
        "extreme_trend", "extreme_trend", m["way"] == "rose"
    ),
    rf"For scale, * changed by #{INTERVAL}": lambda f, m: f.three("mean_trend"),
    rf"level from # to # is #{INTERVAL}": lambda f, m: [*epochs(f), *f.overall("level_change")],
    rf"From # to # the 100-year * changed by #{INTERVAL}": lambda f, m: [
        *epochs(f),
        *f.overall("level_change"),
    ],
    r"level was #*\(# to #\) in # and #*\(# to #\) in #": lambda f, m: [
        *f.three("level_then"),
        epochs(f)[0],
        *f.three("level_now"),
        epochs(f)[1],
    ],
    rf"a change of #{INTERVAL}": lambda f, m: f.three("level_change"),
    r"or #% \(# to #\)": lambda f, m: f.overall("level_percent"),
    r"At (?P<place>\S+|\S+N, \S+), among the most *, it reached #*\(# to #\)": most_extreme,
    r"The record(?: low)?, #* in #,": lambda f, m: [f["event_value"][0], f["event_year"][0]],
    r"period of ~ years in the climate of #, against ~ in that of #": lambda f, m: [
        middle(f["event_period_now"][~np.isnan(f["event_ratio_low"])]),
        epochs(f)[1],
        middle(f["event_period_then"][~np.isnan(f["event_ratio_low"])]),
        epochs(f)[0],
    ],
    rf"period of {PERIOD} in the climate of #": lambda f, m: [*period(f, "now", m), epochs(f)[1]],
    rf"and of {PERIOD} in that of #": lambda f, m: [*period(f, "then", m), epochs(f)[0]],
    r"become (?:at least )?~ times as \w+(?: \(~ to ~\))?": ratio,
    r"a ratio of ~ to ~": lambda f, m: f.three("event_ratio")[1:],
    rf"become likelier {WAYS}": likelier,
    r"new record(?: low)? in # is ~%": lambda f, m: [
        epochs(f)[1] + 1,
        100 * np.nanmedian(f["record_chance"]),
    ],
    r"ten years number #": lambda f, m: [np.nansum(f["extreme_records"])],
    r"at # \w+(?: \(a tie *\))?\. The fitted": lambda f, m: [f.n("extreme_records")],
    r"trend would give #, and an unchanging climate #": lambda f, m: [
        np.nansum(f[f"extreme_records_{kind}"]) for kind in ("fitted", "expected")
    ],
    # More than the mean?
    rf"(?:low extremes|range:) (?P<way>widened|narrowed) {WAYS}": lambda f, m: f.ways(
        "record_spread", "record_spread_z", m["way"] == "widened"
    ),
    rf"It changed by #{INTERVAL}": lambda f, m: f.three("record_spread_size"),
    r"a steady change of over ~": lambda f, m: [f.bound("record_spread")],
    r"Pooled over # of # \w+, it \w+ \(p = ~\)": lambda f, m: [
        *[f["network/n_sites"][0]] * 2,
        f["network/spread_p"][0],
    ],
    rf"moved (?P<way>away|towards) * {WAYS}": lambda f, m: f.ways(
        "tail_excess", "tail_excess_season_trend", m["way"] == "away"
    ),
    rf"#[^\d()]*\((?:95% interval )?# to #\) in {SEASON}": lambda f, m: f.excess(
        SEASONS[m["season"]]
    ),
    rf"In that season * changed by #{INTERVAL}": lambda f, m: f.excess(
        int(f["tail_excess_season"][0]) - 1
    ),
    r"Pooled over the # \w+ and all days": lambda f, m: [f.n("tail_excess_q")],
    rf"their (?:distance|ratio) * (?:is|changed by) #{INTERVAL}": lambda f, m: f.excess(),
    r"an average move of over #": lambda f, m: [np.abs(f.excess()[1:]).max()],
    # When?
    r"[Aa]t # of # \w+ the change was not steady, ": lambda f, m: [
        f.hit("record_onset").sum(),
        f.n("record_onset_q"),
    ],
    rf"and most of * came after #{INTERVAL}": lambda f, m: f.years("record_onset"),
    rf"At (?:# of #|the) \w+ (?:an? \w+ drift began,|the change was not steady: * came) {YEARS}": (
        onsets
    ),
    r"At # (?:other )?\w+ with a trend": lambda f, m: [
        (f.hit("record_trend") & ~f.hit("record_onset")).sum()
    ],
    r"parts of the year at # of #": lambda f, m: [f.hit("tail_season").sum(), f.n("tail_season_q")],
    r"changing around # \w+(?:, # \w+)?(?:, # \w+)?(?: and # \w+)?": lambda f, m: dates(
        f, f["tail_season_day"][f.hit("tail_season")][0], m
    ),
    r"parts fall most often in *\(* # of #": lambda f, m: in_season(
        f, f["tail_season_day"][f.hit("tail_season")], m
    ),
    r"centred in *\(* # of #": centres_of_change,
    r"most strongly from # \w+ to # \w+": days_of_change,
    r"changed at # of #": lambda f, m: [f.hit("tail_change").sum(), f.n("tail_change_q")],
    r", after # \(their median; typical 95% interval # to #\)": lambda f, m: f.years("tail_change"),
    rf", {YEARS}": lambda f, m: listed_years(f, "tail_change", f.hit("tail_change"), m),
    r"95% intervals of typically # year": width_of_intervals,
    r"(?:more|less) extreme at #": outward,
    r"# of # stations had a step": steps,
    r"breaks.csv lists # step": lambda f, m: [np.nansum(f["n_breaks"])],
    rf"the largest is #{INTERVAL}, at (?P<place>\S+ after [\d-]+)": largest_step,
    r"the (?:trend of|record trend|main|tail change)[a-z ]* at # of #(?= and|,|\.)": explained,
    r"a step of # °C or more": lambda f, m: [f.attrs["large_break_size"]],
    r"the (?:trend of the extremes|mean's trend) has a median of #*#\)": without_steps,
    r"is significant at # of # \(with all, # of #\)": significant_without_steps,
    # Every test ran at every usable site.
    r"any of the # \w+": lambda f, m: [(f["status"] == 0).sum()],
    r"false-discovery rate #%": lambda f, m: [100 * ALPHA],
    r"#-year": lambda f, m: [f.attrs["levels_return_period"]],
    r"(?:highest|lowest) #% of days": lambda f, m: [5],
}
_NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?"


def _plain(text):
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    text = re.sub(r"\b[Aa]ll (\d+)", r"\1 of \1", text).replace("over 10,000", "10,001")
    return text.replace("none of", "0 of").replace("at none", "at 0")


def _is_right(stated, kind, value):
    number = float(stated.replace(",", ""))
    if number == LONGEST + 1:
        return value > LONGEST
    if kind == "~":
        return number == float(f"{value:.2g}")
    return abs(number - value) <= 0.5001 * 10.0 ** -len(stated.partition(".")[2])


def check(text, files):
    """Assert that each number in the text is right, and give how many there were."""
    text, n_checked = _plain(text), 0
    for pattern, expected in RULES.items():
        kinds = re.findall("[#~]", pattern)
        names = iter(range(len(kinds)))
        words = re.sub(r"(?<!\])\*", r"[^\\d.;]*?", pattern)
        regex = re.sub("[#~]", lambda _, names=names: f"(?P<n{next(names)}>{_NUMBER})", words)
        while match := re.search(regex, text):
            stated = [(match[f"n{i}"], kind) for i, kind in enumerate(kinds) if match[f"n{i}"]]
            values = list(expected(files, match))
            assert len(values) >= len(stated), (match[0], values)
            for (number, kind), value in zip(stated, values, strict=False):
                assert _is_right(number, kind, value), (match[0], values)
            text, n_checked = text.replace(match[0], "…", 1), n_checked + len(stated)
    assert not re.search(r"\d", text), f"a number that no rule checks: {text}"
    return n_checked
