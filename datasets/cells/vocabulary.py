"""What column names mean, in English, the common European languages, Chinese, Japanese and Korean."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ..errors import OptionError, unknown_name


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """Letters and digits only, without case or accents: 'Adj. Close*' is 'adjclose'."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(fold, text.split()))


DATE = _words(
    "date dates datum fecha data dato paivamaara paiva pvm tarih дата datetime timestamp time tradedate "
    "timeperiod tradingdate pricedate observationdate asof asofdate effectivedate caldt datadate day month period tag "
    "jour dia giorno handelstag zeit seance 日付 日期 dlycaldt mthcaldt 交易日期 交易日 净值日期 年月日 取引日 "
    "基準日 날짜 일자 거래일 기준일 기준일자 时间 時間 日時"
)
YEAR = _words("year years yr yyyy jahr annee ano anno jaar rok год 年 年份 年度 연도")
QUARTER = _words("quarter qtr quartal trimestre kwartaal 季度 四半期 분기")
MONTH = _words("month mon mo mth mm monat mois mes mese maand miesiac месяц 月 月份 월")
DAY = _words("day dd dy tag jour dia giorno dag dzien день 日 일")
OTHER_PERIOD = _words("period week half semester woche semaine semana")
YEAR_AND_MONTH = _words("yyyymm yearmonth yearmon yrmo ym 年月")
YEAR_AND_QUARTER = _words("yyyyq yearquarter")
TIME = _words("time zeit uhrzeit hour heure hora ora время 时间 時間 時刻 시간")
ASSET = _words(
    "ticker tickers symbol symbols asset tic sym simbolo symbole simbol symbool kurzel тикер ric code "
    "codigo codice instrument security stock activo actif ativo titolo titre wertpapier aktie accion walor permno "
    "securityid assetid isin cusip sedol wkn tickersymbol fund etf slice gvkey tscode schemecode "
    "股票代码 证券代码 基金代码 代码 "
    "股票代號 證券代號 代號 銘柄コード 証券コード コード ティッカー 종목코드 단축코드 티커"
)
NAME = _words(
    "name nombre nom nome naam nazwa namn navn company companyname description securityname schemename 名称 股票名称 "
    "证券名称 名稱 證券名稱 銘柄名 銘柄 종목명"
)
ADJUSTED = _words(
    "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice adjclosingprice "
    "adjustedclosingprice adjcloseprice adjustedcloseprice totalreturnindex totreturnindexgrossdvds "
    "totreturnindexnetdvds adjschluss adjschlusskurs bereinigterschlusskurs schlusskursbereinigt "
    "angepassterschlusskurs cierreajustado cierreajus clotureajustee coursdeclotureajuste coursajuste "
    "chiusuraaggiustata chiusurarettificata chiusuraagg fechamentoajustado fechoajustado aangepasteslotkoers "
    "复权收盘价 后复权收盘价 前复权收盘价 复权净值 還原收盤價 調整後終値 調整済み終値 修正終値 수정종가 수정주가 "
    "adjustmentclose 終値調整値 調整終値"
)
CLOSE = _words(
    "close closelast closeprice closingprice closing pxlast lastprice settle settlement schluss schlusskurs "
    "zuletzt letzter cierre preciodecierre ultimo cloture coursdecloture dernier fermeture chiusura "
    "fechamento fecho slotkoers laatste zamkniecie ostatnio slutkurs stangningskurs senaste sluttkurs "
    "lukkekurs закрытие 終値 收盘 price prices preis precio prix prezzo preco prijs cena цена "
    "netassetvalue navpershare 收盘价 收盤 收盤價 单位净值 基準価額 종가 기준가"
)
# These may be tickers, so they count only where the table's shape agrees.
MAYBE_CLOSE = _words("last prc nav kurs cours koers slot value valor valeur valore wert level indexlevel")
PRICE_WORDS = (*ADJUSTED, *CLOSE, *MAYBE_CLOSE)
RETURN = _words(
    "return returns ret totalreturn trt1m rendite rendement rendimiento rendimento retorno 收益率 수익률"
)
BAR = _words(
    "open high low volume vol pxopen pxhigh pxlow pxvolume eroffnung erster eroffnungskurs hoch tief volumen "
    "umsatz apertura maximo minimo ouverture ouv haut bas plushaut plusbas massimo minimo volumi abertura "
    "maxima minima hoog laag otwarcie najwyzszy najnizszy wolumen dividends stocksplits capitalgains "
    "开盘 开盘价 最高 最高价 最低 最低价 成交量 成交额 成交金额 開盤 開盤價 最高價 最低價 成交股數 始値 高値 安値 "
    "出来高 売買高 시가 고가 저가 거래량 거래대금"
)
# Figures that stand beside one asset's close, with or without a length as in SMA20.
INDICATOR = _words(
    "change chg changepct pctchange var variation bid ask mid vwap turnover trades oi openint openinterest "
    "marketcap dividend split eps pe rsi sma ema ma macd atr 涨跌幅 涨跌额 前日比 純資産総額 전일비 등락률"
)
FUND_SIZE = _words("sharesoutstanding totalnetassets netassets fundsize assetsundermanagement")
GROUP = _words(
    "group groups sector industry class assetclass category country region gicssector sektor branche gruppe "
    "secteur groupe settore gruppo grupo setor 行业 板块 產業 業種 セクター 업종 섹터"
)
SHARES = _words(
    "shares quantity qty units position holding holdings count anzahl stuck stuckzahl menge cantidad "
    "acciones quantite quantita quantidade aantal antal ilosc ownedquantity noofshares numberofshares "
    "sharebalance "
    "sharesheld sharesowned quantityheld 持仓数量 证券数量 股票余额 数量 股數 保有数量 保有株数 株数 보유수량 수량"
)
CURRENCY = _words(
    "currency ccy currencycode currencyprimary pricecurrency quotecurrency tradingcurrency crncy curcd curcdd "
    "curcdm wahrung devise divisa moneda moeda valuta waluta 币种 货币 幣別 通貨 통화"
)
TOTAL = _words("total totals sum subtotal grandtotal summe gesamt totale totaal suma 合计 合計 총계 합계")
AVERAGE = _words(
    "average averages avg mean median durchschnitt mittelwert moyenne promedio media gemiddelde 平均 평균"
)
# Beside a close, one of these shows that it is yet to be adjusted.
ADJUSTMENT_FACTOR = _words(
    "ajexdi ajexm ajexq adjfactor adjustmentfactor splitfactor splitratio splitcoefficient 复权因子"
)

