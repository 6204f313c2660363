"""A hub's whole round: a consensus for each task, and for each place contrasts and an outlook."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skfrechet._parallel import parallel_map
from skfrechet.comparison import Comparison, compare, contrast
from skfrechet.comparison.contrasts import IF_CORRELATED
from skfrechet.estimators.base import weights_of
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.forecaster import CurveForecaster, posterior_weights
from skfrechet.estimators.scaler import SizeScaler
from skfrechet.io.observations import observation_reader
from skfrechet.io.reading import read_groups
from skfrechet.io.rounds import Round
from skfrechet.messages import (
    FAILURES,
    Message,
    collected_warnings,
    listed,
    notes_about,
    prefixed,
    refusal,
)
from skfrechet.trajectories.calendar import TimeAxis, check_start
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import count_teams
from skfrechet.trajectories.validation import check_count
from skfrechet.uncertainty.outlook import Outlook

# The quantiles that scenario hubs ask for.
QUANTILES = (0.01, 0.025, *(np.arange(1, 20) / 20).tolist(), 0.975, 0.99)

_OUTPUT_COLUMNS = "output_type", "output_type_id", "value"
_FOLLOWED = {"scale": "peak", "center": "median", "cut_off": "hold"}  # advice that is taken unasked


@dataclass(frozen=True)
class Task:
    """One scenario of one place and target: its curves and their model, or why it has none."""

    labels: dict[str, str]
    curves: Trajectories | None
    error: Message | None = None
    model: Pipeline | None = None
    comparison: Comparison | None = None
    warnings: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class Place:
    """All scenarios of one place and target, which are fitted with the same `options`.

    `weights` has a row for each scenario and team, with the weight before and after the
    `observations`.
    """

    labels: dict[str, str]
    tasks: dict[str, Task]
    observations: Trajectories | None = None
    joint: bool = True
    options: dict[str, str] = field(default_factory=dict)
    contrasts: dict[str, pd.DataFrame] = field(default_factory=dict)
    outlook: Outlook | None = None
    weights: pd.DataFrame | None = None
    warnings: list[Message] = field(default_factory=list)

    @property
    def ensembles(self) -> dict[str, Trajectories]:
        """The curves of each scenario that has any."""
        return {name: task.curves for name, task in self.tasks.items() if task.curves is not None}


@dataclass(frozen=True, eq=False)
class RoundSummary:
    """What `summarise_round` returns: tables, with the hub's task ids as their first columns.

    Examples
    --------
    >>> import tempfile
    >>> from skfrechet import summarise_round
    >>> from skfrechet.datasets import write_examples
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hub = write_examples(folder) / "hub"
    ...     found = summarise_round(hub, where={"location": "south"}, observed=None)
    ...     found.consensus["output_type"].unique().tolist()
    ['median']
    """

    _round: Round = field(repr=False)
    _places: list[Place] = field(repr=False)
    _reference: str | None = field(default=None, repr=False)

    @property
    def models(self) -> dict[tuple[str, ...], Pipeline]:
        """The fitted pipeline of each task, by the values of its task ids."""
        return {tuple(t.labels.values()): t.model for t in self._tasks() if t.model is not None}

    @property
    def tasks(self) -> pd.DataFrame:
        """Each task's teams, peak, options and failed checks or error, the doubtful ones first."""
        rows = [_task_row(task, place) for place in self._places for task in place.tasks.values()]
        rows.sort(key=lambda row: (not row["error"], -len(row["checks"].split()), row["n_teams"]))
        return pd.DataFrame(rows)

    @property
    def consensus(self) -> pd.DataFrame:
        """Each consensus at the hub's horizons, as hubverse model output of the type ``median``."""
        parts = []
        for task in self._tasks():
            if task.model is not None and task.curves is not None:
                t, axis = task.curves.t, TimeAxis.of(task.curves)
                values = np.maximum(task.model[-1].predict(t)[:, 0], 0)
                parts.append(self._output(task.labels, axis, t, "median", np.nan, values))
        return self._joined(parts)

    @property
    def outlook(self) -> pd.DataFrame:
        """Quantiles after the last observation, as hubverse model output with no scenario."""
        parts = []
        for place in self._places:
            if (found := place.outlook) is not None:
                later = slice(found.now + 1, None)
                t, values = found.t[later], found.quantiles(QUANTILES)[:, later]
                labels = {name: place.labels.get(name) for name in self._round.columns}
                levels, times = np.repeat(QUANTILES, len(t)), np.tile(t, len(QUANTILES))
                parts.append(
                    self._output(labels, found.axis, times, "quantile", levels, values.ravel())
                )
        return self._joined(parts)

    @property
    def contrasts(self) -> pd.DataFrame:
        """The rows of `contrast` for each task against the reference scenario."""
        rows = [
            place.tasks[scenario].labels | row
            for place in self._places
            for scenario, table in place.contrasts.items()
            for row in table.reset_index().to_dict("records")
        ]
        return pd.DataFrame(rows, columns=None if rows else [*self._round.columns, "team"])

    @property
    def weights(self) -> pd.DataFrame:
        """The ``prior`` weight of each ``scenario`` and ``team``, and that given the observations.

        A scenario can match them for the wrong reasons, so this is no verdict on its assumptions.
        """
        tables = [(p.labels, p.weights) for p in self._places if p.weights is not None]
        return pd.DataFrame(
            [ids | row for ids, table in tables for row in table.to_dict("records")]
        )

    def _tasks(self) -> Iterator[Task]:
        return (task for place in self._places for task in place.tasks.values())

    def _output(
        self, labels: Mapping[str, Any], axis: TimeAxis, t: Any, kind: str, ids: Any, values: Any
    ) -> pd.DataFrame:
        times = {
            name: t if name.lower() == "horizon" else axis.dates(t) for name in self._round.times
        }
        own = dict(zip(_OUTPUT_COLUMNS, (kind, ids, values), strict=True))
        return pd.DataFrame({**labels, **(times or {"horizon": t}), **own})

    def _joined(self, parts: list[pd.DataFrame]) -> pd.DataFrame:
        columns = [*self._round.columns, *self._round.times, *_OUTPUT_COLUMNS]
        table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
        return self._round.typed(table)


