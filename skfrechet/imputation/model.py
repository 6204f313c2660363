"""The model, and what it says of a curve given its observed samples.

A curve y is a *component*, that is a shape g at some peak time τ, speed v and size a, plus a
residual r that follows a Gaussian process::

    log(y(t) + c) = log(a g(v (t − τ)) + c) + r(t).

The components lie on a coarse grid. Around a grid point the right side is linear in τ, log v and
log a, so these are integrated out in closed form, by Woodbury's identity.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.features.waves import PROMINENCE, highest, valley_depths
from skfrechet.imputation.process import DEGREES, Bins, Process, Residuals, by_pattern
from skfrechet.imputation.shapes import Shapes
from skfrechet.splines.interpolation import blocks

# c is this share of a curve's highest observed value, so that curves of any size are alike to the
# model. But it is no less than the model's `least_floor`.
_FLOOR = 0.1
_STRAY = 0.3  # the standard deviation of log(y + c) for a few Poisson cases, where c is least
_SPEEDS, _SPEED_SHARES = np.array([-1.0, 0, 1]), np.array([0.25, 0.5, 0.25])  # in steps of the grid
_SIZE_CELL = 0.3  # how far log a may lie from the ratio of the highest values, in the coarse search
_GRID_VARIANCE = 0.5  # of whitened residuals: more than the linear model misses within a cell
_AVERAGED = 3  # shapes at one timing, so that the quirks of each average out
_NEWTON_STEPS = 3


class SizeLaw(NamedTuple):
    """The log size of a component follows Student's law around ``means[shape] + slope · log v``."""

    means: Floats
    slope: float
    variance: float
    kept: float  # the share of a shape's own departure from the line that its mean keeps


class Components(NamedTuple):
    """A shape for each, and its `parameters` on a last axis: τ, log v and log a."""

    shape: Ints
    parameters: Floats

    def take(self, rows: Ints | slice) -> "Components":
        """Return some of them."""
        return Components(self.shape[rows], self.parameters[rows])


class Observations(NamedTuple):
    """Curves of one pattern: their `means` in the bins, (curves, bins, channels), and their c."""

    bins: Bins
    whitener: Floats
    means: Floats
    floor: Floats

    def logs(self, channel: int = 0) -> Floats:
        """Return log(y + c), of shape (curves, 1, bins)."""
        return np.log(self.means[:, None, :, channel] + self.floor[:, None, None])

    def take(self, rows: slice) -> "Observations":
        """Return some of the curves."""
        return self._replace(means=self.means[rows], floor=self.floor[rows])


class Fit(NamedTuple):
    """The most probable components of the curves `rows`, and their shares: (curves, a few)."""

    rows: Ints
    seen: Observations
    components: Components
    shares: Floats


