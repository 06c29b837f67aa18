# yaml-language-server: $schema=experiment.schema.json
# Run this with `manybaskets run FILE`. `manybaskets list` shows every strategy, step and setting.
name: my study

datasets:
  stocks: {sample: sp500, start: 2005-01-01}   # 20 US stocks; works offline
  # mine: {path: prices.csv}                   # relative to this file; check it with `manybaskets inspect`
  # etfs: {tickers: [SPY, TLT, GLD], rebalance: monthly}   # downloads; may override any backtest key
  # index: {path: stocks.csv, members: members.csv, delisting_return: -0.3}   # point-in-time members
  # euros: {tickers: [SPY, VOD.L], convert: {to: EUR, rates: rates.csv, per: EUR}}

backtest:
  lookback: 60        # past returns that a strategy sees
  rebalance: weekly   # daily, weekly, monthly, quarterly, yearly, never or a number of bars (rows of prices)
  lag: 1              # bars from the decision to the trade
  cost_bps: 5         # basis points of the value traded
  # cash_rate: 0.02
  # covariance: ledoit_wolf
  # benchmark: equal_weight   # a strategy or an asset; adds alpha, beta and tracking error
  # measure_from: 2010        # earlier prices only warm up

strategies:
  - equal_weight
  - risk_parity
  - min_var
  - mca
  - name: capped hrp
    use: hrp
    then:
      - cap: {max_weight: 0.1}
  # - {name: top five, use: mca, select: [{top: {count: 5, by: {use: momentum, months: 6}}}]}
  # - {use: max_sharpe, lookback: 252, limits: {max_weight: 0.2}}
  # - {use: blend, parts: [{share: 0.5, use: mca}, {share: 0.5, use: min_var}]}

# grid: {lookback: [60, 120, 252], cost_bps: [0, 10]}

robustness:
  significance: true   # tests each Sharpe ratio against the benchmark's, by default equal_weight's
  # timing_luck: true
  # confidence_set: true
  # resample: {draws: 200, assets: 10, years: 5}
  # walk_forward: {years: 5}   # would picking the winner each year have worked?
  # factors: {path: factors.csv, unit: percent}

seed: 1
