"""Made-up positions in the shapes that brokers export."""

import pytest

from manybaskets.datasets import load_groups, load_holdings

HELD = {"KO": 1200, "PEP": 2.5}
TWO_ACCOUNTS = """"Positions for all accounts as of 09:00 AM ET, 03/04/2024"

"Roth ...111"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)",
"KO","COCA COLA","1,000","$60.00","$60,000.00",
"Cash & Cash Investments","--","--","--","$5.00",
"Account Total","--","--","--","$60,005.00",

"Joint ...222"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)",
"KO","COCA COLA","200","$60.00","$12,000.00",
"PEP","PEPSICO","2.5","$160.00","$400.00",
"""
SWEEP = """Account Number,Symbol/CUSIP,Description,Quantity,Current Value,Type
Z1,CORE**,HELD IN MONEY MARKET,75,$75.00,Cash,
Z1,KO,COCA COLA,1200,$72000.00,Cash,
Z1,PEP,PEPSICO,2.5,$400.00,Cash,
Z1,Pending activity,,,-$20.00,,

"Date downloaded Mar-04-2024"
"""
TRADES_FIRST = """Account,Trade Date,Transaction Type,Investment Name,Symbol,Shares
1,2024-03-01,Sell,COCA COLA,KO,4

Account,Investment Name,Symbol,Shares,Total Value
1,COCA COLA,KO,1200,72000
1,PEPSICO,PEP,2.5,400
"""
SECTIONS = (
    "Statement,Header,Field Name,Field Value\n"
    + "Statement,Data,Remark,None of 1\n" * 60
    + """Open Positions,Header,DataDiscriminator,Currency,Symbol,Quantity,Value
Open Positions,Data,Summary,USD,KO,1200,72000
Open Positions,Data,Lot,USD,KO,1200,72000
Open Positions,Data,Lot,USD,PEP,2.5,400
Open Positions,Total,,USD,,,72400
Codes,Header,Letter,Meaning
Codes,Data,ST,Short term
Trades,Header,DataDiscriminator,Currency,Symbol,Quantity,Proceeds
Trades,Data,Order,USD,KO,7,-420
"""
)
AMOUNTS = """Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR
CASH & CASH FUND (EUR),,,,EUR,"7,00","7,00"
COCA COLA,KO,1200,"60,00",USD,"72000,00","66000,00"
PEPSICO,PEP,"2,5","160,00",USD,"400,00","370,00"
"""
PIE = """Slice,Name,Invested value,Value,Result,Owned quantity
KO,Coca-Cola,70000,72000,2000,1200
PEP,PepsiCo,390,400,10,2.5
Total,My pie,70390,72400,2010,-
"""


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TWO_ACCOUNTS, ["2 tables", "line 6 (Cash & Cash Investments)", "totals: line 7"]),
        (SWEEP, ["line 2 (CORE**), line 5 (Pending activity)", "remarks: line 7"]),
        (TRADES_FIRST, ["outside the table of positions: lines 1 to 2"]),
        (SECTIONS, ["lines 1 to 61, 67 to 70", "summary counts: line 64 (KO).", "totals: line 66"]),
        (AMOUNTS, ["cash and pending activity: line 2"]),
        (PIE, ["totals: line 4"]),
        ("ticker,shares,price\n,pcs,USD\nKO,1200,1\nPEP,2.5,1\n", ["remarks: line 2"]),
        ("ticker,shares\nKO,1200\nPEP,2.5\nSUM,1202.5\n", ["totals: line 4 (SUM)"]),
        ("ticker,shares\nko,200\nKO,1000\nPEP,2.5\n", ["Counted ko as KO"]),
        ("ticker,shares\nKO,600\nKO,400\nKO,200\nPEP,2.5\n", ["first row of KO equals the sum"]),
    ],
)
def test_positions_are_read_and_the_rest_is_said(write, text, said):
    with pytest.warns(UserWarning, match="prices.csv") as caught:
        assert load_holdings(write(text)).to_dict() == HELD
    warned = " ".join(str(each.message) for each in caught)
    assert [part for part in said if part not in warned] == []


@pytest.mark.filterwarnings("error::UserWarning")
def test_positions_that_look_like_something_else(write):
    text = 'Symbol,Name,Shares,Price\nCASH,Pathward,"1,200",5.25\nSUM,Summit,2,4\nVTI,Total Market,3,9\n'
    assert load_holdings(write(text)).to_dict() == {"CASH": 1200, "SUM": 2, "VTI": 3}
    assert load_groups(write("ticker,sector\nSUM,Cement\n")) == {"Cement": ("SUM",)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Name,Shares,Type\nVTI,Total Market,,Cash\n", "line 2: VTI has no number of shares"),
        ("Symbol,Name,Shares\nKO,,\n", "line 2: KO has no number of shares"),
        ("Symbol,Name,Shares\n,Total Market Trust,4\n", "line 2 names no asset"),
        ("Action,Ticker,No. of shares\nMarket buy,KO,5\nMarket sell,KO,2\n", "list of transactions"),
        ("Symbol,Amount,Price,Weight\nKO,600,60,1\n", "no column of share counts"),
    ],
)
def test_no_position_is_lost_or_made_up(refusal, text, message):
    assert message in refusal(text, load_holdings)


def test_a_short_side_is_negative_and_a_short_term_is_not(write):
    text = "Symbol,Side,Term,Quantity\nKO,Long,Short,10\nPEP,Short,Long,20\nGE,Short,Long,-5\n"
    assert load_holdings(write(text)).to_dict() == {"KO": 10, "PEP": -20, "GE": -5}


def test_rows_that_are_not_one_holding_are_refused(refusal):
    days = "Symbol,ReportDate,Quantity\nKO,20240502,10\nKO,20240503,10\n"
    assert "several dates (20240502, 20240503)" in refusal(days, load_holdings)
    listings = "Symbol,Exchange,Quantity,Price\nSAN,BM,1000,4.5\nSAN,SBF,10,90\n"
    assert "SAN differ in exchange (BM, SBF) and in price" in refusal(listings, load_holdings)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Exchange,Quantity,Price\nSAP,XETRA,10,170\nSAP,FWB,5,171\n",
        "Symbol,Date,Quantity,Price\nSAP,2020-01-15,10,90\nSAP,2024-01-15,5,171\n",
    ],
)
def test_rows_that_may_be_lots_are_added_with_a_warning(write, text):
    with pytest.warns(UserWarning, match="added up as lots"):
        assert load_holdings(write(text)).to_dict() == {"SAP": 15}
