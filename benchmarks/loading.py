"""load_prices against a plain pandas.read_csv, and its growth with the rows of a file."""

import gzip
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds, by_turns, parse_options, report

from manybaskets.datasets import check_prices, find_suspects, load_prices


def plain(path, **options):
    return pd.read_csv(path, index_col=0, parse_dates=True, **options)


def against_pandas(path, repeats):
    pd.testing.assert_frame_equal(load_prices(path), plain(path), rtol=1e-12)
    ours, theirs = by_turns(partial(load_prices, path), partial(plain, path), repeats=repeats)
    report(f"{path.name}: load_prices / read_csv", ours / theirs, at_most=2, detail=f"{ours:.2f} s")


def random_prices(bars, assets):
    steps = np.random.default_rng(0).normal(0, 0.002, (bars, assets))
    dates = pd.date_range("1900-01-01", periods=bars, name="date")
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, [f"A{i}" for i in range(assets)]).round(4)


def write_wide(prices, path):
    prices.to_csv(path)


def write_long(prices, path):
    prices.rename_axis(columns="ticker").stack().rename("close").to_csv(path)


def write_european(prices, path):
    path.write_text("Kurse\n" + prices[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"))


def growth(write, bars, folder, repeats):
    loads = []
    for rows in (bars, 10 * bars):
        prices = random_prices(rows, 50)
        path = folder / f"{rows}.csv"
        write(prices, path)
        pd.testing.assert_frame_equal(load_prices(path), prices, check_freq=False)
        loads.append(partial(load_prices, path))
    what = f"{write.__name__.removeprefix('write_')} file: {10 * bars:,} dates / {bars:,} dates"
    short, long = by_turns(*loads, repeats=repeats)
    report(what, long / short, at_most=13, detail=f"{long:.2f} s")


def checks(bars, assets, repeats):
    prices = random_prices(bars, assets)
    for work in (check_prices, find_suspects):
        took = best_seconds(lambda work=work: work(prices), repeats)
        report(f"{work.__name__}, {bars:,} x {assets:,}", 1000 * took, unit="ms")


def main():
    arguments = parse_options(__doc__)
    repeats = 1 if arguments.quick else 3
    bars = 200 if arguments.quick else 4000 if arguments.whole else 2000
    packed = arguments.data / "sp498.csv.gz"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if packed.exists():
            (folder / "sp498.csv").write_bytes(gzip.decompress(packed.read_bytes()))
            against_pandas(packed, repeats)
            against_pandas(folder / "sp498.csv", repeats)
        else:
            print(f"Skipped the comparison with read_csv: there is no {packed}.")
        for write in (write_wide, write_long, write_european):
            growth(write, bars, folder, repeats)
    checks(8000, 20, repeats)
    checks(6300, 100 if arguments.quick else 3000, repeats)


if __name__ == "__main__":
    main()
