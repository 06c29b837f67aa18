# Data set 2 of Varadi et al. (2012). There is no download: bring the two tables.
name: Futures
datasets:
  futures:
    futures: {backadjusted: futures_backadjusted.csv.gz, unadjusted: futures_unadjusted.csv.gz}
    start: 1990-01-01
    end: 2012-08-31
backtest: {lookback: 60, rebalance: monthly, on_missing_quote: last_quote, periods_per_year: 252}
strategies: [mca, mca2, min_var, max_div, inverse_vol, equal_weight]
