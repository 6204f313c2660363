"""The container of curves that flows between the steps of a pipeline.

A step changes the curves, but later ones still need what it was given. So the container remembers
these stages. Until a step makes them differ, they are one and the same array.

============= ================================= ================================================
Stage         What it holds                     Who needs it
============= ================================= ================================================
`_given`      The samples as they came          Scores, the spread of the inputs, and figures
`_adjusted`   Those, scaled and warped          Features, as a projection would hide the noise
`_projected`  Those, smoothed onto B-splines    The solvers, which do their own shifting
`_imputed`    Those, with unobserved parts      `values`, since a shift brings in times from
              filled in, on a longer grid       beyond the window. Only a shifting step sets it.
============= ================================= ================================================

Shifts are kept as numbers, and applied when `values` is read. A later step can then revise them
without interpolating twice.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skfrechet._typing import Floats, Mask
from skfrechet.messages import listed
from skfrechet.splines.interpolation import interpolate
from skfrechet.trajectories import fields, gaps, validation
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.fields import read_only

_PER_CURVE = ("shifts", "ids", "groups", "weights", "population")


class _Stage(NamedTuple):
    """Values, (curves, times, channels), and which of them were observed, unless all were."""

    t: Floats
    values: Floats
    mask: Mask | None

    @property
    def observed(self) -> Mask:
        """Which values were observed: (curves, times)."""
        return np.broadcast_to(True, self.values.shape[:2]) if self.mask is None else self.mask

    def take(self, rows: Any) -> "_Stage":
        """Return some of the curves."""
        mask = None if self.mask is None else read_only(self.mask[rows])
        return _Stage(self.t, read_only(self.values[rows]), mask)


class Trajectories:
    """Curves on one time grid, with what is known about them.

    Indexing selects curves, so scikit-learn can split a `Trajectories` for cross-validation.

    Parameters
    ----------
    values : array-like of shape (curves, times) or (curves, times, channels)
        The samples. An array of floats is not copied, and never written to. NaN, masked entries
        and the missing ends of a list of curves of different lengths count as not observed.
    t : array-like of shape (times,)
        Increasing times, evenly spaced or not.
    channels : sequence of str, default=None
        Names of the channels. By default one is ``"value"``, two are E and I, and four are S, E,
        I and R.
    ids : array-like of shape (curves,), default=None
        Names of the curves, by default 0, 1, 2, ….
    groups : array-like of shape (curves,), default=None
        The team or model behind each curve.
    weights : array-like of shape (curves,), default=None
        Used whenever ``sample_weight`` is not given.
    population : float or array-like of shape (curves,), default=None
        Curves of different populations are compared as shares.
    start : date-like, default=None
        The date of time 0.
    unit : {"hour", "day", "week", "month", "year"}, default=None
        The unit of `t`. With a `start` or a `season` it defaults to days.
    observed : array-like of shape (curves, times), default=None
        False for samples that were not observed, even though they hold a number.
    season : str, default=None
        In place of a `start`, the week or the day of the year that time 0 stands for in every
        year, such as ``"MMWR W40"`` or ``"10-01"``.

    Attributes
    ----------
    shifts : ndarray of shape (curves,)
        The shifts applied so far. A positive one means that the curve was late.
    shift_limit : float
        How far those shifts were allowed to go.
    n_basis : int or None
        The number of B-splines that the curves were projected onto, if they were.
    adjustments : dict
        How the curves were scaled and aligned so far, such as ``{"scale": "peak"}``.
    labels : dict
        What the rows that they were read from had in common, such as ``{"location": "US"}``.

    Examples
    --------
    >>> from skfrechet import Trajectories
    >>> curves = Trajectories([[0, 5, 1], [1, 2, 6]], [0, 1, 2], ids=["north", "south"])
    >>> curves
    Trajectories(2 curves, 3 times from 0 to 2, channels: value)
    >>> curves[1].to_frame()
          id  time  value
    0  south   0.0    1.0
    1  south   1.0    2.0
    2  south   2.0    6.0
    """

    _flat = False  # whether NumPy sees one series as (curves, times), as metrics need

    def __init__(
        self,
        values: ArrayLike,
        t: ArrayLike,
        *,
        channels: Sequence[str] | None = None,
        ids: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        population: float | ArrayLike | None = None,
        start: Any = None,
        unit: str | None = None,
        observed: ArrayLike | None = None,
        season: str | None = None,
    ) -> None:
        samples = fields.check_values(values, np.size(t))
        n_curves, n_times, n_channels = samples.shape
        self.t = validation.check_grid(t)
        if len(self.t) != n_times:
            raise ValueError(
                f"t has {len(self.t)} times, but the curves have {n_times} (their shape is "
                f"{samples.shape}). Give a row for each curve, and a time for each column."
            )
        self.channels = fields.check_channels(channels, n_channels)
        self.ids = np.arange(n_curves) if ids is None else fields.check_labels(ids, n_curves, "ids")
        self._given = _Stage(self.t, *fields.fill_gaps(self.t, samples, observed, self.ids))
        self._adjusted = self._projected = self._given
        self._imputed: _Stage | None = None
        self.groups = None if groups is None else fields.check_labels(groups, n_curves, "groups")
        self.weights = (
            None if weights is None else validation.check_weights(weights, n_curves, "weights")
        )
        self.population = (
            None if population is None else fields.check_population(population, n_curves)
        )
        self.start, self.unit, self.season = fields.check_calendar(start, unit, season)
        self.shifts: Floats = np.zeros(n_curves)
        self.shift_limit = np.inf
        self.n_basis: int | None = None
        self.adjustments: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self._values: Floats | None = None  # a cache

    @property
    def values(self) -> Floats:
        """The curves as they stand, projected and shifted: (curves, times, channels)."""
        if not self.shifts.any() and self._imputed is None:
            return self.unshifted
        if self._values is None:
            source = self._imputed or self._projected
            shifted = interpolate(source.t, source.values, self.t + self.shifts[:, None])
            self._values = read_only(shifted)
        return self._values

    @property
    def samples(self) -> Floats:
        """The original samples, before any scaling, warp, projection or shift."""
        return self._given.values

    @property
    def observed(self) -> Mask:
        """Which of the original `samples` were observed: (curves, times).

        The others hold a number too: a gap is interpolated, and a missing end keeps the nearest
        value.
        """
        return self._given.observed

    @property
    def observed_values(self) -> Mask:
        """Which of the `values` rest on observed samples, as these move with the shifts."""
        source = self._imputed or self._projected
        if source.observed.all():
            return np.broadcast_to(True, self.shape[:2])
        times = np.clip(self.t + self.shifts[:, None], source.t[0], source.t[-1])
        return gaps.observed_at(source.t, source.observed, times)

    @property
    def unshifted(self) -> Floats:
        """The curves as they stand, but for their shifts: (curves, times, channels)."""
        return self._projected.values

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of curves, times and channels."""
        return self.samples.shape

    @property
    def dtype(self) -> np.dtype:
        """The type of the values, always float64."""
        return self.samples.dtype

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The dates of `t`, or None without a `start`."""
        return TimeAxis.of(self).dates(self.t)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values[..., 0] if self._flat else self.values, dtype=dtype, copy=copy)

    def __getitem__(self, key: Any) -> "Trajectories":
        if isinstance(key, tuple):
            if not all(k is ... or (isinstance(k, slice) and k == slice(None)) for k in key[1:]):
                raise IndexError("Trajectories are indexed by curve. Index .values for the rest.")
            key = key[0]
        rows = key if isinstance(key, slice) else np.atleast_1d(np.arange(len(self))[key])
        labels = {name: getattr(self, name) for name in _PER_CURVE}
        selected: dict[str, Any] = {k: read_only(a[rows]) for k, a in labels.items() if np.ndim(a)}
        taken: dict[int, _Stage] = {}  # stages that are the same stay so, and are copied once
        for name in ("_given", "_adjusted", "_projected", "_imputed"):
            if (stage := getattr(self, name)) is not None:
                selected[name] = taken[id(stage)] = taken.get(id(stage)) or stage.take(rows)
        return self._replace(**selected)

    def __repr__(self) -> str:
        return (
            f"Trajectories({len(self)} curves, {len(self.t)} times from {self.t[0]:g} to "
            f"{self.t[-1]:g}, channels: {', '.join(self.channels)})"
        )

    def _repr_html_(self) -> str:
        first, last = (TimeAxis.of(self).name(time, self.t) for time in self.t[[0, -1]])
        facts = {
            "Curves": f"{len(self):,}: {listed(self.ids, 4)}",
            "Times": f"{len(self.t):,}, from {first} to {last}",
            "Channels": ", ".join(self.channels),
        }
        if self.groups is not None:
            facts["Groups"] = listed(pd.unique(self.groups), 4)
        if self.population is not None:
            ends = np.unique(self.population)
            facts["Population"] = " to ".join(f"{n:,.10g}" for n in (*ends[:1], *ends[1:][-1:]))
        if not self.observed.all():
            facts["Not observed"] = f"{(~self.observed).sum():,} of {self.observed.size:,} samples"
        rows = (f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in facts.items())
        return f"<table><caption>Trajectories</caption>{''.join(rows)}</table>"

    def __getstate__(self) -> dict[str, Any]:
        # The cache would change the hash that Pipeline(memory=...) looks a step up by.
        return self.__dict__ | {"_values": None}

    def _replace(self, **attributes: Any) -> "Trajectories":
        other = copy(self)
        other.__dict__.update(attributes)
        return other

    def as_sampled(self) -> "Trajectories":
        """Return the curves as they were given, with the work of all transformers undone."""
        return self._starting_from(self._given)._replace(adjustments={})

    def unsmoothed(self) -> "Trajectories":
        """Return the curves as scaled and warped, but not projected or shifted, as new samples."""
        return self._starting_from(self._adjusted)

    def with_weights(self, weights: Floats) -> "Trajectories":
        """Return the curves under other weights."""
        return self._replace(weights=validation.check_weights(weights, len(self), "weights"))

    def with_values(
        self, values: Floats, observed: Mask | None = None, **adjustments: str
    ) -> "Trajectories":
        """Return the curves scaled or warped into other `unshifted` values, on the same grid.

        They keep their original samples. `observed` is needed where the values have moved in time.
        `adjustments` name what was done, so that no warning advises it again.
        """
        mask = self._adjusted.mask if observed is None else read_only(observed)
        stage = _Stage(self.t, read_only(values), mask)
        done = self.adjustments | adjustments
        return self._replace(_adjusted=stage, _projected=stage, _imputed=None, adjustments=done)

    def with_projection(self, values: Floats, n_basis: int) -> "Trajectories":
        """Return the curves with their `unshifted` values projected onto `n_basis` B-splines."""
        stage = self._adjusted._replace(values=read_only(values))
        return self._replace(_projected=stage, _imputed=None, n_basis=n_basis)

    def with_shifts(
        self, shifts: Floats, limit: float, continued: "Trajectories | None" = None
    ) -> "Trajectories":
        """Return the curves under other total shifts, which were allowed up to `limit`.

        Their `values` are then read from the same curves as `continued`, if those are given.
        """
        imputed = None if continued is None else continued._projected
        return self._replace(shifts=shifts.copy(), shift_limit=limit, _imputed=imputed)

    def with_grid(self, t: Floats, values: Floats, observed: Mask) -> "Trajectories":
        """Return the same curves as new samples on another grid, under the shifts they had."""
        stage = _Stage(t, read_only(values), read_only(observed))
        return self._starting_from(stage)._replace(t=t, shifts=self.shifts)

    def _starting_from(self, stage: _Stage) -> "Trajectories":
        stages = dict.fromkeys(("_given", "_adjusted", "_projected"), stage)
        return self._replace(**stages, _imputed=None, shifts=np.zeros(len(self)), n_basis=None)

    def to_frame(self) -> pd.DataFrame:
        """Return a tidy table, with a row for each curve and time.

        Returns
        -------
        DataFrame
            The columns ``id`` and ``time``, one for each channel, and, where they are known,
            ``date``, ``group``, ``weight`` and ``population``. Its ``attrs`` hold the unit. A
            value that was not observed is NaN.
        """
        return fields.to_frame(self)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Trajectories":
        """Build curves from a table in the form of `to_frame`.

        For any other table, use `read_trajectories`.

        Parameters
        ----------
        frame : DataFrame
            The columns ``id`` and ``time``, optionally ``date``, ``group``, ``weight`` and
            ``population``. Every other column is a channel.

        Returns
        -------
        Trajectories
            The curves, in the order in which they first appear.
        """
        return cls(**fields.fields_of(frame))

    @classmethod
    def concat(cls, parts: Iterable["Trajectories"]) -> "Trajectories":
        """Join ensembles, on one grid and with the channels that they all have.

        Differing grids are interpolated at the finest median step over the union of the windows.
        Outside its own window a curve is not observed. The joined values count as the original
        samples.

        Parameters
        ----------
        parts : iterable of Trajectories
            Dates and units may differ: times follow the first part's. Either all or none have a
            population, and likewise dates.

        Returns
        -------
        Trajectories
            All the curves. Ids that clash get the number of their part in front, and a part
            without groups or weights counts as one group, with weights of 1.
        """
        parts = list(parts)
        if not parts or not all(isinstance(part, cls) for part in parts):
            raise ValueError("concat takes a list of one or more Trajectories.")
        return cls(**fields.joined_fields(parts))


def remade(curves: Trajectories, **changes: Any) -> Trajectories:
    """Return new curves with the samples and labels of others, but for some of the arguments."""
    kept = "t", "observed", "channels", "ids", "groups", "weights", "population"
    given = {name: getattr(curves, name) for name in kept} | TimeAxis.of(curves).keywords
    given["values"] = curves.samples
    return Trajectories(**given | changes)
