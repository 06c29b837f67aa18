import pytest

from manybaskets.datasets import load_members

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def latest(path):
    spells = load_members(path)
    return "".join(spells["asset"][spells["end"].isna()])


@pytest.mark.parametrize(
    "text",
    [
        "date,count,tickers\n2024-01-15,2,A|B\n2024-02-15,2,A|C\n",
        "date,tickers\n20240115,A|B\n20240215,A|C\n",
        "date,tickers\n2024-01-15,A;B\n2024-02-15,A;C\n",
        "An index\ntickers,date\nA|B,20240115\nA|C,20240215\n",
        '"date","tickers"\n"2024-01-15","A|B"\n"2024-02-15","A|C"\n',
        "date|tickers\n2024-01-15|A,B\n2024-02-15|A,C\n",
        "date;tickers\nJan 15, 2024;A,B\nFeb 15, 2024;A,C\n",
        "date;ticker;weight\n20240115;B;45000,5\n20240215;A;45000,5\n20240215;C;45000,5\n",
    ],
)
def test_the_sign_within_a_list_is_not_the_files_separator(write, text):
    assert latest(write(text)) == "AC"


@pytest.mark.parametrize(
    "text",
    [
        'date,tickers\n2024-01-15,"A,B"\n2024-02-15,"A,D"\n2024-02-15,"A,C"\n',
        'date,tickers\n2024-02-15,"A,C"\n2024-02-15,"A,D"\n2024-01-15,"A,B"\n',
        "date,tickers\n2024-01-15,A,B\n2024-02-15,D,E\n2024-02-15,A,C\n",
        "date,A,B,C\n2024-01-15,1,1,0\n2024-02-15,0,1,0\n2024-02-15,1,0,1\n",
    ],
)
def test_of_two_whole_lists_on_a_date_the_later_holds(write, text):
    with pytest.warns(UserWarning, match="different lists on 2024-02-15"):
        assert latest(write(text)) == "AC"


def test_rows_that_overlap_in_part_are_united_with_a_warning(write):
    text = "date,ticker\n2024-01-15,A\n" + "".join(f"2024-02-15,{name}\n" for name in "ABAC")
    with pytest.warns(UserWarning, match="more than once on 2024-02-15"):
        assert latest(write(text)) == "ABC"


@pytest.mark.parametrize(
    "text",
    [
        'date,tickers\n2024-01-15,"A,C"\n2024-02-15,"A,B"\n2024-02-15,"B,A"\n',
        "date,ticker\n2024-01-15,A\n2024-01-15,B\n2024-01-15,A\n2024-01-15,B\n",
    ],
)
def test_a_repeated_list_needs_no_word(write, text):
    assert latest(write(text)) == "AB"


def test_a_row_for_each_sector_is_part_of_one_list(write):
    rows = [f"2024-0{month}-15,{sector}\n" for month in (1, 2) for sector in ("oil,A|B", "gas,C|D")]
    assert latest(write("date,sector,tickers\n" + "".join(rows))) == "ABCD"


def test_a_notice_below_the_members_is_skipped(tmp_path):
    path = tmp_path / "m.csv"
    path.write_text(
        'date,ticker\n2020-07-20,A\n2020-07-20,B\n,\n"This list is made up, and is no advice.",\n'
    )
    assert load_members(path)["asset"].tolist() == ["A", "B"]
