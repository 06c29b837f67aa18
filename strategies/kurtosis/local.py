"""Local search: a solver for the nearest minimum, and moves that change which assets are held."""

import numpy as np

from ..compiled import Floats, Ints, kernel
from .objective import KurtosisObjective, evaluate, workspace

# Slopes at which the solver stops: enough to compare minima, and enough to report one.
ROUGH = 1e-3
FINE = 1e-9
ROUGH_ITERATIONS = 200
FINE_ITERATIONS = 3000
_MEMORY = 8  # a step must improve on the worst of this many before it
_ROUNDING = 1e-14
_LEAST_GAIN = 1e-5
_LEAVING, _ENTERING = range(2)  # the columns of a table of moves
_WIDTH = 16  # how many assets, held and not held, a round of moves considers


@kernel
def polish(objective: KurtosisObjective, shares: Floats, slope: float, iterations: int) -> float:
    """Descend in place to a local minimum, by spectral projected gradients. Returns its kurtosis.

    Kurtosis ignores the sum of the shares, so the projection only cuts them off at zero.
    """
    count = len(shares)
    work = workspace(objective)
    point = shares.copy()
    gradient = np.empty(count)
    trial = np.empty(count)
    trial_gradient = np.empty(count)
    best = evaluate(objective, point, gradient, work)
    recent = np.full(_MEMORY, best)
    length = 0.1 / count
    for iteration in range(iterations):
        if _steepest(point, gradient) <= slope or length < _ROUNDING:
            break
        descent = _step(point, gradient, length, trial)
        value = evaluate(objective, trial, trial_gradient, work)
        if not value <= _largest(recent) * (1 + _ROUNDING) + 1e-4 * descent:
            length /= 4
            continue
        length = _accept(point, gradient, trial, trial_gradient, length)
        recent[iteration % _MEMORY] = value
        if value <= best * (1 + _ROUNDING):
            best = value
            assign(shares, point)
    return best


@kernel
def _steepest(point: Floats, gradient: Floats) -> float:
    slope = 0.0
    for i in range(len(point)):
        slope = max(slope, abs(gradient[i]) if point[i] > 0 else -gradient[i])
    return slope


@kernel
def _largest(values: Floats) -> float:
    largest = values[0]
    for value in values:
        largest = max(largest, value)
    return largest


@kernel
def _step(point: Floats, gradient: Floats, length: float, trial: Floats) -> float:
    """Fills `trial`, and returns the change of kurtosis that the gradient predicts."""
    descent = 0.0
    for i in range(len(point)):
        trial[i] = max(point[i] - length * gradient[i], 0.0)
        descent += (trial[i] - point[i]) * gradient[i]
    return descent


@kernel
def _accept(point: Floats, gradient: Floats, trial: Floats, trial_gradient: Floats, length: float) -> float:
    """Moves to the trial, scaled to sum to one. Returns Barzilai and Borwein's length for the next step."""
    total = 0.0
    distance = 0.0
    curvature = 0.0
    for i in range(len(point)):
        move = trial[i] - point[i]
        total += trial[i]
        distance += move * move
        curvature += move * (trial_gradient[i] - gradient[i])
    inverse = 1 / total
    for i in range(len(point)):
        point[i] = trial[i] * inverse
        gradient[i] = trial_gradient[i] * total
    return min(distance / curvature if curvature > 0 else 4 * length, 1e3)


@kernel
def assign(target: Floats, source: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def change_holdings(objective: KurtosisObjective, shares: Floats, budget: int) -> float:
    """Add, drop and swap assets in place, polishing after each, until none of `budget` moves helps.

    Equal weights on too few assets are local minima that noise seldom leaves. Returns the kurtosis.
    """
    trial = shares.copy()
    gradient = np.empty(len(shares))
    work = workspace(objective)
    while True:
        best = evaluate(objective, shares, gradient, work)
        for leaving, entering in _moves(objective, shares, gradient, work):
            if budget == 0:
                return best
            budget -= 1
            _move(shares, leaving, entering, trial)
            if polish(objective, trial, ROUGH, ROUGH_ITERATIONS) < best * (1 - _LEAST_GAIN):
                assign(shares, trial)
                break
        else:
            return best


@kernel
def _moves(objective: KurtosisObjective, shares: Floats, gradient: Floats, work: Floats) -> Ints:
    """Rows of the asset that leaves and the one that enters, or -1: the adds, the drops, then the swaps."""
    outside = _lowest(gradient, shares, False)
    held = _lowest(shares, shares, True)
    moves = np.full((len(outside) + 2 * len(held), 2), -1)
    count = 0
    for entering in outside:
        moves[count, _ENTERING] = entering
        count += 1
    trial = np.empty(len(shares))
    for position, leaving in enumerate(held):
        moves[count + position, _LEAVING] = moves[count + len(held) + position, _LEAVING] = leaving
        least = np.inf
        for entering in outside:
            _move(shares, leaving, entering, trial)
            value = evaluate(objective, trial, gradient, work)
            if value < least:
                least = value
                moves[count + len(held) + position, _ENTERING] = entering
    return moves[: count + len(held) * (2 if len(outside) else 1)]


@kernel
def _lowest(values: Floats, shares: Floats, held: bool) -> Ints:
    """The assets with the lowest values, in order, among those held or among the others."""
    chosen = np.empty(_WIDTH + 1, np.int64)
    count = 0
    for i in range(len(values)):
        if (shares[i] > 0) == held:
            place = count
            while place > 0 and values[chosen[place - 1]] > values[i]:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = i
            count = min(count + 1, _WIDTH)
    return chosen[:count]


@kernel
def _move(shares: Floats, leaving: int, entering: int, trial: Floats) -> None:
    """An entering asset takes the share of the one that leaves, or else that of a typical holding."""
    assign(trial, shares)
    typical = 0.0
    for share in shares:
        typical += share * share
    if leaving >= 0:
        trial[leaving] = 0.0
    if entering >= 0:
        trial[entering] = shares[leaving] if leaving >= 0 else typical
    total = 0.0
    for share in trial:
        total += share
    for i in range(len(trial)):
        trial[i] = trial[i] / total if total > 0 else shares[i]
