import numpy as np
import pytest
from scipy import optimize, stats

from manybaskets.datasets import InputError
from manybaskets.datasets.simulation import Margin, MetaGaussian

# Assets, correlation, the copula's correlation, then m4, m31, m22, m211 and m1111.
HOMOGENEOUS = [
    (5, -0.2, -0.20581297, [6, -0.977303349, 1.183615058, -0.08853452, 0.107698431]),
    (6, -0.18, -0.18527675, [6, -0.877792811, 1.148610032, -0.089027725, 0.088110014]),
    (7, -0.14, -0.1441633, [6, -0.680389742, 1.089779183, -0.084105619, 0.054406055]),
    (15, -0.05, -0.0515152, [6, -0.241876585, 1.011430776, -0.042602546, 0.007287397]),
]
MIXED = [Margin(-0.8, 7), Margin(0, 3), Margin(0.5, 4.5), Margin(0, 9)]
CORRELATION = np.array([[1, 0.5, -0.3, 0.7], [0.5, 1, 0.1, 0.4], [-0.3, 0.1, 1, 0], [0.7, 0.4, 0, 1]])


@pytest.mark.parametrize(("count", "correlation", "copula", "expected"), HOMOGENEOUS)
def test_comoments_of_the_test_problems(count, correlation, copula, expected):
    model = MetaGaussian([Margin(0, 6)] * count, correlation)
    tensor = model.fourth_comoments()
    places = [(2, 2, 2, 2), (1, 0, 1, 1), (3, 0, 0, 3), (4, 1, 2, 1), (3, 1, 0, 2)]
    assert [tensor[place] for place in places] == pytest.approx(expected, abs=1e-5)
    assert model.copula_correlation[0, 1] == pytest.approx(copula, abs=1e-7)


def test_normal_margins_give_isserlis_comoments():
    expected = sum(np.einsum(f"{way}->ijkl", CORRELATION, CORRELATION) for way in ("ij,kl", "ik,jl", "il,jk"))
    assert MetaGaussian([Margin(0, 3)] * 4, CORRELATION).fourth_comoments() == pytest.approx(expected)


def test_quantiles_agree_with_scipy():
    def miss(shape):
        return np.array(stats.norminvgauss.stats(*shape, moments="sk")) - [-0.8, 4]

    reference = stats.norminvgauss(*optimize.fsolve(miss, [1, -0.2]))
    normals = np.array([-4, -1.3, 0, 0.4, 3])
    values = reference.mean() + reference.std() * Margin(-0.8, 7).from_normal(normals)
    assert reference.cdf(values) == pytest.approx(stats.norm.cdf(normals), rel=1e-5)


@pytest.mark.parametrize(("skewness", "kurtosis"), [(0, 3), (0, 3.0001), (-1, 4.667), (2, 30), (0, 200)])
def test_a_margin_has_the_moments_asked_for(skewness, kurtosis):
    normals = np.linspace(-10, 10, 4001)
    values = Margin(skewness, kurtosis).from_normal(normals)
    moments = [np.average(values**power, weights=stats.norm.pdf(normals)) for power in (1, 2, 3, 4)]
    assert moments == pytest.approx([0, 1, skewness, kurtosis], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("margins", "correlation"), [(MIXED, CORRELATION), ([Margin(-1, 12)] * 4, 0.5)])
def test_simulated_moments_match_within_sampling_error(margins, correlation):
    model = MetaGaussian(margins, correlation)
    draws = model.simulate(400_000, seed=1).T
    target = np.broadcast_to(correlation, (4, 4))
    checks = [(draws[i] * draws[j], target[i, j]) for i in range(4) for j in range(i)]
    for x, margin in zip(draws, margins, strict=True):
        checks += [(x, 0), (x * x, 1), (x * x * x, margin.skewness), (x * x * x * x, margin.kurtosis)]
    checks.append((draws.prod(axis=0), model.fourth_comoments()[0, 1, 2, 3]))
    for values, expected in checks:
        assert abs(values.mean() - expected) < 4 * stats.sem(values)


def test_scenarios_integrate_the_comoments():
    model = MetaGaussian(MIXED, CORRELATION)
    x, probabilities = model.scenarios(2**14)
    assert (x.T * probabilities) @ x == pytest.approx(CORRELATION, abs=0.005)
    fourth = np.einsum("t,ti,tj,tk,tl->ijkl", probabilities, x, x, x, x)
    assert fourth == pytest.approx(model.fourth_comoments(), abs=0.05)


@pytest.mark.parametrize(("skewness", "kurtosis"), [(0, 2.9), (1, 4.6), (0.1, 3), (0, np.nan), (0, 1e4)])
def test_an_impossible_shape_is_refused(skewness, kurtosis):
    with pytest.raises(InputError, match="kurtosis"):
        Margin(skewness, kurtosis)


@pytest.mark.parametrize(
    ("margins", "correlation", "message"),
    [([Margin(0, 6)] * 5, -0.25, "cannot hold together"), ([Margin(0, 3), Margin(0, 30)], 0.99, "limit is")],
)
def test_impossible_correlations_are_refused_unless_the_nearest_will_do(margins, correlation, message):
    with pytest.raises(InputError, match=message):
        MetaGaussian(margins, correlation)
    copula = MetaGaussian(margins, correlation, nearest=True).copula_correlation
    assert np.diag(copula) == pytest.approx(1)
    assert copula[0, 1] == pytest.approx(correlation, abs=0.011)
