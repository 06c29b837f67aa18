# Data set 1 of Varadi et al. (2012).
name: 8 ETFs
datasets:
  etf8:
    tickers: [SPY, QQQ, EEM, IWM, EFA, TLT, IYR, GLD]
    start: 2002-08-01
    end: 2012-08-31
backtest: {lookback: 60, rebalance: weekly, on_missing_quote: last_quote, periods_per_year: 252}
strategies: [mca, mca2, min_var, max_div, inverse_vol, equal_weight]
