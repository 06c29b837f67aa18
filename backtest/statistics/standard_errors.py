"""Standard errors of smooth functions of means, on dependent data.

The prewhitened quadratic-spectral estimate of Andrews and Monahan (1992), as Ledoit and Wolf (2008) use it.
"""

import numpy as np

from ...strategies.compiled import Floats

# Andrews and Monahan's limit, which keeps the fitted autoregression away from a unit root.
_MOST_PERSISTENCE = 0.97
# Andrews' (1991) constant for this kernel.
_BANDWIDTH_FACTOR = 1.3221
# With this bandwidth for each bar of a block, the kernel estimate has the variance of the one from overlapping blocks.
_BANDWIDTH_PER_BAR = 2 / 3
# A direction with less than this share of the largest variance is rounding error between equal series.
_COLLINEAR = 1e-12
_TINY = 1e-300


def standard_errors(moments: Floats, gradients: Floats, block: int) -> Floats:
    """One error for each statistic, a function of the means of its own moments.

    `moments` is statistics x moments x bars, and `gradients` is statistics x moments, at those means. The kernel
    reaches at least as far as a bootstrap `block`: the automatic bandwidth sees only the first lag, which
    prewhitening has removed.
    """
    centred = moments - moments.mean(axis=-1, keepdims=True)
    influence = gradients[:, np.newaxis] @ centred
    joint = _variance(centred, gradients, block)
    # Between moments that are much alike, or far apart in size, the limit on persistence undoes the prewhitening.
    # The statistic's own linear approximation is one series, and has no such trouble.
    single = _variance(influence, np.ones((len(influence), 1)), block)
    return np.sqrt(np.maximum(joint, single))


def _variance(centred: Floats, gradients: Floats, block: int) -> Floats:
    _, count, bars = centred.shape
    residuals, transition = _prewhitened(centred)
    recoloured = np.linalg.solve(np.eye(count) - transition.swapaxes(1, 2), gradients[..., np.newaxis])
    combined = (recoloured.swapaxes(1, 2) @ residuals)[:, 0]
    bandwidth = np.maximum(_bandwidth(residuals), _BANDWIDTH_PER_BAR * block)
    return _long_run_variance(combined, bandwidth) / (bars - count)


def _prewhitened(centred: Floats) -> tuple[Floats, Floats]:
    """The residuals of a vector autoregression of order one, and its matrix."""
    earlier, later = centred[..., :-1], centred[..., 1:]
    inverse = np.linalg.pinv(earlier @ earlier.swapaxes(1, 2), _COLLINEAR, hermitian=True)
    left, singular, right = np.linalg.svd(later @ earlier.swapaxes(1, 2) @ inverse)
    transition = left * np.minimum(singular, _MOST_PERSISTENCE)[:, np.newaxis] @ right
    return later - transition @ earlier, transition


def _bandwidth(residuals: Floats) -> Floats:
    """Andrews' automatic choice, from an autoregression of order one for each moment."""
    earlier, later = residuals[..., :-1], residuals[..., 1:]
    squares = np.maximum(_dot(earlier, earlier), _TINY)
    products = _dot(earlier, later)
    slopes = np.clip(products / squares, -_MOST_PERSISTENCE, _MOST_PERSISTENCE)
    noise = _dot(later, later) - 2 * slopes * products + slopes**2 * squares
    weights = noise**2 / (1 - slopes) ** 4
    curvature = _dot(weights, 4 * slopes**2 / (1 - slopes) ** 4) / np.maximum(weights.sum(axis=1), _TINY)
    return _BANDWIDTH_FACTOR * (curvature * residuals.shape[-1]) ** 0.2


def _long_run_variance(series: Floats, bandwidth: Floats) -> Floats:
    """The sum of each row's autocovariances at every lag, weighted by the quadratic-spectral kernel."""
    bars = series.shape[1]
    padded = 2 ** (2 * bars - 1).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(series, padded)) ** 2)[:, :bars] / bars
    angles = 1.2 * np.pi * np.arange(1, bars) / bandwidth[:, np.newaxis]
    weights = 3 * (np.sin(angles) / angles - np.cos(angles)) / angles**2
    return np.maximum(covariances[:, 0] + 2 * _dot(weights, covariances[:, 1:]), 0.0)


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("...i,...i", left, right)