def summarise_round(
    source: str | os.PathLike,
    *,
    where: Mapping[str, Any] | None = None,
    reference: str | None = None,
    observed: Any = "auto",
    as_of: Any = None,
    n_jobs: int | None = None,
    random_state: int = 0,
    **options: Any,
) -> RoundSummary:
    """Find the consensus of every task of a hub's round, its scenarios' effects, and outlooks.

    This is ``skfrechet hub``. Teams count equally. Where a check advises scaling by peak, centring
    on the median or holding the curves' ends, all scenarios of that place are fitted so. A task
    that fails is reported in the result, and the others are kept.

    Parameters
    ----------
    source : path
        The hub's folder.
    where : dict, default=None
        As in `read_trajectories`. It must leave one round.
    reference : str, default=None
        The scenario with which all others are contrasted. The start of its id is enough.
    observed : path, DataFrame, "auto" or None, default="auto"
        The observations. "auto" takes the hub's target data if it has any.
    as_of : date-like, default=None
        Use only what was known on that day, by the observations' versions where they have them.
    n_jobs : int, default=None
        The number of processes, as in joblib.
    random_state : int, default=0
        The seed of the outlooks.
    **options
        Further options of `read_trajectories`, for the model output.

    Returns
    -------
    RoundSummary
        The consensuses, contrasts, outlooks and weights.

    Examples
    --------
    >>> import tempfile
    >>> from skfrechet import summarise_round
    >>> from skfrechet.datasets import write_examples
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     hub = write_examples(folder) / "hub"
    ...     found = summarise_round(hub, reference="low", observed=None)
    >>> found.contrasts.set_index("team")["peak"].lt(0).all()
    np.True_
    """
    hub, seed = Round.of(source), check_count(random_state, "random_state", 0)
    places = _places(hub, read_groups(source, hub.columns, where=where, **options))
    reference = reference and _scenario_named(reference, places)
    own = isinstance(observed, str) and observed == "auto"
    if (observed := hub.target_data if own else observed) is not None:
        day = as_of and check_start(as_of, "as_of")
        places = _with_observations(places, observed, day, needed=not own)
    elif as_of is not None:
        cause = "A date says which observations count, and there are none."
        raise refusal("as_of", cause, "Give {observed}, or drop {as_of}.")
    work = partial(_analysed, reference=reference, seed=seed)
    n_jobs = n_jobs if len(places) > 1 else 1
    done = parallel_map(work, places, n_jobs=n_jobs, description="Fitting places")
    return RoundSummary(hub, done, reference)


