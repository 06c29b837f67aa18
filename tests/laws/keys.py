"""Every key of the settings, strategies, steps, rules and signals, and how it is drawn.

A key is one line: `"key": (chance, value)`. `value` is a function of a `Draw`. `chance` is a probability, or
`given(...)` or `unless(...)` for a key that depends on those above it. A kind of strategy, step, rule or
signal is one entry: `"name": (frequency, keys)`.
"""

FIXED_RATES = {"bank": 0.03}


def given(chance, /, **wanted):
    """Only where each of these keys has been drawn: with that value, or with any for `...`."""
    return lambda drawn: chance * all(key in drawn and wanted[key] in (..., drawn[key]) for key in wanted)


def unless(*keys, chance=1):
    return lambda drawn: chance * drawn.keys().isdisjoint(keys)


def yes(d):
    return True


def schedule(d):
    usual = ("weekly", "weekly") if d.bars_a_year > 52 else ("quarterly", "yearly")
    return d.pick("daily", "weekly", "monthly", "never", d.integer(2, 15), d.integer(2, 15), *usual)


def covariance(d):
    return d.pick("sample", "ewma", "ledoit_wolf", {"use": "ewma", "half_life": d.integer(5, 30)})


def months(d):
    return d.integer(2, 2 if d.bars_a_year > 52 else 8)


def signal(d):
    name, keys = d.kind(SIGNALS)
    return {"use": name, **keys}


def one_or_two(d, kinds):
    return [dict([d.kind(kinds)]) for _ in range(d.pick(1, 1, 2))]


def strategy(d, kinds=None):
    d.depth += 1
    name, keys = d.kind(kinds or (STRATEGIES if d.depth < 3 else ALLOCATORS))
    d.depth -= 1
    common = d.keys(ANY_STRATEGY)
    if d.depth:
        common.pop("rebalance", None)  # a part decides on its parent's dates
    if "bank" in keys.get("sleeves", ()):
        common.pop("then", None)  # steps cannot adjust a fixed rate
    return {"use": name, **common, **keys}


def parts(d):
    drawn = [strategy(d) for _ in range(d.pick(1, 2, 2, 3))]
    return d.pick(drawn, [part | {"share": d.number(0.3, 1) / len(drawn)} for part in drawn])


def sleeves(d):
    return {"bonds": {"column": d.asset()}} | d.pick({}, {"bank": {"rate": FIXED_RATES["bank"]}})


def means(d):
    return d.pick("sample", "bayes_stein", d.by_asset(-0.1, 0.3, default=0.07), d.table(-0.1, 0.3))


EXECUTION = {
    "engine": (0.3, lambda d: "vectorbt"),
    "capital": (0.5, lambda d: d.pick(5_000, 1_000_000)),
    "whole_shares": (0.5, yes),
    "fixed_fee": (0.3, lambda d: 1),
    "slippage_bps": (0.3, lambda d: d.integer(1, 10)),
}
SETTINGS = {
    "execution": (0.04, lambda d: d.keys(EXECUTION)),
    "lookback": (0.97, lambda d: d.integer(12, 30)),
    "rebalance": (0.9, schedule),
    "rebalance_offset": (0.2, lambda d: d.integer(1, 4)),
    "lag": (0.4, lambda d: d.pick(1, 1, 2, 6)),
    "cost_bps": (0.6, lambda d: d.integer(1, 50)),
    "asset_cost_bps": (0.2, lambda d: d.by_asset(1, 100)),
    "cash_rate": (unless("execution", chance=0.4), lambda d: d.pick(d.number(-0.01, 0.08), d.rates())),
    "borrow_bps": (unless("execution", chance=0.3), lambda d: d.integer(10, 300)),
    "no_trade_band": (unless("execution", chance=0.25), lambda d: d.number(0.005, 0.2)),
    "max_turnover": (unless("execution", chance=0.25), lambda d: d.number(0.01, 0.3)),
    "futures": (unless("execution", chance=0.15), lambda d: d.assets(1, 8)),
    "bars_close": (0.1, lambda d: d.pick("on_their_dates", "at_period_end")),
    "on_missing_quote": (0.3, lambda d: d.pick("wait", "last_quote", "last_quote")),
    "covariance": (0.25, covariance),
    "on_error": (0.6, lambda d: d.pick("raise", "hold", "hold", "hold", "hold")),
    "periods_per_year": (0.2, lambda d: d.pick(d.bars_a_year, 260)),
    "reference_asset": (0.2, lambda d: d.asset()),
    "measure_from": (0.25, lambda d: d.date(0, 0.7).date()),
    "benchmark": (0.3, lambda d: d.pick("first", d.asset(), d.asset())),
    "watch_only": (0.2, lambda d: d.assets(1, 2)),
    "members": (0.25, lambda d: d.members()),
    "delisting_return": (0.3, lambda d: d.pick(-0.3, -1, d.by_asset(-0.9, 0.2, default=-0.3))),
}

