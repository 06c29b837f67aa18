import pandas as pd
import polars as pl
import pytest

from manybaskets.datasets import InputError, load_members

SPELLS = pd.DataFrame(
    {
        "asset": ["A", "A", "BRK B", "NA"],
        "start": pd.to_datetime(["2020-01-15", "2020-03-15", "2020-01-15", "2020-02-15"]),
        "end": pd.to_datetime(["2020-02-15", None, None, "2020-03-15"]),
    }
)
FILES = [
    "ticker,start_date,end_date\nA,2020-01-15,2020-02-15\nNA,2020-02-15,2020-03-15\nA,2020-03-15,\n"
    "BRK B,2020-01-15,9999-12-31\n",
    "My index\nName;Symbol;From;Thru\na;A;15.01.2020;31.01.2020\na;A;01.02.2020;14.02.2020\n"
    "a;A;15.03.2020;present\nb;BRK B;15.01.2020;N/A\nn;NA;15.02.2020;14.03.2020\n",
    'date,tickers\n2020-03-15,"A,BRK B"\n2020-01-15,"A,BRK B"\n2020-02-15,"BRK B, NA"\n',
    "date,tickers\n2020-01-15,A,BRK B\n2020-02-15,BRK B,NA\n2020-03-15,A,BRK B\n",
    "date,ticker,weight\n20200115,A,40%\n20200115,BRK B,60%\n20200215,A,0%\n20200215,NA,5%\n"
    "20200215,BRK B,95%\n20200315,A,1%\n20200315,BRK B,99%\n",
    "date,A,BRK B,NA\n2020-01-15,1,0.5,\n2020-02-15,0,0.2,TRUE\n2020-03-15,1,1,FALSE\n",
]


def read(tmp_path, text, **options):
    (tmp_path / "members.csv").write_text(text)
    return load_members(tmp_path / "members.csv", **options)


@pytest.mark.parametrize("text", FILES)
def test_every_layout_gives_the_same_spells(tmp_path, text):
    pd.testing.assert_frame_equal(read(tmp_path, text), SPELLS)


def test_tables_in_memory():
    dates = pd.to_datetime(["2020-01-15", "2020-02-15", "2020-03-15"])
    flags = pd.DataFrame({"A": [True, False, True], "BRK B": True, "NA": [False, True, False]}, dates)
    lists = pd.DataFrame({"date": dates, "tickers": [["A", "BRK B"], ["NA", "BRK B"], ["A", "BRK B"]]})
    indexed = SPELLS.set_index("asset").rename_axis(None)
    for table in (SPELLS, indexed, flags, flags * 0.5, lists, pl.from_pandas(SPELLS), pl.from_pandas(lists)):
        pd.testing.assert_frame_equal(load_members(table), SPELLS)


def test_a_ticker_may_be_named_like_a_column(tmp_path):
    assert read(tmp_path, "date,SYM,TO\n2020-01-15,1,1\n2020-02-15,0,1\n")["asset"].tolist() == ["SYM", "TO"]


def test_numbers_as_names_and_an_open_start(tmp_path):
    spells = read(tmp_path, "permno,start,ending\n10107,,20010131\n14593,19821130,\n")
    assert spells["asset"].tolist() == ["10107", "14593"]
    assert spells["start"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "message", "advice"),
    [
        ("ticker,start,gone\nA,2020-01-15,2020-02-15\n", "end_column: gone", {"end_column": "gone"}),
        ("date,ticker\n2020-01-15,A\n2020-02-15,B\n2020-03-15,C\n", "start_column", {"start_column": "date"}),
        ("ticker,start,end\nA,2020-03-15,2020-02-15\n", "line 2: A leaves before it joins", None),
        ("ticker,start,end\nA,2020-03-15,soon\n", "line 2: 'soon' is not a date", None),
        ("date,ticker,action\n2020-01-15,A,add\n2020-02-15,A,remove\n", "of changes", None),
        (
            "date,id,flag\n2020-01,A,1\n2020-02,B,1\n2020-03,A,0\n2020-04,B,1\n",
            "where a member changes",
            None,
        ),
        ("date,added,removed\n2020-01-15,A,B\n", "has text in 'added'", None),
        ("A,2020-01-15,\nB,2020-02-15,\n", "column_names", {"column_names": "ticker,start,end"}),
        ("ticker,sector\nA,Tech\n", "dates below it", None),
    ],
)
def test_doubtful_files_are_refused_and_the_advice_works(tmp_path, text, message, advice):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
    if advice:
        assert read(tmp_path, text, **advice)["start"][0] == pd.Timestamp("2020-01-15")


@pytest.mark.parametrize(("joins", "leaves"), [("IN", "OUT"), ("+1", "-1"), ("Zugang", "Abgang")])
def test_a_log_is_refused_in_any_words(tmp_path, joins, leaves):
    text = f"date,ticker,type\n2020-01-15,A,{joins}\n2020-02-15,B,{joins}\n2020-03-15,A,{leaves}\n"
    with pytest.raises(InputError, match="of changes"):
        read(tmp_path, text)


def test_a_short_log_is_refused_but_lists_with_a_country_are_not(tmp_path):
    with pytest.raises(InputError, match="of changes"):
        read(tmp_path, "date,ticker,change\n2020-01-15,A,Joiner\n2020-02-15,B,Leaver\n")
    rows = [f"2020-0{month}-15,{member}\n" for month in (1, 2, 3) for member in ("A,IN", "B,US")]
    assert read(tmp_path, "date,ticker,country\n" + "".join(rows))["end"].isna().all()


@pytest.mark.parametrize(("column", "first_end"), [("end", "2020-02-14"), ("MbrEndDt", "2020-02-15")])
def test_the_day_on_which_a_file_stops_is_one_as_a_member(tmp_path, column, first_end):
    text = (
        f"ticker,start,{column}\nA,2020-01-15,2020-02-14\nB,2020-01-15,2020-12-31\nC,2020-01-15,2020-12-31\n"
    )
    spells = read(tmp_path, text)
    assert spells["end"].astype(str).tolist() == [first_end, "2021-01-01", "2021-01-01"]
    pd.testing.assert_frame_equal(load_members(spells), spells)
