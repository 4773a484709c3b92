"""A table in any mix of layouts gives its values or one of our own errors, never other values."""

import datetime
import random
import re

import pytest
from support.readers import only_values, read, values_of, write

from tailshift.core.errors import InputError

# Encodings, then the names of date, year, month, day, maximum, minimum, mean, humidity and flag.
LANGUAGES = [
    ("utf-8 utf-16 utf-8-sig", "date year month day tmax tmin temp humidity flag"),
    ("utf-8", "DATE YYYY MM DD MAX MIN TEMP DEWP QC"),
    ("utf-8", "obs_dt Year m d Max_Temp Min_Temp Mean_Temp RH tmax_cd"),
    ("cp1252", "Fecha Año Mes Día T.Máx T.Mín Temperatura Humedad Calidad"),
    ("cp1252", "Datum/Date Jahr/Year Monat/Month Tag/Day TXK TNK TMK UPM QN"),
    ("cp932 euc_jp", "年月日 年 月 日 最高気温 最低気温 平均気温 平均湿度 品質情報"),
    ("cp949", "일시 년 월 일 최고기온 최저기온 평균기온 평균습도 품질"),
    ("gb18030", "日期 年 月 日 最高气温 最低气温 平均气温 相对湿度 质量"),
    ("cp1251", "Дата Год Месяц День Температура_макс Температура_мин Температура Влажность Код"),
    ("utf-8", "Siku Mwaka Mwezi Tarehe Juu Chini Wastani Unyevu Ubora"),
]
DATES = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%dT00:00Z", "%d-%b-%Y", "%Y%j"]
PREAMBLES = [
    "Daily data for the year 2001, by month and day.",
    "# date of download: 2024-03-01",
    "Lat 50.5 Lon -1.5, 10 m",
    "Station,Height\nNowhere,12",
    "from date;to date;height\n1990-01-01;1995-01-01;12\n1995-01-02;2020-01-01;14",
    "% Missing values are shown as NA",
    "",
]


def random_table(rng):
    """The file, the maxima that it holds, and the options that say where everything is."""
    encodings, words = rng.choice(LANGUAGES)
    date, year, month, day, *variables = words.split()
    start = datetime.date(rng.choice([1899, 1975, 2001]), rng.randint(1, 12), rng.randint(1, 28))
    days = [start + datetime.timedelta(n) for n in range(rng.choice([25, 60]))]
    separator = rng.choice([",", ";", "\t", "|", " ", "fixed"])
    spelling = rng.choice([*DATES, "unix", "parts", "parts", "day of the year"])
    columns = {
        "unix": {date: [str((d - datetime.date(1970, 1, 1)).days * 86400) for d in days]},
        "parts": {
            n: [f"{d:{f}}" for d in days] for n, f in [(year, "%Y"), (month, "%m"), (day, "%d")]
        },
        "day of the year": {year: [f"{d:%Y}" for d in days], "DOY": [f"{d:%j}" for d in days]},
    }.get(spelling) or {date: [f"{d:{spelling}}" for d in days]}
    time_names = list(columns)

    highs = [rng.randint(-50, 350) / 10 for _ in days]
    gap = rng.choice(["NA", "-99.9", "---", "" if separator != " " else "M"])
    mark, flag = rng.choice(".," if separator != "," else "."), rng.choice(["", "", "*", "E"])
    is_gap = [rng.random() < 0.1 for _ in days]
    others = [[x - 9 for x in highs], [x - 4 for x in highs], [rng.uniform(40, 95) for _ in days]]
    cells = [[f"{x:.1f}".replace(".", mark) for x in column] for column in [highs, *others]]
    cells[0] = [
        gap if g else c + flag * (rng.random() < 0.2) for c, g in zip(cells[0], is_gap, strict=True)
    ]
    cells.append([rng.choice("0008") for _ in days])
    chosen = [0, *rng.sample(range(1, 5), rng.randint(0, 4))]
    rng.shuffle(chosen)
    columns |= {variables[index]: cells[index] for index in chosen}
    if rng.random() < 0.3:
        columns = {"station": ["10384"] * len(days)} | columns

    names = list(columns)
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    second = rng.choice([None, None, "8s", "degC"])
    head = [names] + ([[second if n not in time_names else "-" for n in names]] if second else [])
    if rng.random() < 0.2:
        for row in rows[: rng.choice([3, 99])]:
            row += ["", "a note"] if separator in ",;\t|" else ["Provisional"]
    if rng.random() < 0.2:
        rows.reverse()
    lines = [
        "".join(cell.rjust(19) for cell in row) if separator == "fixed" else separator.join(row)
        for row in head + rows
    ]
    above = "".join(f"{text}\n" for text in rng.sample(PREAMBLES, rng.randint(0, 3)))
    text = above + "\n".join([*lines, rng.choice(["", "Source: a notebook"])])
    encoding = rng.choice(encodings.split())
    options = {
        "encoding": encoding,
        "header_row": above.count("\n") + 1,
        "date_columns": [str(names.index(name) + 1) for name in time_names],
        "column": variables[0],
        "date_order": "mdy" if spelling.startswith("%m") else "dmy",
    }
    expected = {int(f"{d:%Y%m%d}"): x for d, x, g in zip(days, highs, is_gap, strict=True) if not g}
    return text.replace("\n", rng.choice(["\n", "\r\n"])).encode(encoding), expected, options


@pytest.mark.parametrize("seed", range(4))
def test_random_layouts(tmp_path, seed):
    rng, n_read = random.Random(seed), 0
    for _ in range(50):
        content, expected, options = random_table(rng)
        path, keys = write(tmp_path, content), {"variable": "tasmax", "units": "degC"}
        try:
            found = list(values_of(read(path, **keys)).values())
        except InputError as error:
            refusal = str(error)
        else:
            assert found == [expected], content.decode(options["encoding"])
            n_read += 1
            refusal = "`column`"
        assert re.search("`[a-z_]+`", refusal), content.decode(options["encoding"])
        assert only_values(read(path, **keys, **options)) == expected
    assert n_read >= 35
