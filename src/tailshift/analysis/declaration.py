"""What a module of `statistics` says about its statistic. Every outlet reads it from there."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal

import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.tile.work import Plan, Work
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable


class Question(IntEnum):
    """The findings come in this order."""

    CHANGED = 1
    HOW_MUCH = 2
    BEYOND_THE_MEAN = 3
    WHEN = 4
    MODELS = 5


@dataclass(frozen=True)
class Clause:
    """A statistic's part of the one sentence that answers a question."""

    text: str
    """Without a capital at its start or a full stop."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """By heading, its cells in the table that sets datasets side by side."""
    role: Literal["leads", "adds", "stands_in"] = "adds"
    """One that stands in is said only where none leads."""
    question: Question | None = None
    """Where it is not that of its statistic."""


@dataclass(frozen=True)
class Map:
    """`<dataset>/maps/<name>.png`. It is drawn if the summary has numbers for it."""

    name: str
    variable: str
    scale: Literal[
        "z", "widening", "apart", "change", "ratio", "years", "counts", "cuts", "months", "values"
    ]
    title: str
    label: str
    """Of the colour bar."""
    tab: str
    caption: str
    test: str = ""
    """Sites are marked by `<test>_q`."""
    significant: str = "Significant"
    only_significant: bool = False
    """A year or a day means nothing where its test is not significant."""
    reduce: Callable[[NDArray], NDArray] | None = None
    """From the variable's `(member, site, ...)` to the numbers drawn."""


@dataclass(frozen=True)
class Entry:
    """One line about a site in the report, and its columns in the table of sites.

    A text names summary variables as `{name:+.1f}`, or with the format `q`, `date`, `dates`,
    `count` or, for the lower end of a period, `bound`. A part in square brackets is dropped where
    one of its numbers is missing.
    """

    label: str
    text: str
    test: str = ""
    only_significant: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    """By heading, a text that names one variable."""
    choice: str = ""
    """Offers to list only the significant sites, as in "with a trend"."""
    coloured: bool = False
    """Significant numbers are red above zero and blue below."""
    marked: bool = False
    """`<test>_year` and its interval are drawn on the site's records."""
    drawn: Sequence[str] = ()
    """Further variables that the page draws."""
    note: str = ""
    """What the table's legend must say of its columns."""


@dataclass(frozen=True)
class Caution:
    """Reads "`what` at 3 of 40 stations: A; B; C. `advice`"."""

    what: str
    advice: str
    sites: Callable[[xr.Dataset, xr.Dataset], Any]
    """Where it applies, from the summary and the stage's own results, both on `site`. It may be
    given only some of the sites."""
    undermines: Sequence[Question] | None = None
    """The answers that it stands beside. By default, that to its statistic's question."""


@dataclass(frozen=True)
class Trend:
    """A change over the whole period, which steps at a station could add to or explain."""

    words: str
    size: str
    """The summary's variable that gives it per decade, in the data's units."""
    test: str = ""
    sign: str = ""
    """The variable that gives its direction, where it has no size and `size` only stands in."""


def _nothing(*given: object) -> Any:
    return {}


@dataclass(frozen=True)
class Statistic:
    stage: str
    """Its result file, and its block of the config."""
    question: Question = Question.CHANGED

    variables: Callable[[Plan], Mapping[str, Variable]] = _nothing
    """None at all where the settings switch it off."""
    axes: Callable[[Plan], Mapping[str, int | xr.Variable]] = _nothing
    """The coordinates of its dimensions; for one without any, its length."""
    attributes: Callable[[Plan], Mapping[str, object]] = _nothing
    carried: Sequence[str] = ()
    """Variables of the prepared tile that the result file keeps."""
    skipped: Callable[[Plan], str] = _nothing
    """Why it does not apply to this dataset, if it does not."""
    compute: Callable[[Work], None] = _nothing
    """At one usable site. An `UntestableError` becomes the status of all that is not done."""
    finish: Callable[[xr.Dataset, xr.Dataset, float], Mapping[str, Any]] = _nothing
    """Further variables, from the summary so far, all the stage's results and alpha. Those on
    `site` go into the summary too."""
    across: Callable[[xr.Dataset, xr.Dataset], Mapping[str, xr.Variable]] = _nothing
    """Variables from all sites at once, given the layout too. The summary takes those on `site`."""

    cautions: Sequence[Caution] = ()
    setting_cautions: Callable[[Plan], Iterable[str]] = _nothing
    statuses: Mapping[str, str] = field(default_factory=dict)
    """By status variable, what "did not run" where it is not OK."""
    change_years: Sequence[str] = ()
    """Tests whose `<test>_year` a break, or a change of a station's source, could explain."""
    trends: Sequence[Trend] = ()

    maps: Callable[[xr.Dataset], Iterable[Map]] = _nothing
    entries: Callable[[xr.Dataset], Iterable[Entry]] = _nothing
    answer: Callable[[Found], Iterable[Clause]] = _nothing
    findings: Callable[[Found], Iterable[str]] = _nothing
    """Sentences for the details under that answer."""
    terms: Callable[[xr.Dataset], Mapping[str, str]] = _nothing
    """Words of its findings on this summary, with their meanings, for the report's help."""
    methods: Callable[[Results], Iterable[str]] = _nothing
