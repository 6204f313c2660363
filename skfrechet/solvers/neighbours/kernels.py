"""The weights that give the consensus at some values of the covariates.

Covariates are standardised here. `points` has a row of them for each curve, and `targets` a row for
each consensus that is wanted.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from skfrechet._statistics import representatives
from skfrechet._typing import Floats, Ints
from skfrechet.solvers.neighbours.coordinates import NEGLIGIBLE, Coordinates, principal_components

# The penalty on the tilt. It leaves a twentieth of the bias, and keeps the tilt finite where the
# target lies outside the points, so that no weights could have it as their mean.
_RIDGE = 0.05
_BALANCED = 1e-3  # in bandwidths
_NARROWEST = 1e-4  # below this, rounding would spoil the covariance
_MOST_NEWTON_STEPS = 50
_FAINT = 0.01  # of the kernel's height, which it falls to at three bandwidths

_OCTAVE = 2  # rungs
_LADDER = (*(2.0 ** np.arange(-5, 2.1, 1 / _OCTAVE)), np.inf)
_CLEARLY_BETTER, _CLEARLY_WORSE = 0.99, 1.1  # ratios of losses that are not mere chance
_MOST_HELD_OUT, _MOST_SWEEPS = 100, 2
_COMPONENTS = 20  # of the shapes. What lies beyond them is noise, which no bandwidth predicts.
_REWEIGHTINGS = 5
_EXACT = NEGLIGIBLE / 5  # an error too small to be worth a worse one of the other kind


def local_weights(points: Floats, weights: Floats, targets: Floats, bandwidths: Floats) -> Floats:
    """Return a row of weights, summing to 1, for each target.

    With uⱼ = (xⱼ − x) / h, they are wⱼ exp(−|uⱼ|²/2 + λ·uⱼ). The tilt λ moves the kernel until
    the weighted mean of the covariates is the target. Without it, a target near the edge would get
    the curve of a place further in. Local linear regression does the same with negative weights,
    which only q = 2 could take. `weights` may have a row for each target.
    """
    bandwidths = np.maximum(bandwidths, _NARROWEST)
    points, targets = points / bandwidths, targets / bandwidths
    with np.errstate(divide="ignore"):
        priors = np.log(weights)
    logs = -0.5 * cdist(targets, points, "sqeuclidean")
    logs += _tilts(logs + priors, points, targets) @ points.T
    kernel = softmax(np.where(weights > 0, logs, -np.inf), axis=1)
    # Lowered to end at 0, the kernel leaves out the far curves and still varies continuously.
    local = weights * np.maximum(kernel - _FAINT * kernel.max(axis=1, keepdims=True), 0)
    return local / local.sum(axis=1, keepdims=True)


def _tilts(logs: Floats, points: Floats, targets: Floats) -> Floats:
    """Minimise the convex log Σⱼ exp(logsⱼ + λ·uⱼ) + ridge |λ|²/2 by damped Newton steps.

    Its gradient is the weighted mean of the uⱼ plus ridge λ, and its Hessian their covariance plus
    the ridge.
    """

    def objective(rows: Ints, tilts: Floats) -> tuple[Floats, Floats]:
        exponents = logs[rows] + tilts @ points.T
        shares = softmax(exponents, axis=1)
        log_sum = exponents.max(axis=1) - np.log(shares.max(axis=1))
        return log_sum + (tilts * (_RIDGE * tilts / 2 - targets[rows])).sum(axis=1), shares

    size = points.shape[1]
    products = (points[:, :, None] * points[:, None]).reshape(len(points), -1)
    tilts, lengths, rows = np.zeros(targets.shape), np.ones(len(targets)), np.arange(len(targets))
    value, shares = objective(rows, tilts)
    for _ in range(_MOST_NEWTON_STEPS):
        mean = shares @ points
        gradient = mean - targets[rows] + _RIDGE * tilts[rows]
        moving = np.abs(gradient).max(axis=1, initial=0) > _BALANCED
        if not moving.any():
            break
        rows, value, shares, mean, gradient = (
            each[moving] for each in (rows, value, shares, mean, gradient)
        )
        hessian = (shares @ products).reshape(-1, size, size) - mean[:, :, None] * mean[:, None]
        step = np.linalg.solve(hessian + _RIDGE * np.eye(size), gradient[..., None])[..., 0]
        step *= lengths[rows, None]
        tried, tried_shares = objective(rows, tilts[rows] - step)
        better = tried < value
        tilts[rows[better]] -= step[better]
        value[better], shares[better] = tried[better], tried_shares[better]
        lengths[rows] = np.where(better, np.minimum(2 * lengths[rows], 1), lengths[rows] / 4)
    return tilts


def global_weights(points: Floats, weights: Floats, targets: Floats) -> Floats:
    """Return wⱼ (1 + (xⱼ − x̄)ᵀ Σ⁻¹ (x − x̄)) for each target x. They sum to 1; some are negative.

    x̄ and Σ are the weighted mean and covariance of the points. A sum of numbers under these
    weights is their least-squares line at x (Petersen and Müller, Annals of Statistics 47, 2019).
    """
    mean = weights @ points
    centred = points - mean
    # Covariates that repeat each other up to rounding count once.
    inverse = np.linalg.pinv((centred.T * weights) @ centred, rcond=1e-10, hermitian=True)
    return weights * (1 + (targets - mean) @ inverse @ centred.T)


def choose_bandwidths(points: Floats, weights: Floats, curves: Coordinates, q: float) -> Floats:
    """Return the bandwidths under which the other curves best predict each one that is held out.

    The loss is the product of the mean errors in shape and in timing, so that it needs no rate of
    exchange between them, and timing that is mere chance does not drown the shape. One bandwidth
    for all covariates comes first. Then each moves along the ladder while the loss falls, and that
    of a covariate without effect can end at infinity.
    """
    held_out, shares = representatives(points, weights, _MOST_HELD_OUT, all_if_few=True)
    others = weights * (np.arange(len(points)) != held_out[:, None])
    shapes = principal_components(curves.shape, _COMPONENTS)
    # A wild curve counts for no more than a typical one.
    norms = np.maximum(np.linalg.norm(curves.shape[held_out], axis=1), 1)
    losses: dict[tuple[int, ...], float] = {}

    def loss(rungs: tuple[int, ...]) -> float:
        if rungs not in losses:
            local = local_weights(points, others, points[held_out], np.take(_LADDER, rungs))
            in_shape = np.linalg.norm(_power_means(shapes, local, q) - shapes[held_out], axis=1)
            in_time = np.abs(local @ curves.timing - curves.timing[held_out])
            errors = np.array([in_shape / norms, in_time]) @ shares
            losses[rungs] = float(np.prod(errors + _EXACT))
        return losses[rungs]

    # From the widest down, until the loss has clearly turned: narrow kernels are the dear ones.
    widest = len(_LADDER) - 1
    best = (widest,) * points.shape[1]
    for rung in range(widest - 1, -1, -1):
        if loss(tried := (rung,) * len(best)) < loss(best):
            best = tried
        elif loss(tried) > _CLEARLY_WORSE * loss(best):
            break
    for _ in range(_MOST_SWEEPS):
        for k, rung in enumerate(best):
            moves = max(rung - _OCTAVE, 0), min(rung + _OCTAVE, widest), widest
            tried = min(((*best[:k], move, *best[k + 1 :]) for move in moves), key=loss)
            if loss(tried) < _CLEARLY_BETTER * loss(best):
                best = tried
    return np.take(_LADDER, best)


def _power_means(points: Floats, weights: Floats, q: float) -> Floats:
    """Return about the power mean under each row of weights: the mean, reweighted for q < 2."""
    means = weights @ points
    for _ in range(_REWEIGHTINGS if q < 2 else 0):
        shares = weights * (cdist(means, points) + 1e-6) ** (max(q, 1) - 2)
        means = shares @ points / shares.sum(axis=1, keepdims=True)
    return means
