"""What a column's name says: its role, its variable and its units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.core.variables import traits_of
from tailshift.sources.text.contents import AbsentVariableError, listing
from tailshift.sources.units import UNNAMED, cmip_name, quantity_in, simple_name

# Within a role, earlier names win.
_ROLE_NAMES = {
    "date": "date dates datetime fecha datum messdatum messdatumbeginn yyyymmdd aaaammjj yyyymm "
    "aaaamm yearmonth localdate obsdate timestamp validtime time data period",
    "year": "year years yr yyyy ano anio anyo annee an jahr jaar anno aaaa",
    "month": "month mon mo mm mes mois monat maand mese",
    "day": "day dd dy dia jour tag dag giorno dayofmonth",
    "day_of_year": "doy dayofyear yday jday julianday",
    "station": "stationid stationsid staid stationcode stationnumber stationno siteid climateid "
    "indicativo numposte station stn stnid site poste estacion wmoid wmo location city code id",
    "name": "stationname stationsname staname sitename name nombre nomusuel nom",
    "lat": "lat latitude latitud geogrbreite breite latitudey",
    "lon": "lon long lng longitude longitud geogrlaenge laenge longitudex",
    "elevation": "elevation elev altitude altitud alti alt height hght stationshoehe",
    "element": "element variable parameter datatype",
    "units": "units unit",
    "other": "index unnamed0 row eor hour hora country province provincia state region notes note "
    "comment comments remarks source flag flags quality qc qflag mflag sflag obstime week season",
}
ROLES = {role: names.split() for role, names in _ROLE_NAMES.items()}
TIME_ROLES = ("date", "year", "month", "day", "day_of_year")
_ROLE_OF = {name: role for role, names in ROLES.items() for name in names}
_PLAIN_VALUE = {"value", "values", "datavalue", "val", "valor", "valeur", "wert", "obs"}
_OTHER_VARIABLES = re.compile(
    r"(relative|specific|mean|max|min|sealevel)?(humidity|wind(speed|gust)?(max|min)?|pressure)"
    r"|rh|hurs|huss|sfcwind(max)?|awnd|gust|psl?|m?slp|snow(depth|fall)?|snwd|sun(shine)?|rsds"
    r"|radiation|cloud(cover)?|evap(oration)?|pet|discharge|(stream)?flow|runoff|dtr|dewpoint"
    r"|\w*anomaly|anom|min|max|mean|minimum|maximum|average|avg|median|std|sd|total|count|high|low"
    r"|uncertainty|error|lower|upper"
)
_VAGUE_TEMPERATURES = {"temp", "temperature", "temperatura", "temperatur", "airtemperature", "t2m"}


@dataclass(frozen=True)
class Column:
    """A column of values, or an element of a file that has one in each row."""

    index: int
    name: str
    variable: str | None = None
    """None if the name says nothing about it, `UNNAMED` if it only says "value"."""
    units: str | None = None


def without_brackets(name: str) -> str:
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", name) or name


def role_of(name: str) -> str | None:
    return _ROLE_OF.get(simple_name(without_brackets(name)))


def with_role(names: Sequence[str], role: str) -> list[int]:
    """The columns that could play this role, likeliest first."""
    keys = [simple_name(without_brackets(name)) for name in names]
    found = [index for index, key in enumerate(keys) if _ROLE_OF.get(key) == role]
    return sorted(found, key=lambda index: ROLES[role].index(keys[index]))


def named(names: Sequence[str], wanted: str) -> list[int]:
    """The columns of this name: exactly if any is, else but for case, punctuation and units."""
    for form in (str.strip, simple_name, lambda name: simple_name(without_brackets(name))):
        if found := [i for i, name in enumerate(names) if form(name) == form(wanted) != ""]:
            return found
    return []


def describe_column(index: int, name: str, units_cell: str = "") -> Column:
    base = without_brackets(name)
    stated = name[len(base) :].strip()[1:-1] or units_cell.strip("()[] ")
    variable = _variable_named(base)
    if variable is None:
        for split in re.finditer(r"[_ ,/]+(?:in )?|(?=°)", base[:80]):
            known, suffix = cmip_name(base[: split.start()]), base[split.end() :]
            if traits_of(known).quantity and traits_of(known).quantity == quantity_in(suffix):
                return Column(index, name, known, stated or suffix)
    is_other = variable not in (None, UNNAMED) and not traits_of(variable or "").quantity
    return Column(
        index, name, variable, stated if stated and (is_other or quantity_in(stated)) else None
    )


def variables_mentioned(name: str) -> set[str]:
    """The variables among the words of a name such as `tmax_madrid`."""
    words = re.findall(r"[^\W\d_]+", name)
    return {cmip_name(word) for word in words if traits_of(cmip_name(word)).quantity}


def choose(columns: Sequence[Column], settings: ReaderSettings, label: str) -> Column:
    """The one column that the settings mean, or that leaves no doubt."""
    names = [column.name for column in columns]
    known = [column for column in columns if column.variable is not None]
    plain = [column for column in known if column.variable == UNNAMED]
    if settings.column is not None:
        found = [columns[i] for i in named(names, settings.column)]
        if not found:
            raise AbsentVariableError(
                f"{label} has no column of values called {settings.column!r}. "
                f"Set `column` (--column) to one of: {listing(names, 40)}."
            )
    elif settings.variable is not None:
        wanted = cmip_name(settings.variable)
        found = [columns[i] for i in named(names, settings.variable)]
        found = found or [column for column in known if column.variable == wanted] or plain
        temperatures = [c for c in known if traits_of(c.variable or "").quantity == "temperature"]
        if not found and wanted in ("tasmax", "tasmin") and len(temperatures) == 1:
            base = simple_name(without_brackets(temperatures[0].name))
            found = temperatures if base in _VAGUE_TEMPERATURES else []
        if not found and len(columns) == 1 and not known:
            found = list(columns) if variables_mentioned(names[0]) <= {wanted} else []
        if not found:
            raise AbsentVariableError(
                f"{label} holds no {settings.variable}. Set `variable` (--variable) or `column` "
                f"(--column) to one of: {_offer(columns)}."
            )
    else:
        found = known if len(known) == 1 and (plain or len(columns) <= 2) else list(columns)
        if len(found) > 1:
            raise InputError(
                f"{label} holds several variables: {_offer(columns)}. "
                "Choose one with `variable` (--variable) or `column` (--column)."
            )
    if len(found) > 1:
        raise InputError(
            f"{label} has several columns that could be {settings.column or settings.variable}: "
            f"{listing([column.name for column in found])}. Choose one with `column` (--column), "
            "after renaming any that share a name."
        )
    return found[0]


def variable_of(column: Column, settings: ReaderSettings) -> str:
    """The name that the results carry."""
    asked = settings.variable
    if asked is not None and not (column.variable and named([column.name], asked)):
        return cmip_name(asked)
    return column.variable or UNNAMED


def _variable_named(base: str) -> str | None:
    if simple_name(base) in _PLAIN_VALUE:
        return UNNAMED
    if traits_of(cmip_name(base)).quantity:
        return cmip_name(base)
    return base if _OTHER_VARIABLES.fullmatch(simple_name(base)) else None


def _offer(columns: Sequence[Column]) -> str:
    first = sorted(columns, key=lambda column: not traits_of(column.variable or "").quantity)
    return listing(
        [
            f"{c.name} ({c.variable})"
            if traits_of(c.variable or "").quantity and c.name != c.variable
            else c.name
            for c in first
        ]
    )
