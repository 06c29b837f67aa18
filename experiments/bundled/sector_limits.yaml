# What a limit of 25% a sector costs or gains. `constrain` follows any strategy, and what it cuts goes to cash.
name: Sector limits on 20 US stocks
datasets:
  sample: {sample: sp500}
backtest: {lookback: 60, rebalance: weekly, lag: 1, cost_bps: 5}
strategies:
  - equal_weight
  - hrp
  - name: hrp, sector limits
    use: hrp
    then:
      - cap: {max_weight: 0.15}
      - constrain: &sectors
          groups:
            technology: [AAPL, AMD, MSFT]
            financials: [BAC, JPM]
            energy: [CVX, RRC, XOM]
            health care: [JNJ, LLY, MRK, PFE, UNH]
            consumer staples: [KO, PEP, PG, WMT]
            consumer discretionary: [BBY, HD]
            industrials: [GE]
          max_long: 0.25
  - min_var
  - name: min_var, sector limits
    use: min_var
    then:
      - constrain: *sectors
  - filter_diversify_constrain
  - name: pipeline, sector limits
    use: filter_diversify_constrain
    constrain: *sectors
seed: 1
