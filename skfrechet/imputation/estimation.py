"""The model's parameters, estimated from an ensemble whose own curves may be cut off."""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._statistics import representatives, weighted_quantile
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.features.curves import Features
from skfrechet.features.noise import smoothed
from skfrechet.imputation.model import Model, SizeLaw
from skfrechet.imputation.process import Kernel, Process
from skfrechet.imputation.shapes import Shapes

_CELLS_IN_WIDTH, _MOST_CELLS = 3, 150  # of peak time; within a third of its width a wave is linear
_BEYOND = 3  # widths of a wave, past the first and the last peak, at which it no longer shows
_TIMED, _TIMING_SHAPES = 48, 4  # the curves and shapes from which the law of timing is learned
_EM_STEPS = 10
_TIE_BREAK = 1e-4  # of a typical peak: far above rounding, and below any real difference
_SURPRISE = 0.02  # the probability of a peak at any time at all
# What is assumed before any curve is seen, each worth one curve: the standard deviations of the log
# size, the log width and the residual, and the share of that which is white noise.
_SIZE, _WIDTH, _RESIDUAL, _WHITE = 0.3, 0.15, 0.1, 0.05
_FEW_CASES = 3  # the log of a Poisson count plus so many has a standard deviation under 0.3
_LEAST_FLOOR = 1e-3  # of a typical peak; a lower foot may be shaped by its seed


@dataclass(frozen=True)
class Training:
    """Curves, (curves, times, channels), with the features of their first channel.

    Curves of one `team` are alike for reasons that a new curve does not share.
    """

    values: Floats
    known: Mask
    features: Features
    weights: Floats
    teams: Ints

    def __getitem__(self, rows: Ints) -> "Training":
        return Training(*(field[rows] for field in vars(self).values()))

    @property
    def peak_seen(self) -> Mask:
        """Which curves show their peak."""
        return self.features.peak_seen(self.features.usual_time(self.weights))

    @property
    def sources(self) -> Ints:
        """What is left out together to test the model: a team or, if all are of one, a curve."""
        return self.teams if len(set(self.teams)) > 1 else np.arange(len(self.teams))

    def sample(self, weights: Floats, size: int) -> "Training":
        """Return up to `size` curves of all heights, each with the weight that it stands for."""
        features, n_times = self.features, self.known.shape[1]
        # Curves of one height are told apart by their other values, and by which are known.
        probe = np.sqrt(np.arange(1, n_times + 1) / n_times) / n_times
        details = (self.values[..., 0] + np.pi * self.known) @ probe
        marks = features.wave_value + _TIE_BREAK * details
        rows, shares = representatives(marks, weights, size, pooled=True)
        return replace(self[rows], weights=shares)


def learn(curves: Training, n_shapes: int, kernel: Kernel) -> Model:
    """Estimate the model. Its shapes are up to `n_shapes` of the curves, chiefly complete ones."""
    seen = curves.weights * curves.peak_seen
    completeness = curves.known.mean(axis=1) * (curves.weights > 0)
    # Without a peak, only the longest curves tell how high a wave gets at least.
    eligible = seen if seen.any() else curves.weights * (completeness == completeness.max())
    chosen = curves.sample(eligible * completeness**4, n_shapes)
    shapes = Shapes.of(chosen.values, chosen.known, chosen.features, chosen.weights)
    times, width = curves.features.wave_time, chosen.features.usual_width(chosen.weights)
    first, last = (weighted_quantile(times, curves.weights, share) for share in (0.005, 0.995))
    model = from_shapes(shapes, width, first, last, _least_floor(curves))
    if len(shapes) > 1:
        model = _with_residuals(model, chosen, kernel)
        model = _with_shapes(model, _completed(model, chosen))
    return replace(model, timing=_timing(model, curves.sample(curves.weights, _TIMED)))


def from_shapes(
    shapes: Shapes, width: float, first: float, last: float, least_floor: float = _LEAST_FLOOR
) -> Model:
    """Return the model that the shapes alone tell, for peaks from about `first` to `last`."""
    first, last = first - _BEYOND * width, last + _BEYOND * width
    step = max(width / _CELLS_IN_WIDTH, (last - first) / _MOST_CELLS)
    anchor = float(shapes.weights @ shapes.peak_time)
    peak_times = anchor + step * np.arange(
        np.floor((first - anchor) / step), (last - anchor) / step + 1
    )
    model = Model(
        shapes=shapes,
        width=width,
        peak_times=peak_times,
        timing=np.ones(len(peak_times)),
        speed_step=float(np.sqrt(_variance(np.log(shapes.width), shapes.weights, _WIDTH))),
        size=_size_law(shapes, 0.0),
        process=Process(_RESIDUAL**2, width, _WHITE),
        least_floor=least_floor,
    )
    return _with_shapes(model, shapes)


def _with_shapes(model: Model, shapes: Shapes) -> Model:
    """Return the model with other shapes, and with their timing and sizes."""
    counts = _counts(model.peak_times, shapes.peak_time, shapes.weights)
    size = _size_law(shapes, model.size.kept)
    return replace(model, shapes=shapes, timing=_density(counts, len(shapes)), size=size)


def _least_floor(curves: Training) -> float:
    """Return the value of a few cases, whatever the unit.

    The variance of a count is its mean, so one case is a curve's noise² over its height. Where
    the noise is more than that of counting, the smallest curves tell it best.
    """
    features = curves.features
    weights = curves.weights * (features.wave_value > 0)
    one_case = features.noise**2 / np.maximum(features.wave_value, 1e-300)
    low = weighted_quantile(one_case, weights, 0.1) if weights.any() else 0.0
    return max(_FEW_CASES * low, _LEAST_FLOOR)