@dataclass(frozen=True)
class Model:
    """The shapes, and the laws of timing, speed, size and residual. `width` is a typical wave's.

    A peak comes at the even `peak_times` with the probabilities `timing`. The log speed has the
    standard deviation `speed_step`, which is also the step of its grid. With c at least
    `least_floor`, a few stray cases tell nothing.
    """

    shapes: Shapes
    width: float
    peak_times: Floats
    timing: Floats
    speed_step: float
    size: SizeLaw
    process: Process
    least_floor: float

    def delayed(self, samples: float) -> "Model":
        """Return the same model for a grid that begins so many samples earlier."""
        return replace(self, peak_times=self.peak_times + samples)

    def floor(self, values: Floats) -> Floats:
        """Return the c of curves, whose times are on the last axis."""
        return np.maximum(_FLOOR * values.max(axis=-1), self.least_floor)

    def stray_variance(self, seen: Observations) -> Floats:
        """Return what stray cases add to each curve's s², as a column: much if it is faint."""
        return (_STRAY * self.least_floor / seen.floor[:, None]) ** 2

    def patterns(self, values: Floats, known: Mask) -> Iterator[tuple[Ints, Observations]]:
        """Yield the rows of curves, (curves, times, channels), that share their bins."""
        for rows, bins in by_pattern(known, self.width):
            means = bins.means(values[rows])
            floor = self.floor(means[..., 0])
            yield rows, Observations(bins, self.process.whitener(bins), means, floor)

    def likelihoods(self, seen: Observations) -> Iterator[tuple[slice, Floats, "_Search"]]:
        """Yield blocks of curves, with their log likelihoods for the components of the `grid`.

        These include the priors of all but the timing.
        """
        search = _Search.of(self, seen)
        for block in blocks(len(seen.means), len(search.offset)):
            yield block, search.log_likelihoods(seen.take(block)), search

    def fits(self, values: Floats, known: Mask) -> list[Fit]:
        """Return the components at each curve's most probable timing.

        A mean over all timings would flatten the peak.
        """
        found = []
        for rows, seen in self.patterns(values, known):
            parts = []
            for block, scores, search in self.likelihoods(seen):
                scores = scores.reshape(len(scores), len(self.peak_times), -1)
                relative = np.exp(scores - scores.max(axis=(1, 2), keepdims=True))
                time = highest(relative.sum(axis=2) * self.timing)
                at_time = scores[np.arange(len(time)), time].round(6)
                by_shape = at_time.reshape(len(time), -1, len(_SPEEDS))
                shapes = np.argsort(-by_shape.max(axis=2), axis=1, kind="stable")[:, :_AVERAGED]
                speeds = np.take_along_axis(by_shape.argmax(axis=2), shapes, axis=1)
                best = len(_SPEEDS) * shapes + speeds
                parts.append(
                    search.start(time[:, None] * scores.shape[2] + best, seen.floor[block])
                )
            start = Components(*map(np.concatenate, zip(*parts, strict=True)))
            components, scores, _ = self.refined(seen, start, within_cell=False)
            found.append(Fit(rows, seen, components, softmax(scores, axis=1)))
        return found

    def expected(self, fit: Fit, times: Floats, channel: int = 0) -> Floats:
        """Return the curves of a fit at any times: their components plus the expected residual."""
        seen, (shape, parameters) = fit.seen, fit.components
        if channel:
            parameters = self._sized_for(fit, channel)
        result = np.empty((len(shape), len(times)))
        for rows in blocks(len(shape), shape.shape[1] * len(times) // 2 + 1):
            part, floor = Components(shape[rows], parameters[rows]), seen.floor[rows, None]
            in_bins, at_times = (
                np.einsum("jk,jkt->jt", fit.shares[rows], self.values(part, t, channel)) + floor
                for t in (seen.bins.times, times)
            )
            residuals = seen.take(rows).logs(channel)[:, 0] - np.log(in_bins)
            # What stray cases explain of a residual does not last.
            residuals /= 1 + self.stray_variance(seen.take(rows)) / self.process.variance
            at_times *= np.exp(self.process.mean(seen.bins, seen.whitener, residuals, times))
            result[rows] = np.maximum(at_times - floor, 0)
        return result

    def span(self, fit: Fit) -> Floats:
        """Return when the waves of a fit's curves begin and when they are over: (2, curves)."""
        shape, parameters = fit.components
        ends = parameters[..., 0] + self.shapes.span[:, shape] / np.exp(parameters[..., 1])
        return np.sum(fit.shares * ends, axis=2)

    def sample(self, values: Floats, known: Mask, size: int, rng: np.random.Generator) -> Floats:
        """Return random whole curves, (size, times, channels), for one that is `known` in part."""
        ((_, seen),) = self.patterns(values[None], known[None])
        ((_, scores, search),) = self.likelihoods(seen)
        priors = np.repeat(np.log(self.timing), scores.shape[1] // len(self.timing))
        drawn = rng.choice(len(priors), size, p=softmax(scores[0] + priors))
        distinct, which = np.unique(drawn, return_inverse=True)
        start = search.start(distinct[None], seen.floor)
        (shape, parameters), _, precision = self.refined(seen, start, within_cell=True)
        roots = np.linalg.cholesky(np.linalg.inv(precision[0]))[which]
        moves = (roots @ rng.standard_normal((size, 3, 1)))[..., 0]
        components = Components(shape[:, which], parameters[:, which] + moves)

        times, floor, channels = np.arange(float(len(known))), seen.floor[0], []
        state = rng.integers(2**63)
        for channel in range(values.shape[1]):
            if channel:
                fit = Fit(which, seen, components, np.ones(1))
                components = Components(components.shape, self._sized_for(fit, channel))
            in_bins, at_times = (
                self.values(components, t, channel)[0] + floor for t in (seen.bins.times, times)
            )
            residuals = seen.logs(channel)[0] - np.log(in_bins)
            # All channels get the same random numbers, as they belong to one epidemic.
            residuals = self.process.draw(
                seen.bins, residuals, len(times), np.random.default_rng(state)
            )
            channels.append(np.maximum(at_times * np.exp(residuals) - floor, 0))
        return np.dstack(channels)

    def values(self, components: Components, times: Floats, channel: int = 0) -> Floats:
        """Return a g(v (t − τ)), with the times on a further axis."""
        time, log_speed, log_size = np.moveaxis(components.parameters[..., None], -2, 0)
        values, _ = self.shapes.at(components.shape, np.exp(log_speed) * (times - time), channel)
        return np.exp(log_size) * values

    def residuals(self, seen: Observations, components: Components, weights: Floats) -> Residuals:
        """Return what one component for each curve leaves, and how its parameters change that."""
        logs, directions = self._linearised(components, seen.bins.times, seen.floor[:, None, None])
        return Residuals(seen.bins, (seen.logs() - logs)[:, 0], directions[:, 0].mT, weights)

    def refined(
        self, seen: Observations, start: Components, *, within_cell: bool
    ) -> tuple[Components, Floats, Floats]:
        """Move components, (curves, any), to their posterior modes by Gauss–Newton steps.

        Return them with their log posteriors and the precision matrices of their parameters. A
        component that is drawn stays `within_cell` of the grid. Any other may leave it, as the
        grid is no knowledge of the curve.
        """
        parts = [
            self._refined(seen.take(rows), start.take(rows), within_cell)
            for rows in blocks(len(start.shape), 3 * start.shape.shape[1] * len(seen.whitener))
        ]
        parameters, scores, precision = map(np.concatenate, zip(*parts, strict=True))
        return Components(start.shape, parameters), scores, precision

    def _refined(
        self, seen: Observations, start: Components, within_cell: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Minimise |r|² / s² + |d|² over θ = (τ, log v, log a), by reweighted least squares.

        r(θ) is the whitened residual, with the derivatives −D, and d = targets − θ A holds the
        departures from the three priors. A step solves (D Dᵀ / s² + A W Aᵀ) Δθ = D r / s² + A W d.
        Student's tails set s² by r, and the size's weight in W by its departure.
        """
        shape, parameters, n_bins = start.shape, start.parameters.copy(), len(seen.whitener)
        design, targets = self._priors(start, within_cell)
        logs, floor, stray = seen.logs(), seen.floor[:, None, None], self.stray_variance(seen)
        longest = np.append(2 * self.cell[:2], 1)  # beyond a cell the linear model says nothing
        for steps_left in reversed(range(_NEWTON_STEPS + 1)):
            current = Components(shape, parameters)
            fitted, directions = self._linearised(current, seen.bins.times, floor)
            residuals, directions = (_times(x, seen.whitener) for x in (logs - fitted, directions))
            squares, departures = np.vecdot(residuals, residuals), targets - parameters @ design
            variance = self.process.own_variance(squares, n_bins, stray)[..., None]
            weights = np.ones(departures.shape)
            weights[..., 2] = (DEGREES + 1) / (DEGREES + departures[..., 2] ** 2)
            precision = directions @ directions.mT / variance[..., None]
            precision += (design * weights[..., None, :]) @ design.T
            if steps_left:
                gradient = np.vecdot(directions, residuals[..., None, :]) / variance
                gradient += (weights * departures) @ design.T
                step = np.linalg.solve(precision, gradient[..., None])[..., 0]
                excess = np.abs(step / longest).max(axis=-1, keepdims=True)
                parameters += step / np.maximum(excess, 1)
        priors = _log_student(departures[..., 2] ** 2) - (departures[..., :2] ** 2).sum(axis=2) / 2
        scores = self.process.log_likelihood(squares, n_bins, stray) + priors
        return parameters, scores + np.log(self.shapes.weights[shape]), precision

    def _priors(self, start: Components, within_cell: bool) -> tuple[Floats, Floats]:
        """Return A and the targets, in standard deviations, of τ, log v and log a − slope · log v.

        Time and speed keep to their cell, or else to the law of the speeds and two steps of time.
        """
        widths = self.cell[:2] * (1 if within_cell else np.array([4, 2]))
        spreads = np.append(widths, np.sqrt(self.size.variance))
        time, log_speed = start.parameters[..., 0], start.parameters[..., 1] * within_cell
        design = np.array([[1, 0, 0], [0, 1, -self.size.slope], [0, 0, 1]])
        targets = np.dstack([time, log_speed, self.size.means[start.shape]])
        return design / spreads, targets / spreads

    @cached_property
    def cell(self) -> Floats:
        """The standard deviations of τ, log v and log a around a point of the grid."""
        return np.array(
            [(self.peak_times[1] - self.peak_times[0]) / 2, self.speed_step / 2, _SIZE_CELL]
        )

    @cached_property
    def grid_variance(self) -> float:
        """What the coarse search adds to s², as far as the shapes have several waves.

        One wave of a curve then matches each of theirs. The priors must decide between those, and
        not which of them happens to lie nearest to a point of the grid.
        """
        series = self.shapes.values[..., 0]
        several = valley_depths(series).max(axis=1) > PROMINENCE * np.ptp(series, axis=1)
        return max(_GRID_VARIANCE * float(self.shapes.weights @ several) - self.process.variance, 0)

    @cached_property
    def grid(self) -> Components:
        """All components, of size 1, in the order of (peak times, shapes, speeds)."""
        axes = self.peak_times, np.arange(len(self.shapes)), self.speed_step * _SPEEDS
        time, shape, log_speed = (x.ravel() for x in np.meshgrid(*axes, indexing="ij"))
        return Components(shape, np.column_stack([time, log_speed, np.zeros(len(time))]))

    def _linearised(
        self, components: Components, times: Floats, floor: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return log(a g + c), and on the axis before the times its derivatives by the parameters.

        By default each component has the c of a curve that equals it.
        """
        time, log_speed, log_size = np.moveaxis(components.parameters[..., None], -2, 0)
        speed, size = np.exp(log_speed), np.exp(log_size)
        since_peak = speed * (times - time)
        values, slopes = self.shapes.at(components.shape, since_peak)
        values *= size
        total = values + (self.floor(values)[..., None] if floor is None else floor)
        slopes *= size / total
        return np.log(total), np.stack([-speed * slopes, since_peak * slopes, values / total], -2)

    def _sized_for(self, fit: Fit, channel: int) -> Floats:
        """Return the parameters with the size of another channel, as far as it tells one."""
        theirs = self.values(fit.components, fit.seen.bins.times, channel)
        own, prior = fit.seen.means[:, None, :, channel], fit.seen.floor[:, None] ** 2
        factor = (np.vecdot(own, theirs) + prior) / (np.vecdot(theirs, theirs) + prior)
        return fit.components.parameters + np.log(factor)[..., None] * [0, 0, 1]


@dataclass(frozen=True)
class _Search:
    """The grid of components in the bins of one pattern, ready for any number of curves.

    Each curve and each component is divided by its own c, which takes out the size. With z
    and g their whitened logarithms, D the whitened derivatives and Λ the precision within a cell,
    what is left of the squared residual is::

        |z − g|² − |U (z − g)|²,    where  UᵀU = Dᵀ (D Dᵀ + s²Λ)⁻¹ D.

    So g and the three rows of U, which make up `projections`, are all that a curve has to meet.
    `centres` are their products with g, and `offset` is what no curve changes of a log likelihood.
    """

    model: Model
    projections: Floats
    centres: Floats
    highest_values: Floats
    log_floors: Floats
    size_variances: Floats
    offset: Floats

    @classmethod
    def of(cls, model: Model, seen: Observations) -> "_Search":
        """Prepare the components."""
        grid, times = model.grid, seen.bins.times
        logs, directions = model._linearised(grid, times)
        rows, top = np.arange(len(logs)), logs.argmax(axis=1)
        highest_values = np.exp(logs[rows, top]) * directions[rows, 2, top]  # (g + c) · g / (g + c)
        log_floors = np.log(model.floor(highest_values[:, None]))
        # Within a cell, the highest value changes with the time and the speed.
        in_cell = np.sum((directions[rows, :2, top] * model.cell[:2]) ** 2, axis=1)
        size_variances = model.size.variance + in_cell

        white = _times(logs - log_floors[:, None], seen.whitener)
        directions = _times(directions, seen.whitener) * model.cell[:, None]
        rows_of_u, log_volume = _orthonormalised(directions, np.sqrt(model.process.variance))
        projections = np.concatenate([white[None], rows_of_u])
        priors = np.outer(model.shapes.weights, _SPEED_SHARES).ravel()
        offset = np.tile(np.log(priors), len(model.peak_times)) - log_volume
        offset -= np.log(size_variances) / 2
        centres = np.vecdot(projections, white)
        return cls(model, projections, centres, highest_values, log_floors, size_variances, offset)

    def log_likelihoods(self, seen: Observations) -> Floats:
        """Return that of each curve and component, with the priors of shape, speed and size."""
        model, log_floors = self.model, np.log(seen.floor)[:, None]
        white = (seen.logs()[:, 0] - log_floors) @ seen.whitener
        squares = (
            np.vecdot(white, white)[:, None] + self.centres[0] - 2 * white @ self.projections[0].T
        )
        for projection, centre in zip(self.projections[1:], self.centres[1:], strict=True):
            along = white @ projection.T - centre
            squares -= along * along
        departures = log_floors - self._usual_log_floors
        stray = model.stray_variance(seen) + model.grid_variance
        scores = model.process.log_likelihood(np.maximum(squares, 0), len(seen.whitener), stray)
        return scores + self.offset + _log_student(departures * departures / self.size_variances)

    def start(self, chosen: Ints, floor: Floats) -> Components:
        """Return components, (curves, any), at the size of the curves with that c."""
        shape, parameters = self.model.grid.take(chosen)
        parameters[..., 2] = np.log(floor)[:, None] - self.log_floors[chosen]
        return Components(shape, parameters)

    @cached_property
    def _usual_log_floors(self) -> Floats:
        """The log c of a curve that is each component, at its expected size."""
        (shape, parameters), size = self.model.grid, self.model.size
        change = size.means[shape] + size.slope * parameters[:, 1]
        return np.log(self.model.floor((self.highest_values * np.exp(change))[:, None]))


def _orthonormalised(directions: Floats, ridge: float) -> tuple[Floats, Floats]:
    """Return U, (3, components, bins), and log det(D Dᵀ + ridge²) / 2, for D in units of a cell.

    Gram–Schmidt on the rows of [D, ridge · identity] leaves U in the place of D.
    """
    identities = np.tile(ridge * np.eye(3), (len(directions), 1, 1))
    rows = np.moveaxis(np.concatenate([directions, identities], axis=2), 1, 0).copy()
    log_volume = np.zeros(len(directions))
    for k, row in enumerate(rows):
        length = np.sqrt(np.vecdot(row, row))
        row /= length[:, None]
        log_volume += np.log(length)
        for later in rows[k + 1 :]:
            later -= np.vecdot(row, later)[:, None] * row
    return rows[..., :-3], log_volume


def _log_student(squares: Floats) -> Floats:
    """Return Student's log density at standardised values with these squares, less a constant."""
    return -(DEGREES + 1) / 2 * np.log1p(squares / DEGREES)


def _times(stack: Floats, matrix: Floats) -> Floats:
    """Return ``stack @ matrix`` by one large product, which is far faster than many small ones."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(stack.shape)
