# yaml-language-server: $schema=experiment.schema.json
# Run this with `manybaskets run FILE`. `manybaskets list` shows every strategy, step and setting.
name: my study

datasets:
  stocks: {sample: sp500, start: 2005-01-01}   # 20 US stocks; works offline
  # mine: {path: prices.csv}                   # relative to this file; check it with `manybaskets inspect`
  # etfs: {tickers: [SPY, TLT, GLD], rebalance: monthly}   # downloads; may override any backtest key

backtest:
  lookback: 60        # returns in each window
  rebalance: weekly   # daily, weekly, monthly, quarterly or a number of bars
  lag: 1              # bars from the decision to the trade
  cost_bps: 5         # on each unit bought or sold
  # cash_rate: 0.02
  # covariance: ledoit_wolf

strategies:
  - equal_weight
  - risk_parity
  - min_var
  - mca
  - name: capped hrp
    use: hrp
    then:
      - cap: {max_weight: 0.1}

# grid: {lookback: [60, 120, 252], cost_bps: [0, 10]}

robustness:
  benchmark: equal_weight   # each Sharpe ratio is tested against this one
  # timing_luck: true
  # confidence_set: true
  # resample: {draws: 200, assets: 10, years: 5}

seed: 1
