"""What a hub says of itself in the files of ``hub-config``.

The fields are those of the hubverse schemas up to version 6. One that is absent says nothing.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from skfrechet.io.reading.formats.table import check_unpacked
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.spelling import cells, names
from skfrechet.trajectories.calendar import check_unit

OUTPUT_FOLDERS = ("model-output", "data-processed")  # the hubverse's default, and the older name
CONFIG = "hub-config"
TARGET_DATA = "target-data"
ROUND = "round_id"  # the task id that is given to rounds which no column tells apart


@dataclass(frozen=True)
class Task:
    """One target of one round, for which the hub takes samples."""

    values: Mapping[str, frozenset[str]]  # the values that each task id may have
    targets: frozenset[str]  # the task ids that name the target
    target_id: str  # the target's own name, in the form of the values
    unit: str | None  # of the horizon
    # The task ids that samples need not be joint over. None: the schema is too old to say.
    compound: frozenset[str] | None
    compound_stated: bool  # False if that is only the schema's default, all task ids
    partitions: tuple[str, ...]  # the task ids whose values name folders, in their order
    derived: frozenset[str]  # the task ids that follow from others, and so tell nothing apart


@dataclass(frozen=True)
class TargetColumns:
    """What ``target-data.json`` says of a hub's columns."""

    date: str | None = None  # that of the date of an observation, and of a projected value
    remarks: tuple[str, ...] = ()  # those of the time series that tell no observations apart
    unit: tuple[str, ...] = ()  # those that do, if the hub lists them


def task_ids(tasks: Iterable[Task]) -> set[str]:
    """Return the columns that say what is modelled. One that only numbers samples does not."""
    return {
        name
        for task in tasks
        for name, values in task.values.items()
        if name not in task.derived
        and not (name in names.SAMPLES and all(map(str.isdecimal, values)))
    }


def find_root(folder: Path) -> Path | None:
    """Return the hub that a folder lies in, if that has a configuration."""
    folder = Path(os.path.abspath(folder))
    return next((root for root in (folder, *folder.parents) if os.path.isdir(root / CONFIG)), None)


def output_folder(root: Path, notes: Notes) -> Path | None:
    """Return the folder of model output in `root`, or None if that is no hub."""
    admin = root / CONFIG / "admin.json"
    stated = _load(admin, notes).get("model_output_dir")
    if not isinstance(stated, str):
        return next((root / name for name in OUTPUT_FOLDERS if (root / name).is_dir()), None)
    inside = not os.path.isabs(stated) and ".." not in Path(stated).parts
    if not (inside and (root / stated).is_dir()):
        raise ValueError(
            f"{admin} names {stated!r} as the folder of model output, but the hub has no such "
            "folder. Correct it, or give the folder that holds the teams' files."
        )
    return root / stated


def load_tasks(root: Path, notes: Notes) -> tuple[Task, ...]:
    """Return the tasks of a hub that take samples."""
    config = _load(path := root / CONFIG / "tasks.json", notes)
    try:
        return tuple(
            task
            for hub_round in config.get("rounds", [])
            for model_task in hub_round["model_tasks"]
            for task in _tasks(hub_round, model_task, config.get("derived_task_ids"))
        )
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        _not_used(path, f"does not follow the hubverse schema ({error})", notes)
        return ()


def load_target_columns(root: Path, notes: Notes) -> TargetColumns:
    """Return what a hub says of the columns of its target data."""
    path = root / CONFIG / "target-data.json"
    config = _load(path, notes)
    try:
        series = config.get("time-series") or {}
        remarks = tuple(map(names.key, series.get("non_task_id_schema") or {}))
        unit = series.get("observable_unit") or config.get("observable_unit") or []
        date = config.get("date_col")
        return TargetColumns(date and names.key(date), remarks, tuple(map(names.key, unit)))
    except (TypeError, AttributeError) as error:
        _not_used(path, f"does not follow the hubverse schema ({error})", notes)
        return TargetColumns()


def _tasks(hub_round: Any, model_task: Any, derived: Any) -> Iterator[Task]:
    if (sample := model_task["output_type"].get("sample")) is None:
        return
    values = {
        names.key(name): _labels([*(ids.get("required") or []), *(ids.get("optional") or [])])
        for name, ids in model_task.get("task_ids", {}).items()
    }
    derived = hub_round.get("derived_task_ids", derived) or []
    rules = sample.get("output_type_id_params")
    stated = None if rules is None else rules.get("compound_taskid_set")
    compound = (
        None if rules is None else frozenset(map(names.key, values if stated is None else stated))
    )
    if hub_round.get("round_id_from_variable") is False:
        values.setdefault(ROUND, _labels([hub_round["round_id"]]))
    # Scenario hubs add this field to a round; since version 6, among its additional metadata.
    partitions = (hub_round.get("additional_metadata") or hub_round).get("partition") or []
    partitions = [partitions] if isinstance(partitions, str) else partitions
    for target in model_task.get("target_metadata") or [{}]:
        keys = {names.key(k): _labels([x]) for k, x in (target.get("target_keys") or {}).items()}
        unit = target.get("time_unit") if target.get("is_step_ahead", True) else None
        yield Task(
            values | keys,
            frozenset(keys),
            cells.loose(cells.text(target.get("target_id"))),
            unit and check_unit(unit),
            compound,
            stated is not None,
            tuple(map(names.key, partitions)),
            frozenset(map(names.key, derived)),
        )


def _labels(values: list[Any]) -> frozenset[str]:
    return frozenset(cells.loose(cells.text(value)) for value in values)


def _load(path: Path, notes: Notes) -> dict[str, Any]:
    if not path.is_file():
        return {}
    try:
        check_unpacked(str(path), n_bytes=path.stat().st_size)
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError, RecursionError, OSError) as error:
        _not_used(path, f"cannot be read ({error})", notes)
        return {}


def _not_used(path: Path, cause: str, notes: Notes) -> None:
    notes.add(f"config {path.name}", f"{path} {cause}, and is not used.", caution=True)