def parts_of(summary: RoundSummary) -> tuple[Round, list[Place], str | None]:
    """Return all that a summary's tables are made of, with the reference scenario's whole id."""
    return summary._round, summary._places, summary._reference


def _places(hub: Round, groups: list[tuple[dict[str, str], Any]]) -> list[Place]:
    """Gather the scenarios of each place, and refuse several rounds."""
    for name in hub.round_columns:
        if len(rounds := sorted({labels[name] for labels, _ in groups})) > 1:
            cause = f"The hub has the rounds {listed(rounds)}."
            remedy = "Take one at a time, as with {where}."
            raise refusal("rounds", cause, remedy, where={name: rounds[-1]})
    if not any(isinstance(curves, Trajectories) for _, curves in groups):
        raise groups[0][1]
    scenario, places = hub.column("scenario"), dict[tuple[str, ...], Place]()
    for labels, curves in groups:
        own = {name: value for name, value in labels.items() if name != scenario}
        joint = hub.joint_over_scenarios(labels)
        place = places.setdefault(tuple(own.values()), Place(own, {}, joint=joint))
        failed = isinstance(curves, ValueError)
        task = Task(labels, None, Message.of(curves)) if failed else Task(labels, curves)
        place.tasks[labels.get(scenario or "", "")] = task
    return [places[key] for key in sorted(places)]


def _scenario_named(name: str, places: list[Place]) -> str:
    scenarios = sorted({scenario for place in places for scenario in place.tasks} - {""})
    found = [name] if name in scenarios else [s for s in scenarios if s.startswith(name)]
    if len(found) != 1:
        choice = f"Give one of {listed(scenarios)}." if scenarios else "The hub has no scenarios."
        raise ValueError(f"The reference {name!r} names no single scenario. {choice}")
    return found[0]


def _with_observations(
    places: list[Place], source: Any, as_of: pd.Timestamp | None, needed: bool
) -> list[Place]:
    """Give each place what was known of it, at the hub's own times."""
    seconds = [c.dates[1] for p in places for c in p.ensembles.values() if c.dates is not None]
    if as_of and seconds and as_of < min(seconds):
        raise ValueError(
            f"{as_of.date()} is before the round has two observations, from which an outlook "
            f"starts. Give {min(seconds).date()} or a later date."
        )
    read, found, faults = observation_reader(source), [], []
    versions = {"as_of": str(as_of.date())} if as_of else {}
    with notes_about(None), collected_warnings() as cautions:
        for place in places:
            try:
                for like in list(place.ensembles.values())[:1]:
                    seen = read(like, place.labels | versions)
                    place = replace(place, observations=_on_horizons(seen, like, as_of))
            except ValueError as error:
                faults.append(error)
            found.append(place)
    for caution in cautions:
        if caution.code != "cumulative":  # a wave that is cut in its rise looks like running totals
            warnings.warn(prefixed("In the observations: ", caution), stacklevel=3)
    if faults and needed and not any(place.observations for place in found):
        raise faults[0]
    if faults:
        about = (
            f"{len(faults):,} of {len(places):,} places and targets have no outlook. The first: "
        )
        warnings.warn(prefixed(about, faults[0]), stacklevel=3)
    return found


def _on_horizons(
    seen: Trajectories, like: Trajectories, as_of: pd.Timestamp | None
) -> Trajectories:
    axis = TimeAxis.of(like)
    t = axis.converted(seen.t, TimeAxis.of(seen))
    known = seen.observed[0]
    if as_of is not None and seen.dates is not None:
        known = known & (seen.dates <= as_of)
    series = pd.Series(seen.samples[0, known, 0], t[known])
    step = np.median(np.diff(like.t))
    values = series.reindex(like.t, method="nearest", tolerance=0.49 * step).to_numpy()
    if np.isfinite(values).sum() < 2:
        raise ValueError("Fewer than two observations lie within the round.")
    if np.median(np.diff(t)) < step / 2:
        raise ValueError("The observations are closer than the horizons. Add them up to that step.")
    return Trajectories(values[None], like.t, channels=like.channels, **axis.keywords)


