# Rules that choose by momentum and trend, beside plain equal weights, on the offline sample of 20 US stocks.
# The sample has no bonds and only survivors, so this shows the keys and not what to buy.
name: Tactical rules on 20 US stocks
datasets:
  stocks: {sample: sp500}
backtest:
  rebalance: monthly
  lag: 1
  cost_bps: 5
  measure_from: 1995          # the years before only warm up
  benchmark: equal_weight
strategies:
  - equal_weight
  - name: top half, then mca
    use: mca
    select:
      - top: {share: 0.5, by: {use: momentum, months: 6}}
  - name: trend
    use: equal_weight
    then:
      - keep: {by: {use: trend, months: 10}}
  - name: canary
    use: switch
    watch: [JPM, HD]
    by: {use: momentum, months: [1, 3, 6, 12], weights: [12, 4, 2, 1]}
    risk_on: inverse_vol
    risk_off: {use: equal_weight, assets: [JNJ, KO, PG]}
  - name: half and half
    use: blend
    parts:
      - {share: 0.5, use: mca}
      - {share: 0.5, use: min_var, lookback: 252}
  - {name: yearly equal weight, use: equal_weight, rebalance: yearly}
