"""A fitted consensus as a JSON file: writing it, and reading it with every field checked."""

import json
import math
from dataclasses import asdict
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.epidemic.reproduction import check_periods
from skfrechet.estimators.consensus import PowerFrechetConsensus, fitted_copy, settings_of
from skfrechet.estimators.pipeline import fitted_consensus
from skfrechet.features.extinction import Extinction
from skfrechet.fitting.result import FLAGS, Result
from skfrechet.fitting.template import Template
from skfrechet.io.files import write_all
from skfrechet.splines.pieces import PiecewiseCubic
from skfrechet.trajectories import validation
from skfrechet.trajectories.calendar import TimeAxis, check_season, check_start, check_unit
from skfrechet.trajectories.ensemble import main_channel

FORMAT, VERSION = "skfrechet-consensus", 2
_FITTED = (
    *("peak_value", "peak_time", "sigma", "gamma", "beta", "r0", "objective", "population"),
    *("initial_removed", "shifts", "distances", "weights", "objective_history", "n_basis"),
    *("converged", "periods"),
)

Document = dict[str, Any]

_SAME = 1e-6  # relative; fields that follow from others agree with them far better than this


def save_consensus(model: Any, path: str | PathLike[str]) -> None:
    """Write a fitted consensus to a JSON file, which every later version can read.

    Parameters
    ----------
    model : PowerFrechetConsensus or Pipeline
        A fitted consensus. Of a pipeline, only that last step is saved.
    path : str or path-like
        The file. An earlier one is replaced only once the new one is complete.

    Examples
    --------
    >>> import json, pathlib, tempfile
    >>> from skfrechet import PowerFrechetConsensus, save_consensus
    >>> consensus = PowerFrechetConsensus().fit([[0, 1, 4, 1, 0], [0, 1, 5, 2, 0]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.json")
    ...     save_consensus(consensus, path)
    ...     json.loads(path.read_text())["format_version"]
    2
    """
    write_all({Path(path): to_json(model)})


def load_consensus(path: str | PathLike[str]) -> PowerFrechetConsensus:
    """Read a consensus that `save_consensus` or ``skfrechet fit --out`` wrote.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    PowerFrechetConsensus
        The fitted estimator, which predicts, transforms and scores as the saved one did.

    Raises
    ------
    ValueError
        If the file is not a saved consensus, is of a later format, or has been edited so that a
        field is not valid or contradicts another.

    Examples
    --------
    >>> import tempfile
    >>> from skfrechet import PowerFrechetConsensus, load_consensus, save_consensus
    >>> consensus = PowerFrechetConsensus().fit([[0, 1, 4, 1, 0], [0, 1, 5, 2, 0]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_consensus(consensus, f"{folder}/model.json")
    ...     load_consensus(f"{folder}/model.json").peak_value_ == consensus.peak_value_
    True
    """
    remedy = "Give a file that save_consensus or `skfrechet fit --out` wrote, as model.json."
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON ({error}). {remedy}") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved consensus. {remedy}")
    version = document.get("format_version")
    if type(version) is not int:
        raise ValueError(
            f"{path} is damaged: the format version {version!r} is not written as a whole number, "
            f"such as {VERSION}. Save the consensus again."
        )
    if not 1 <= version <= VERSION:
        raise ValueError(
            f"{path} has the format version {version!r}, and this skfrechet reads versions "
            f"1 to {VERSION}. Upgrade skfrechet."
        )
    try:
        return restored(from_version_1(document) if version == 1 else document)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{path} is damaged: {cause}. Save the consensus again.") from error


def to_json(model: Any) -> bytes:
    """Return the content of a saved consensus."""
    consensus = fitted_consensus(model)
    result = consensus.result_
    template, flags = result.template, result.diagnostics
    document = {
        "format": FORMAT,
        "format_version": VERSION,
        "parameters": consensus.get_params(),
        "fitted": {name: getattr(result, name) for name in _FITTED},
        "checks": result.checks,
        "observed": {
            "times": result.times,
            "share": result.observed_share,
            "peak": result.peak_shown,
            "distances": result.observed_distances,
        },
        "diagnostics": {"id": flags.index} | {flag: flags[flag] for flag in FLAGS},
        "curve": {"channels": template.channels, **asdict(template.curve)},
        "time": {"grid": result.grid, **template.axis.keywords},
        "alignment": {
            "rho": template.rho,
            "delta_max": template.delta_max,
            "cut_off": template.cut_off,
            "extinction": asdict(template.extinction),
        },
        "feature_names": getattr(consensus, "feature_names_in_", None),
    }
    return dumps(document).encode() + b"\n"


