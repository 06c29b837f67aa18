"""Each refusal that names an option: the option is in the message, and with it the table is right."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import InputError, load_dated_table, load_members, load_prices, load_rate

DATES = pd.to_datetime(["2024-01-15", "2024-01-16", "2024-01-31"])
PRICES = pd.DataFrame({"A": [10.0, 20.0, 30.0]}, DATES)
DAYS = ("2024-01-15", "2024-01-16")


def table(header, *rows):
    return "\n".join([header, *(f"{day},{row}" for day, row in zip(DAYS, rows, strict=True))]) + "\n"


def assert_advised(load, advice, said):
    with pytest.raises(InputError) as refusal:
        load()
    for words in said or [f"{key}: {value}" for key, value in advice.items()]:
        assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("load", "text", "given", "advice", "said", "right"),
    [
        (load_rate, table("date,R", 5, 4), {}, {"unit": "percent"}, [], [0.05, 0.04]),
        (load_rate, table("date,R", 0.05, 0.04), {}, {"unit": "fraction"}, [], [0.05, 0.04]),
        (load_rate, table("date,R", 5, 4), {"unit": "fraction"}, {"unit": "percent"}, [], [0.05, 0.04]),
        (
            load_rate,
            table("date,R,S", "1,5", "1,4"),
            {"unit": "percent"},
            {"value_column": "S"},
            ["`value_column:`", "R, S"],
            [0.05, 0.04],
        ),
        (
            load_dated_table,
            table("date,A,B", "0.4,0.6", "1,0"),
            {"unit": "percent"},
            {"unit": "fraction"},
            [],
            [[0.4, 0.6], [1, 0]],
        ),
        (load_prices, table("date,A", 5, -1), {}, {"repair": "nonpositive"}, [], [[5]]),
        (load_prices, table("date,A,B", "5,-9", "6,7"), {}, {"exclude": "B"}, ["`exclude:`"], [[5], [6]]),
        (
            load_prices,
            table("date,A,B", "0.01,-0.02", "-0.01,0.02"),
            {},
            {"kind": "returns", "unit": "fraction"},
            [],
            [[100, 100], [101, 98], [99.99, 99.96]],
        ),
        (
            load_prices,
            table("date,ticker,close,currency", "B,5,USD", "B,6,EUR") + "2024-01-15,A,7,USD\n",
            {},
            {"exclude": "B"},
            ["`exclude:`"],
            [[7]],
        ),
        (
            load_prices,
            table("date,permno,prc,ret", "1,5,-9", "1,6,0.2"),
            {},
            {"missing": -9},
            ["`missing:`"],
            [[5], [6]],
        ),
    ],
)
def test_dated_tables(write, load, text, given, advice, said, right):
    path = write(text)
    assert_advised(lambda: load(path, **given), advice, said)
    np.testing.assert_allclose(load(path, **given | advice), right)


@pytest.mark.parametrize(
    ("text", "advice", "said"),
    [
        ("ticker,start,gone\nA,2024-01-15,2024-01-31\n", {"end_column": "gone"}, []),
        ("ticker,first,end\nA,2024-01-15,2024-01-31\n", {"start_column": "first"}, ["`start_column:`"]),
        ("firm,start,end\nA,2024-01-15,2024-01-31\n", {"asset_column": "firm"}, ["`asset_column:`"]),
        ("when,ticker\n2024-01-15,A\n2024-01-31,B\n", {"date_column": "when"}, ["`date_column:`"]),
        ("A,2024-01-15,2024-01-31\n", {"column_names": "ticker,start,end"}, ["`column_names:`"]),
        ("ticker~start~end\nA~2024-01-15~2024-01-31\n", {"separator": "~"}, ["`separator:`"]),
        ("ticker,start,end\nA,2024_015,2024_031\n", {"date_format": "%Y_%j"}, ["`date_format:`"]),
    ],
)
def test_members(write, text, advice, said):
    path = write(text)
    assert_advised(lambda: load_members(path), advice, said)
    assert load_members(path, **advice).iloc[0].tolist() == ["A", DATES[0], DATES[2]]


def test_members_with_only_their_dates_of_joining(write):
    path = write("date,ticker\n2024-01-15,A\n2024-01-16,B\n2024-01-31,C\n")
    assert_advised(lambda: load_members(path), {}, ["`start_column:`"])
    spells = load_members(path, start_column="date")
    assert spells["start"].tolist() == DATES.tolist()
    assert spells["end"].isna().all()


def dollars(*rows, **more):
    return pd.DataFrame({"USD": 2.0, **more}, DATES[list(rows)])


@pytest.mark.parametrize(
    ("given", "in_convert", "in_data_set", "said", "right"),
    [
        ({"per": None}, {"per": "EUR"}, {}, [], [5, 10, 15]),
        ({"rates": None}, {"rates": dollars(0, 2)}, {}, ["`rates:`"], [5, 10, 15]),
        ({"currencies": {}}, {"currencies": {"A": "USD"}}, {}, ["`currencies:`"], [5, 10, 15]),
        ({"currencies": {}}, {"currencies": {"default": "USD"}}, {}, ["`default`"], [5, 10, 15]),
        ({"per": "USD"}, {"per": "EUR"}, {}, ["`per:`"], [5, 10, 15]),
        (
            {"per": "GBP", "to": "GBP", "rates": dollars(0, 2, GBP=0.5)},
            {"per": "EUR"},
            {},
            ["`per:`"],
            [2.5, 5, 7.5],
        ),
        ({"rates": dollars(1, 2)}, {}, {"start": "2024-01-16"}, [], [10, 15]),
        ({"rates": dollars(0, 1)}, {}, {"end": "2024-01-16"}, [], [5, 10]),
        ({"rates": dollars(0, 1)}, {"max_age_days": 15}, {}, [], [5, 10, 15]),
    ],
)
def test_conversion(given, in_convert, in_data_set, said, right):
    convert = {"to": "EUR", "currencies": "USD", "rates": dollars(0, 2), "per": "EUR", **given}
    assert_advised(lambda: load_prices(PRICES, convert=convert), in_convert | in_data_set, said)
    assert load_prices(PRICES, convert=convert | in_convert, **in_data_set)["A"].tolist() == right