_MARKED_CODE = re.compile(r"""'(\d+)|="(\w+)"|(\d+)\.0""")
_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]\s*$|\s+(in\s+)?(USD|EUR|GBP|CHF|JPY)$|^\d\.\s")


@lru_cache(maxsize=2**14)
def meaning(name: str) -> str:
    """The folded name without a unit or a number: 'Close (USD)' and '4. close' are 'close'."""
    whole = fold(name)
    if "/" in name and all(fold(part) in ASSET for part in name.split("/")):
        return fold(name.partition("/")[0])  # as in Symbol/CUSIP
    return whole if whole in ADJUSTED or name.endswith("%)") else fold(_UNIT.sub("", name)) or whole


def bare_code(cell: str) -> str:
    """A code without what spreadsheets and pandas add to it: '0700, ="0700" and 10001.0."""
    marked = _MARKED_CODE.fullmatch(cell)
    return "".join(marked.groups("")) if marked else cell


def looks_like_ticker(name: str) -> bool:
    return re.fullmatch(r"\^?[A-Z\d]{1,6}([-./= ][A-Z\d]{1,4})?", name) is not None


def best_match(names: Sequence[str], words: Sequence[str]) -> int | None:
    """The place of the name that means the earliest of the words."""
    meanings = [meaning(name) for name in names]
    return next((meanings.index(word) for word in words if word in meanings), None)


def find_named(names: Sequence[str], wanted: str, file: str, key: str) -> int:
    """The place of the column that the option `key` names, in any spelling."""
    if wanted in names:
        return names.index(wanted)
    folded = [fold(name) for name in names]
    if fold(wanted) and fold(wanted) in folded:
        return folded.index(fold(wanted))
    choices = dict.fromkeys(filter(None, names))
    raise OptionError(f"{file}, `{key}: {wanted}`: {unknown_name('column', wanted, choices)}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