SPAN = {"months": (0.5, months), "bars": (unless("months"), lambda d: d.integer(3, 35))}
MOMENTUM = {
    "months": (0.5, lambda d: d.pick(months(d), [2, 1 + months(d)])),
    "bars": (unless("months"), lambda d: d.pick(d.integer(2, 35), [d.integer(2, 9), d.integer(10, 35)])),
    "weights": (lambda drawn: 0.5 * any(isinstance(span, list) for span in drawn.values()), lambda d: [2, 1]),
    "skip": (0.3, lambda d: 1),
}
SIGNALS = {
    "momentum": (3, MOMENTUM),
    "trend": (2, SPAN),
    "volatility": (1, SPAN),
    "table": (2, {"scores": (1, lambda d: d.table(-1, 2)), "allow_absent": (0.2, yes)}),
}

RANKED = {
    "by": (1, signal),
    "count": (0.6, lambda d: d.integer(1, 4)),
    "share": (unless("count"), lambda d: d.number(0.3, 1)),
}
THRESHOLD = {
    "by": (1, signal),
    "level": (0.3, lambda d: d.number(0, 0.05)),
    "asset": (unless("level", chance=0.4), lambda d: d.asset()),
}
RULES = {"top": (3, RANKED), "bottom": (1, RANKED), "above": (2, THRESHOLD)}

INVESTED = {"min": (0.7, lambda d: d.number(0, 0.8)), "max": (0.7, lambda d: d.number(0.8, 1.2))}
LIMITS = {
    "min_weight": (0.4, lambda d: d.pick(-0.2, d.one_or_by_asset(0, 0.08))),
    "max_weight": (0.5, lambda d: d.one_or_by_asset(0.35, 1)),
    "groups": (0.25, lambda d: d.groups()),
    "group_min": (given(0.3, groups=...), lambda d: {"south": d.number(0, 0.2)}),
    "group_max": (given(1, groups=...), lambda d: d.number(0.5, 0.9)),
    "invested": (0.5, lambda d: d.pick(0.9, d.keys(INVESTED), d.keys(INVESTED))),
    "shortfall": (0.4, lambda d: d.pick("cash", "cash", "error")),
    "max_gross": (0.25, lambda d: d.number(1, 1.6)),
    "max_turnover": (0.4, lambda d: d.number(0.02, 0.3)),
    "allow_absent": (0.1, yes),
}
CAP = {
    "max_weight": (1, lambda d: d.one_or_by_asset(0.3, 0.9)),
    "excess": (0.8, lambda d: d.pick("redistribute", "cash", "cash", "cash")),
    "allow_absent": (0.1, yes),
    "dust": (0.2, lambda d: 1e-3),
}
FILTER = {
    "min_return": (0.5, lambda d: d.number(-0.1, 0.1)),
    "full_return": (0.4, lambda d: d.number(0.15, 0.5)),
    "forecasts": (0.4, lambda d: d.table(-0.1, 0.3)),
    "allow_absent": (given(0.3, forecasts=...), yes),
}
CONSTRAIN = {
    "groups": (1, lambda d: d.groups()),
    "max_long": (1, lambda d: d.pick(d.number(0.1, 0.6), {"north": d.number(0.1, 0.6)})),
    "max_short": (0.3, lambda d: d.number(0.05, 0.3)),
    "allow_absent": (0.1, yes),
    "tol": (0.2, lambda d: 1e-11),
    "max_iter": (0.2, lambda d: 500),
}
DIVERSIFY = {
    "threshold": (0.3, lambda d: d.number(0, 0.3)),
    "tol": (0.2, lambda d: 1e-11),
    "max_iter": (0.2, lambda d: 500),
}
SCALE = {
    "gross": (0.6, lambda d: d.pick(1, d.number(0.5, 2))),
    "volatility": (0.4, lambda d: d.number(0.03, 0.15)),
    "only_down": (0.3, yes),
    "dust": (0.2, lambda d: 1e-3),
}
STEPS = {
    "cap": (1, CAP),
    "filter": (1, FILTER),
    "constrain": (1, CONSTRAIN),
    "diversify": (1, DIVERSIFY),
    "scale": (1, SCALE),
    "keep": (1, THRESHOLD),
    "park": (1, {"asset": (1, lambda d: d.asset())}),
    "project": (1, {"limits": (1, lambda d: d.keys(LIMITS))}),
}

