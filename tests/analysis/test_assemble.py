import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tailshift.analysis.tile import assemble
from tailshift.analysis.tile.from_arrays import prepared_tile
from tailshift.results.writing import write_csv


def by_definition(p):
    tested = p[~np.isnan(p)]
    return [
        min((t * len(tested) / (tested <= t).sum() for t in tested if t >= value), default=np.nan)
        for value in p
    ]


def test_q_values_are_by_member_and_test_over_tested_sites():
    p = np.random.default_rng(1).random((20, 3)) ** 3
    p[[2, 15], 1] = np.nan
    p[:10, 2] = np.nan
    results = xr.Dataset({"pvalue": (("site", "test"), p), "record_trend_p": ("site", p[:, 0])})
    adjusted = assemble.add_q_values(results, n_members=2)
    expected = np.array([by_definition(c[:10]) + by_definition(c[10:]) for c in p.T]).T
    np.testing.assert_allclose(adjusted["qvalue"], expected)
    np.testing.assert_allclose(adjusted["record_trend_q"], expected[:, 0])


def test_joining_keeps_order_and_long_labels():
    tiles = [
        xr.Dataset({"x": (("test", "site"), [[i, i + 1]]), "label": ("site", ["a" * (i + 1)] * 2)})
        for i in (0, 2)
    ]
    joined = assemble.join_tiles(tiles, 4)
    assert joined["x"].values.tolist() == [[0, 1, 2, 3]]
    assert joined["label"].values.tolist() == ["a", "a", "aaa", "aaa"]
    with pytest.raises(ValueError, match="4 sites of 5"):
        assemble.join_tiles(tiles, 5)


def test_no_cell_of_a_table_is_a_formula(tmp_path):
    names = ["=1+1", "+A1", "@SUM(A1)", "-2+3", " =1", "a\r=1", 'a,"b"', "-12", "Cádiz"]
    write_csv(pd.DataFrame({"name": names, "z": -1.5}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    assert [row[0] for row in rows] == [*(f"'{name}" for name in names[:5]), "a\n=1", *names[6:]]
    assert {row[1] for row in rows} == {"-1.5"}


def test_prepare_recovers_a_trend_and_keeps_untestable_sites_apart():
    values = np.random.default_rng(2).normal(size=(3, 40, 365)) + 0.03 * np.arange(40)[:, None]
    values[0, 10:20] = np.nan
    values[1] = np.nan
    values[2].flat[1:] = np.nan
    tile = prepared_tile(values)
    assert tile["status"].values.tolist() == [0, 1, 2]
    assert tile["mean_trend"][0] == pytest.approx(0.3, abs=0.02)
    assert tile["mean_trend"][1:].isnull().all()
