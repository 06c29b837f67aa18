# Recorded figures that a corrected rule has moved. docs/upgrading.md tells users of each.
- rule: no_trade_band is also breached by the cash, which these three strategies vary.
  releases: [0.1.0, 0.2.0]
  tables: ["held back: summary", "held back: returns", "held back: trades"]
  strategies: [hvass, filter_diversify_constrain, stepped]