def _variance(values: Floats, weights: Floats, assumed: float) -> float:
    """Return the variance of a new value, with an `assumed` standard deviation worth one value."""
    n = 1 / (weights @ weights)
    squares = n * weights @ (values - weights @ values) ** 2
    return float((squares * (1 + 1 / n) + assumed**2) / n)


def _size_law(shapes: Shapes, kept: float) -> SizeLaw:
    """Regress the shapes' log heights on their log widths, so that size follows speed.

    A component keeps the share `kept` of its shape's own departure from that line. The rest is
    drawn anew, so that the variance stays (Liu and West, 2001).
    """
    weights = shapes.weights
    heights, widths = (x - weights @ x for x in np.log([shapes.height, shapes.width]))
    slope = weights @ (heights * widths) / _variance(widths, weights, 2 * _WIDTH)
    departures = heights - slope * widths
    variance = (1 - kept**2) * _variance(departures, weights, _SIZE)
    return SizeLaw((kept - 1) * departures, float(-slope), variance, kept)


def _with_residuals(model: Model, curves: Training, kernel: Kernel) -> Model:
    """Learn from how well each shape's curve is fitted by the others, or by the other teams'.

    That gives the process of the residuals, and how far curves of like shape are of like size.
    """
    teams = curves.sources
    groups, donors = [], np.zeros(len(teams), dtype=int)
    for rows, seen in model.patterns(curves.values, curves.known):
        for block, scores, search in model.likelihoods(seen):
            own = teams[rows[block], None] == teams[model.grid.shape]
            best = np.where(own, -np.inf, scores.round(6)).argmax(axis=1, keepdims=True)
            part = seen.take(block)
            found, _, _ = model.refined(part, search.start(best, part.floor), within_cell=False)
            groups.append(model.residuals(part, found, curves.weights[rows[block]]))
            donors[rows[block]] = found.shape[:, 0]
    departures, weights = -model.size.means, curves.weights
    kept = weights @ (departures * departures[donors]) / model.size.variance
    size = _size_law(model.shapes, float(np.clip(kept, 0, 1)))
    return replace(model, process=Process.estimated(groups, model.width, kernel), size=size)


def _completed(model: Model, curves: Training) -> Shapes:
    """Return the shapes with their unobserved parts filled in from the more complete shapes.

    The most complete ones keep their own extension. Then their number doubles in each round.
    """
    shapes, n_times = model.shapes, curves.known.shape[1]
    lacking = 1 - curves.known.mean(axis=1)
    order = np.argsort(lacking.round(6), kind="stable")
    nearest = np.rint(shapes.t).astype(int)
    values, done = shapes.values.copy(), np.sum(lacking <= lacking.min() + 1e-9)
    while done < len(order):
        donors, rows = order[:done], order[done : 2 * done]
        known = _with_shapes(model, shapes.with_values(values)[donors])
        for fit in known.fits(curves.values[rows], curves.known[rows]):
            these = rows[fit.rows]
            filled = np.dstack([known.expected(fit, shapes.t, c) for c in range(values.shape[2])])
            observed = curves.known[these][:, nearest.clip(0, n_times - 1)]
            values[these] = np.where(observed[..., None], values[these], filled)
        done *= 2
    return shapes.with_values(values)


def _timing(model: Model, curves: Training) -> Floats:
    """Estimate the law of the peak times by EM with smoothing (Silverman and others, 1990).

    A curve that shows its peak counts at that time. Any other is shared out by its likelihood, so
    that the law is not that of the early curves alone.
    """
    seen, times = curves.peak_seen & curves.known.all(axis=1), model.peak_times
    counted = _counts(times, curves.features.wave_time[seen], curves.weights[seen])
    timing, others = model.timing, curves[np.flatnonzero(~seen)]
    every = max(len(model.shapes) // _TIMING_SHAPES, 1)
    model = _with_shapes(model, model.shapes[np.arange(every // 2, len(model.shapes), every)])
    likelihoods = np.empty((len(others.weights), len(times)))
    for rows, part in model.patterns(others.values, others.known):
        for block, scores, _ in model.likelihoods(part):
            relative = np.exp(scores - scores.max(axis=1, keepdims=True))
            likelihoods[rows[block]] = relative.reshape(len(scores), len(times), -1).sum(axis=2)
    for _ in range(_EM_STEPS if len(likelihoods) else 1):
        shared = timing * (others.weights / (likelihoods @ timing) @ likelihoods)
        timing = _density(counted + shared, len(seen))
    return timing


def _counts(grid: Floats, times: Floats, weights: Floats) -> Floats:
    """Share each weight out between the two points of an even grid that are beside its time."""
    return weights @ np.maximum(1 - np.abs(times[:, None] - grid) / (grid[1] - grid[0]), 0)


def _density(counts: Floats, n: int) -> Floats:
    """Smooth the counts of n curves with Silverman's (1986) bandwidth, and make none impossible."""
    places, shares = np.arange(len(counts)), counts / max(counts.sum(), 1e-300)
    spread = np.sqrt(shares @ (places - shares @ places) ** 2)
    smooth = np.maximum(smoothed(shares[None], max(1.06 * spread * n**-0.2, 1))[0], 0)
    return (1 - _SURPRISE) * smooth + _SURPRISE / len(counts)
