# What `manybaskets run` runs without a file: the papers' strategies and the baselines on the sample.
name: Twelve strategies on 20 US stocks
datasets:
  sample: {sample: sp500}
backtest: {lookback: 60, rebalance: weekly}
strategies:
  - equal_weight
  - inverse_vol
  - risk_parity
  - min_var
  - max_div
  - hrp
  - mca
  - mca2
  - hvass
  - filter_diversify_constrain
  - hrp_utility
  # The paper's search usually ends with one or two assets on daily returns.
  - {name: hrp_utility_min5, use: hrp_utility, min_assets: 5}
  - min_kurtosis
seed: 1
