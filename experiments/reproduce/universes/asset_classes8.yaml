# Data set 4 of Varadi et al. (2012), which its rank tables leave out.
name: 8 asset classes
datasets:
  asset_classes8:
    tickers: [VTI, IEV, EEM, EWJ, AGG, GSG, GLD, ICF]
    start: 2003-01-01
    end: 2012-08-31
backtest: {lookback: 60, rebalance: weekly, on_missing_quote: last_quote, periods_per_year: 252}
strategies: [mca, mca2, min_var, max_div, inverse_vol, equal_weight]
