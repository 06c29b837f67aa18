# Data set 3 of Varadi et al. (2012).
name: 17 Dow stocks
datasets:
  dow17:
    tickers: [AA, AXP, BA, CAT, DD, DIS, GE, IBM, IP, JNJ, JPM, KO, MCD, MMM, MO, MRK, MSFT]
    start: 1980-01-01
    end: 2012-08-31
backtest: {lookback: 60, rebalance: weekly, on_missing_quote: last_quote, periods_per_year: 252}
strategies: [mca, mca2, min_var, max_div, inverse_vol, equal_weight]