def dumps(value: Any, indent: int | None = None) -> str:
    """Return strictly valid JSON, in which NaN is null and infinity is a string."""
    return json.dumps(_plain(value), allow_nan=False, indent=indent)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def from_version_1(document: Document) -> Document:
    """Return a version-1 document as version 2: a fit that held curves level past their ends."""
    grid, alignment = document["time"]["grid"], document["alignment"]
    validation.check_number(alignment["extinction"]["growth"], "growth")
    # The rule for extinction now has a time in place of that growth: halfway to the peak.
    halfway = (grid[0] + document["fitted"]["peak_time"]) / 2
    return document | {
        "parameters": document["parameters"] | {"cut_off": "hold"},
        "fitted": document["fitted"] | {"periods": None},
        "checks": {},
        "observed": {"times": grid, "share": [1] * len(grid), "peak": True, "distances": None},
        "time": document["time"] | {"season": None},
        "alignment": alignment
        | {"cut_off": "hold", "extinction": alignment["extinction"] | {"time": halfway}},
    }


def restored(document: Document) -> PowerFrechetConsensus:
    """Return the consensus in a document of the current version."""
    consensus = fitted_copy(_estimator(document["parameters"]), result := _result(document))
    _check_derived(document["fitted"], result)
    if (names := document["feature_names"]) is not None:
        if len(_listed(names, str, "feature_names")) != len(result.grid):
            raise ValueError("feature_names does not have a name for each time")
        consensus.feature_names_in_ = np.array(names, dtype=object)
    return consensus


def _estimator(parameters: Document) -> PowerFrechetConsensus:
    if unknown := set(parameters) - PowerFrechetConsensus().get_params().keys():
        raise ValueError(f"there is no parameter {min(unknown)!r}")
    pairs: Document = {
        name: tuple(map(float, value))
        for name, value in parameters.items()
        if value is not None and (name.endswith("_bounds") or name == "periods")
    }
    consensus = PowerFrechetConsensus(**parameters | pairs)
    settings_of(consensus)
    if consensus.t is not None:
        validation.check_grid(consensus.t)
    return consensus


def _result(document: Document) -> Result:
    fitted, observed = document["fitted"], document["observed"]
    diagnostics = _diagnostics(document["diagnostics"])
    n_curves, times = len(diagnostics), validation.check_grid(observed["times"])
    weights = _numbers(fitted["weights"], "weights", n_curves, 0, 1 + _SAME)
    if abs(weights.sum() - 1) > _SAME:
        raise ValueError(f"weights sum to {weights.sum():g}, and not to 1")
    # For a very large q the objective overflows, and is written as "inf".
    history = np.array(fitted["objective_history"], dtype=float)
    if history.ndim != 1 or not len(history) or not (history >= 0).all():
        raise ValueError("objective_history is not a list of numbers of 0 or more")
    seen_distances = observed["distances"]
    if seen_distances is not None:
        seen_distances = _numbers(seen_distances, "observed distances", n_curves, 0)
    _listed(list(document["checks"].values()), str, "checks")
    return Result(
        template=_template(document),
        grid=validation.check_grid(document["time"]["grid"]),
        peak_time=_number(fitted["peak_time"], "peak_time"),
        peak_value=_number(fitted["peak_value"], "peak_value"),
        sigma=_optional(fitted["sigma"], "sigma", positive=True),
        gamma=_optional(fitted["gamma"], "gamma", positive=True),
        beta=_optional(fitted["beta"], "beta", positive=False),
        initial_removed=validation.check_number(fitted["initial_removed"], "initial_removed"),
        shifts=_numbers(fitted["shifts"], "shifts", n_curves),
        distances=_numbers(fitted["distances"], "distances", n_curves, 0),
        weights=weights,
        diagnostics=diagnostics,
        objective_history=history,
        converged=_flag(fitted["converged"], "converged"),
        times=times,
        observed_share=_numbers(observed["share"], "observed share", len(times), 0, 1 + _SAME),
        peak_shown=_flag(observed["peak"], "observed peak"),
        observed_distances=seen_distances,
        periods=check_periods(fitted["periods"]),
        checks=document["checks"],
    )