def _analysed(place: Place, reference: str | None, seed: int) -> Place:
    """Do all the work on a place. It touches no file, so it can run on another machine."""
    tasks, options = _fitted_as_advised(place.tasks, {})
    if place.observations is not None:
        tasks = {name: _compared(task, place.observations) for name, task in tasks.items()}
    place, ensembles = replace(place, tasks=tasks, options=options), place.ensembles

    pair = place.joint or IF_CORRELATED
    if reference and reference not in ensembles:
        place.warnings.append(
            Message("", "There are no contrasts, as the reference has no curves.")
        )
    for name in [name for name in ensembles if name != reference and reference in ensembles]:
        with collected_warnings(place.warnings), _reported(f"{name} has no contrast. "):
            place.contrasts[name] = contrast(ensembles[name], ensembles[str(reference)], pair=pair)
    if place.observations is not None:
        with collected_warnings(place.warnings), _reported("There is no outlook. "):
            place = _with_outlook(place, place.observations, seed)
    return place


@contextmanager
def _reported(prefix: str) -> Iterator[None]:
    """Turn a failure into a warning, so that the rest of the work is kept."""
    try:
        yield
    except FAILURES as error:
        warnings.warn(prefixed(prefix, error), stacklevel=3)


def _fitted_as_advised(
    tasks: dict[str, Task], options: dict[str, str]
) -> tuple[dict[str, Task], dict[str, str]]:
    """Fit all scenarios alike, and begin again whenever a check advises a further option."""
    done = {}
    for name, task in tasks.items():
        done[name] = fitted = _fitted(task, options)
        checks = fitted.model[-1].checks_.values() if fitted.model else ()
        advised = {(o.name, str(o.value)) for text in checks for o in Message.of(text).options}
        if new := (advised & _FOLLOWED.items()) - options.items():
            return _fitted_as_advised(tasks, options | dict(sorted(new)))
    return done, options


def _fitted(task: Task, options: dict[str, str]) -> Task:
    if task.curves is None:
        return task
    settings: dict[str, Any] = {name: value for name, value in options.items() if name != "scale"}
    steps = [("scale", SizeScaler(options["scale"]))] if "scale" in options else []
    model = Pipeline([*steps, ("consensus", PowerFrechetConsensus(**settings))])
    try:
        with collected_warnings() as messages:
            model.fit(task.curves)
    except FAILURES as error:
        return replace(task, error=Message.of(error))
    return replace(task, model=model, warnings=messages)


def _compared(task: Task, observations: Trajectories) -> Task:
    if task.model is not None:
        with collected_warnings(task.warnings), _reported("Nothing is compared. "):
            comparison = compare(task.model, task.curves, observations, teams=False)
            task = replace(task, comparison=comparison)
    return task


def _with_outlook(place: Place, observations: Trajectories, seed: int) -> Place:
    """Forecast from the samples of all scenarios, which count equally."""
    ensembles = place.ensembles
    pooled = Trajectories.concat(c.with_weights(weights_of(c, None)) for c in ensembles.values())
    forecaster = CurveForecaster().fit(pooled)
    scenarios = np.repeat(list(ensembles), [len(curves) for curves in ensembles.values()])
    teams = "" if pooled.groups is None else pooled.groups
    table = pd.DataFrame({"scenario": scenarios, "team": teams})
    table["prior"] = weights_of(pooled, None)
    table["weight"] = posterior_weights(forecaster, pooled, observations)
    weights = table.groupby(["scenario", "team"], as_index=False).sum()
    outlook = Outlook.of(forecaster, observations, random_state=seed)
    return replace(place, outlook=outlook, weights=weights)


def _task_row(task: Task, place: Place) -> dict[str, Any]:
    curves = task.curves
    row: dict[str, Any] = task.labels | {"n_teams": 0, "n_curves": 0}
    if curves is not None:
        row |= {"n_teams": count_teams(curves), "n_curves": len(curves)}
    fit = None if task.model is None else task.model[-1]
    for name in ("peak_value", "peak_time", "peak_date"):
        row[name] = getattr(fit, f"{name}_", None)
    row["options"] = " ".join(f"{name}={value}" for name, value in place.options.items())
    return row | {"checks": " ".join(getattr(fit, "checks_", ())), "error": str(task.error or "")}
