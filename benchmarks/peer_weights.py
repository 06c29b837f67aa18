"""Each peer's own way to the weights of one window of returns."""

import numpy as np
import pandas as pd


def skfolio_model(key):
    from skfolio.cluster import HierarchicalClustering, LinkageMethod
    from skfolio.optimization import HierarchicalRiskParity, MaximumDiversification, MeanRisk, RiskBudgeting
    from skfolio.seriation import HierarchicalSeriation

    if key != "hrp":
        return {"min_var": MeanRisk, "max_div": MaximumDiversification, "risk_parity": RiskBudgeting}[key]()
    single = HierarchicalClustering(linkage_method=LinkageMethod.SINGLE)
    plain_order = HierarchicalSeriation(hierarchical_clustering_estimator=single, optimal_ordering=False)
    return HierarchicalRiskParity(seriation_estimator=plain_order)


def skfolio(key, returns):
    return skfolio_model(key).fit(returns).weights_


def riskfolio(key, returns):
    import riskfolio as rp

    if key == "hrp":
        weights = rp.HCPortfolio(returns=returns).optimization(
            model="HRP", linkage="single", leaf_order=False
        )
        return weights.loc[returns.columns, "weights"].to_numpy()
    portfolio = rp.Portfolio(returns=returns)
    portfolio.mu = returns.mean().to_frame().T
    portfolio.cov = returns.corr() if key == "max_div" else returns.cov()
    weights = portfolio.rp_optimization() if key == "risk_parity" else portfolio.optimization(obj="MinRisk")
    return _from_correlations(key, weights["weights"].to_numpy(), returns)


def pyportfolioopt(key, returns):
    from pypfopt import EfficientFrontier, HRPOpt

    if key == "hrp":
        return pd.Series(HRPOpt(returns).optimize("single")).loc[returns.columns].to_numpy()
    values = returns.to_numpy()
    frontier = EfficientFrontier(None, np.corrcoef(values.T) if key == "max_div" else 252 * np.cov(values.T))
    frontier.min_volatility()
    return _from_correlations(key, frontier.weights, returns)


def bt(key, returns):
    """What bt's WeighERC calls."""
    import ffn

    return ffn.calc_erc_weights(returns, covar_method="standard", maximum_iterations=10_000).to_numpy()


def _from_correlations(key, weights, returns):
    """Peers without maximum diversification get it as minimum variance on the correlations."""
    if key != "max_div":
        return weights
    weights = weights / returns.to_numpy().std(axis=0)
    return weights / weights.sum()


PEERS = {
    "skfolio": (skfolio, ("min_var", "max_div", "risk_parity", "hrp")),
    "Riskfolio-Lib": (riskfolio, ("min_var", "max_div", "risk_parity", "hrp")),
    "PyPortfolioOpt": (pyportfolioopt, ("min_var", "max_div", "hrp")),
    "bt": (bt, ("risk_parity",)),
}
