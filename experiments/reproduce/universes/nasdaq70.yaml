# Data set 5 of Varadi et al. (2012). Many of its 81 tickers have since gone, so a download asks for these.
name: Nasdaq 100 stocks
datasets:
  nasdaq70:
    tickers: [AAPL, ADBE, ADP, ADSK, AMAT, AMGN, AMZN, BIIB, CHKP, CHRW, CMCSA, COST, CSCO, CTAS, CTSH, EBAY,
              EXPD, FAST, FLEX, GILD, HSIC, INFY, INTC, INTU, JBHT, KLAC, LOGI, LRCX, MAT, MCHP, MSFT, NTAP,
              NVDA, ORCL, ORLY, PAYX, PCAR, QCOM, QGEN, ROST, SBUX, TEVA, URBN, VOD, VRSN, VRTX, XRAY]
    start: 1995-01-01
    end: 2012-08-31
backtest: {lookback: 60, rebalance: weekly, on_missing_quote: last_quote, periods_per_year: 252}
strategies: [mca, mca2, min_var, max_div, inverse_vol, equal_weight]
