# Is the ranking luck? 1,000 backtests of each fast strategy, on 10 random stocks over 5 random years.
name: 1,000 resampled backtests
datasets:
  sample: {sample: sp500}
backtest: {lookback: 60, rebalance: weekly}
strategies: [equal_weight, inverse_vol, risk_parity, min_var, max_div, hrp, mca, mca2, hvass]
robustness:
  benchmark: equal_weight
  resample: {draws: 1000, assets: 10, years: 5}
  timing_luck: true
  confidence_set: true
seed: 1