ANY_STRATEGY = {
    "assets": (0.12, lambda d: d.assets(3, 6)),
    "exclude": (0.1, lambda d: d.assets(1, 2)),
    "lookback": (0.15, lambda d: d.integer(12, 40)),
    "rebalance": (0.2, schedule),
    "covariance": (0.1, covariance),
    "select": (0.25, lambda d: one_or_two(d, RULES)),
    "then": (0.3, lambda d: one_or_two(d, STEPS)),
}
LIMITED = {"limits": (0.7, lambda d: d.keys(LIMITS))}
MEAN_VARIANCE = LIMITED | {
    "means": (0.6, lambda d: d.pick("zero", means(d), means(d), means(d))),
    "risk_aversion": (0.7, lambda d: d.number(2, 30)),
    "turnover_penalty": (0.4, lambda d: d.number(0.005, 0.1)),
}
RISK_PARITY = {
    "budgets": (0.5, lambda d: d.by_asset(0.5, 3, default=1) | d.pick({}, {"north": 2})),
    "groups": (lambda drawn: "north" in drawn.get("budgets", ()), lambda d: d.groups()),
    "allow_absent": (given(0.3, budgets=...), yes),
}
HRP = {
    "linkage": (
        0.5,
        lambda d: d.pick("single", "complete", "average", "weighted", "ward", "centroid", "median"),
    ),
    "split": (0.5, lambda d: d.pick("variance", "utility")),
    "risk_aversion": (0.3, lambda d: d.number(1, 30)),
}
HRP_UTILITY = HRP | {
    "search": (0.6, lambda d: d.pick("paper", "local", "exhaustive")),
    "iterations": (1, lambda d: d.pick(0, 10)),
    "patience": (given(1, search="local"), lambda d: 10),
    "greedy_patience": (0.4, lambda d: 2),
    "min_assets": (0.4, lambda d: d.integer(2, 3)),
    "max_assets": (0.4, lambda d: d.integer(3, 5)),
}
FILTER_DIVERSIFY_CONSTRAIN = {
    "max_weight": (0.5, lambda d: d.number(0.1, 0.5)),
    "shorts": (0.4, yes),
    "filter": (0.4, lambda d: d.keys(FILTER)),
    "diversify": (0.3, lambda d: d.keys(DIVERSIFY)),
    "constrain": (0.3, lambda d: d.keys(CONSTRAIN)),
    "gross_long": (0.3, lambda d: d.number(0.3, 1)),
    "gross_short": (given(0.5, shorts=True), lambda d: d.number(0.1, 0.5)),
}
TAIL = {"kurtosis": (0.7, lambda d: d.pick(5, 9)), "skewness": (0.5, lambda d: -0.3)}
MIN_KURTOSIS = {
    "paths": (1, lambda d: 2),
    "steps": (1, lambda d: 3),
    "step_size": (0.3, lambda d: 0.02),
    "noise": (0.3, lambda d: 2),
    "method": (0.5, lambda d: "branch_and_bound"),
    "assets": (given(1, method=...), lambda d: d.assets(3, 3)),
    "bound": (given(0.8, method=...), lambda d: d.pick("bernstein", "sos", "lp2")),
    "cuts": (given(1, bound="lp2"), lambda d: 2),
    "max_iterations": (given(1, bound="sos"), lambda d: 500),
    "tol": (given(1, method=...), lambda d: 0.5),
    "max_nodes": (given(1, method=...), lambda d: 500),
    "moments": (unless("method", chance=0.6), lambda d: "copula"),
    "scenarios": (given(1, moments=...), lambda d: 256),
    "default_tail": (given(0.5, moments=...), lambda d: d.keys(TAIL)),
    "covariance": (unless("moments"), lambda d: "sample"),
    "groups": (given(0.5, moments=...), lambda d: d.groups()),
    "tails": (given(1, groups=...), lambda d: {"north": d.keys(TAIL)}),
}
SKFOLIO = {
    "optimizer": (1, lambda d: d.pick("InverseVolatility", "MeanRisk")),
    "parameters": (
        given(0.7, optimizer="MeanRisk"),
        lambda d: d.pick({"l2_coef": 1e-4}, {"max_turnover": 0.5}),
    ),
}
IF_INELIGIBLE = {"if_ineligible": (0.8, lambda d: d.pick("error", "cash", "cash", "rescale"))}
FIXED = IF_INELIGIBLE | {"weights": (1, lambda d: d.weights())}
DATED_WEIGHTS = IF_INELIGIBLE | {
    "weights": (1, lambda d: d.table(0, 0.3)[d.assets(2, 4)]),
    "before_first_row": (0.7, lambda d: d.pick("error", "cash", "cash")),
}
SWITCH = {
    "watch": (1, lambda d: d.assets(1, 3)),
    "by": (1, signal),
    "level": (0.3, lambda d: d.number(0, 0.05)),
    "any": (0.4, yes),
    "risk_on": (1, strategy),
    "risk_off": (0.6, strategy),
}
SLEEVES = {
    "risky": (1, lambda d: strategy(d, ALLOCATORS)),
    "sleeves": (1, sleeves),
    "preset": (lambda drawn: 0.4 * ("bank" in drawn["sleeves"]), lambda d: "sb4_2018"),
    "classes": (0.4, lambda d: {"market": ["risky"]}),
    "limits": (given(1, classes=...), lambda d: {"market": d.pick(0.7, {"min": 0.1, "max": 0.8})}),
}
OPTIMISERS = {
    "min_var": (8, LIMITED),
    "max_div": (4, LIMITED),
    "max_sharpe": (5, LIMITED | {"means": (0.6, means)}),
    "mean_variance": (6, MEAN_VARIANCE),
}
SLOW = {"hrp_utility": (2, HRP_UTILITY), "min_kurtosis": (1.5, MIN_KURTOSIS), "skfolio": (1, SKFOLIO)}
ALLOCATORS = (OPTIMISERS | SLOW) | {
    "equal_weight": (10, {}),
    "inverse_vol": (5, {}),
    "risk_parity": (4, RISK_PARITY),
    "mca": (3, {}),
    "mca2": (2, {}),
    "hrp": (4, HRP),
    "hvass": (3, DIVERSIFY),
    "filter_diversify_constrain": (4, FILTER_DIVERSIFY_CONSTRAIN),
    "fixed": (10, FIXED),
    "dated_weights": (5, DATED_WEIGHTS),
}
STRATEGIES = ALLOCATORS | {
    "blend": (10, {"parts": (1, parts)}),
    "switch": (9, SWITCH),
    "sleeves": (4, SLEEVES),
}