def _diagnostics(flags: Document) -> pd.DataFrame:
    ids = [
        tuple(name) if isinstance(name, list) else name
        for name in _listed(flags["id"], object, "id")
    ]
    index = pd.Index(ids, name="id", tupleize_cols=False)
    return pd.DataFrame(
        {flag: _listed(flags[flag], bool, flag) for flag in FLAGS}, index, dtype=bool
    )


def _template(document: Document) -> Template:
    curve, time, alignment = document["curve"], document["time"], document["alignment"]
    channels = tuple(_listed(curve["channels"], str, "channels"))
    pieces = validation.as_floats(curve["pieces"], "pieces")
    n_basis = validation.check_count(document["fitted"]["n_basis"], "n_basis", 4)
    if pieces.shape != (len(set(channels)), n_basis - 3, 4):
        raise ValueError(f"pieces has the shape {pieces.shape}, against channels and n_basis")
    start, stop = validation.check_grid([curve["start"], curve["stop"]]).tolist()
    population, extinction = document["fitted"]["population"], alignment["extinction"]
    if (time["start"] or time["season"]) and time["unit"] is None:
        raise ValueError("the times have a start but no unit")
    return Template(
        curve=PiecewiseCubic(start, stop, pieces),
        channels=channels,
        population=None
        if population is None
        else _optional(population, "population", positive=True),
        axis=TimeAxis(
            None if time["start"] is None else _date(time["start"]),
            None if time["unit"] is None else check_unit(time["unit"]),
            check_season(time["season"]),
        ),
        rho=validation.check_number(alignment["rho"], "rho"),
        delta_max=validation.check_number(alignment["delta_max"], "delta_max"),
        extinction=Extinction(
            *(_number(extinction[key], f"extinction {key}") for key in ("peak", "time"))
        ),
        cut_off=validation.check_choice(alignment["cut_off"], "cut_off", ("continue", "hold")),
    )


def _check_derived(fitted: Document, result: Result) -> None:
    """Refuse fields that contradict those from which they follow."""
    curve, channels = result.template.curve, result.template.channels
    if np.isnan(result.sigma) != np.isnan(result.gamma) or (
        result.sigma > 0 and channels != ("E", "I")
    ):
        raise ValueError("sigma and gamma come together, and only with the channels E and I")
    size = np.abs(curve.pieces).max()
    rounding = _SAME * (curve.stop - curve.start)
    if not curve.start - rounding <= result.peak_time <= curve.stop + rounding:
        raise ValueError("peak_time lies outside the curve's window")
    at_peak = curve(np.array([result.peak_time]))[0, main_channel(channels)]
    expected = {
        "peak_value": (result.peak_value, curve.peak(main_channel(channels))[1], size),
        "peak_time": (result.peak_value, at_peak, size),
        "r0": (_optional(fitted["r0"], "r0", positive=False), result.r0, 0),
        "objective": (float(fitted["objective"]), result.objective, 0),
    }
    for name, (stated, derived, scale) in expected.items():
        if not np.isclose(stated, derived, _SAME, _SAME * scale, equal_nan=True):
            raise ValueError(f"{name} does not agree with the rest of the file")


def _date(text: str) -> pd.Timestamp:
    """Read a date only as it was written: any other spelling could be read day or month first."""
    try:
        datetime.fromisoformat(text)
    except (TypeError, ValueError):
        raise ValueError(f"start={text!r} is not a date written as 2024-01-31") from None
    return check_start(text)


def _listed(items: Any, kind: type, name: str) -> list[Any]:
    if not isinstance(items, list) or not all(isinstance(item, kind) for item in items):
        raise ValueError(f"{name} is not a list of the right kind")
    return items


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{name} is neither true nor false")
    return value


def _number(value: Any, name: str) -> float:
    return float(_numbers([value], name, 1)[0])


def _optional(value: Any, name: str, *, positive: bool) -> float:
    return np.nan if value is None else validation.check_number(value, name, positive=positive)


def _numbers(
    items: Any, name: str, size: int, low: float = -np.inf, high: float = np.inf
) -> Floats:
    if not isinstance(items, list) or not all(type(item) in (int, float) for item in items):
        raise ValueError(f"{name} holds something other than numbers")
    values = validation.as_floats(items, name)
    if len(values) != size:
        raise ValueError(f"{name} has {len(values)} entries, and needs {size}")
    if not ((low <= values) & (values <= high)).all():
        raise ValueError(f"{name} holds a number outside {low:g} to {high:g}")
    return values
