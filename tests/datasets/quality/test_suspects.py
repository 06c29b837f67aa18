from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import DataSource, find_suspects, load_prices


@pytest.fixture
def faulty(make_prices):
    prices = make_prices(300, 8)
    prices.iloc[50:52, 0] *= 100
    prices.iloc[:100, 1] *= 4
    prices.iloc[120:, 2] *= 2.45
    prices.iloc[130:145, 3] = prices.iloc[130, 3]
    prices.iloc[160:170, 4] = np.nan
    prices.iloc[:30, 5] = np.nan
    prices.iloc[250:, 6] = np.nan
    prices.iloc[200, :5] = np.nan
    return prices.assign(A07=np.nan).drop(prices.index[280:290])


def test_each_kind_is_found_and_nothing_else(faulty):
    found = find_suspects(faulty)
    first, last = (faulty.index.get_indexer(found[column]) for column in ("date", "end"))
    assert list(zip(found.kind, found.asset, first, last, strict=True)) == [
        ("spike", "A00", 50, 51),
        ("split", "A01", 100, 100),
        ("jump", "A02", 120, 120),
        ("empty", "A07", 0, 289),
        ("stale", "A03", 130, 144),
        ("gap", "A04", 160, 169),
        ("hole", "", 279, 280),
        ("sparse", "", 200, 200),
        ("delisting", "A06", 249, 249),
        ("listing", "A05", 30, 30),
    ]
    assert "4-for-1" in found.detail[1]
    pd.testing.assert_frame_equal(find_suspects(faulty.iloc[:, ::-1]), found)


@pytest.mark.parametrize(("bars", "assets"), [(1, 1), (2, 2), (300, 1), (300, 8)])
def test_clean_prices_have_no_findings(make_prices, bars, assets):
    found = find_suspects(make_prices(bars, assets))
    assert found.empty
    assert list(found) == ["kind", "asset", "date", "end", "detail"]


def test_a_crash_is_no_fault_but_a_wrong_row_is(make_prices):
    prices = make_prices()
    prices.iloc[100] *= 0.75
    assert find_suspects(prices).empty
    prices.iloc[150] *= 100
    assert list(find_suspects(prices).kind) == ["spike"] * 5


def test_nothing_is_repaired_unless_asked(faulty, make_prices, tmp_path):
    faulty.iloc[10, 6] = 0
    faulty.to_csv(tmp_path / "faulty.csv")
    path, clean = tmp_path / "faulty.csv", make_prices(300, 8).loc[faulty.index]
    pd.testing.assert_frame_equal(load_prices(path, repair="nonpositive"), faulty.replace(0, np.nan))
    loaded = DataSource(path=path, repair=["nonpositive", "spikes", "splits", "stale"]).load(Path())
    expected = faulty.replace(0, np.nan).assign(A01=clean.A01.where(faulty.A01.notna()))
    expected.iloc[50:52, 0] = expected.iloc[131:145, 3] = np.nan
    pd.testing.assert_frame_equal(loaded.prices, expected)
    assert "Repair: removed 1 spike: A00 2020-03-11." in loaded.notes


def test_known_faults_of_real_prices(shared):
    found = find_suspects(load_prices(shared / "data" / "sp591_dirty.csv.gz"))
    found = set(zip(found.kind, found.asset, found.date.astype(str), strict=True))
    assert {("spike", asset, "2001-04-30") for asset in ("DGX", "EFX", "STT")} <= found
    assert ("split", "JAVA", "2007-11-12") in found
    dow = load_prices(shared / "data" / "dow17.csv.gz")
    assert set(find_suspects(dow).kind) == {"listing"}
    assert not any(find_suspects(dow[[asset]]).date.between("1987-10", "1987-11").any() for asset in dow)
