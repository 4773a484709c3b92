"""What the words of a column's name say it holds, in the languages of the larger providers."""

import re
from functools import lru_cache

from tailshift.sources.units import simple_name

_WORDS = {
    "temperature": "temp temperature temperatures temperatura temperatur temperatuur "
    "lufttemperatur lufttemperaturen lämpötila teplota hőmérséklet suhu температура θερμοκρασία "
    "気温 气温 氣溫 温度 기온",
    "precipitation": "precipitation precipitations precipitacion precipitacao precipitazione "
    "precip prcp rain rainfall chuva lluvia pluie pioggia niederschlag niederschlagshöhe neerslag "
    "nederbörd nederbördsmängd nedbør sademäärä opad opadów srážky осадки осадков 降水量 降水 "
    "降雨量 雨量 강수량",
    "max": "max maxi maximum maxima maximo maximal maximale massima maks maksimum maksymalna high "
    "highest högsta ylin höchst макс максимальная 最高 최고",
    "min": "min mini minimum minima minimo minimal minimale minimalna low lowest lägsta alin "
    "tiefst мин минимальная 最低 최저",
    "mean": "mean avg ave average med media medio moy moyenne mittel medel middel gemiddelde "
    "średnia keski compensada средняя 平均 평균",
    "filler": "air ar aire aria daily day diaria diario dobowa täglich tages monthly mensal "
    "mensual of de del do da du dell la 2m total totale sum suma amount degree degrees deg ilman "
    "luft воздуха 日 月 の 合計 일",
    "other": "humidity humedad umidade humidité umidità feuchte luftfeuchte wind viento vento "
    "vent pressure presion pressao pression luftdruck radiation radiacao sunshine insolacao snow "
    "snowfall dew dewpoint evaporation evaporacao cloud nebulosidade speed direction depth unc "
    "uncertainty error err std stdev sd sigma ci lower upper anomaly anom count nobs flag quality "
    "code status time hour smoothed trend soil range 湿度 濕度 습도 風速 风速 풍속 気圧 气压 기압 "
    "시각 時刻 влажность ветра давление",
}
_KIND = {simple_name(word): kind for kind, words in _WORDS.items() for word in words.split()}
_KIND |= {"tmax": "tasmax", "tmin": "tasmin"}
_ANY = re.compile("|".join(sorted(_KIND, key=len, reverse=True)))
# These scripts put no blanks between words.
_UNSPACED = re.compile(
    "|".join(sorted((word for word in _KIND if word[0] >= "\u1100"), key=len, reverse=True))
)
_VARIABLES = {
    frozenset(kinds.split()): variable
    for variable, spellings in {
        "tasmax": ("temperature max", "tasmax max", "tasmax temperature"),
        "tasmin": ("temperature min", "tasmin min", "tasmin temperature"),
        "tas": ("temperature mean", "temperature"),
        "pr": ("precipitation",),
    }.items()
    for kinds in spellings
}


def variable_spelled(name: str) -> str | None:
    """The variable, if every word of the name is accounted for: `Temperatura do ar máxima`."""
    key = simple_name(name[:200])
    words = _ANY.findall(key)
    if "".join(words) != key:
        return None
    return _VARIABLES.get(frozenset(_KIND[word] for word in words) - {"filler"})


@lru_cache(maxsize=2**12)
def kinds_in(name: str) -> frozenset[str]:
    """What some word of the name speaks of: temperature, precipitation, max, min, mean or other."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name[:200])
    words = [simple_name(word) for word in re.findall(r"[^\W\d_]+", parted)]
    words += _UNSPACED.findall(simple_name(name[:200]))
    return frozenset(_KIND[word] for word in words if word in _KIND) - {"filler"}
