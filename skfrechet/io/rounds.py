"""A hub's round: the columns that make its tasks, its places' names, and tables in its format."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from skfrechet.io.reading.formats import hub_config
from skfrechet.io.reading.formats.files import find_files
from skfrechet.io.reading.formats.sources import read_tables
from skfrechet.io.reading.layouts.hubs import Hubs
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names

MODEL_ID = "skfrechet-consensus"
_TIMES = ("horizon", *names.TARGET_DATES)


@dataclass(frozen=True)
class Round:
    """What a hub's configuration and the header of its model output say.

    The values of the `columns` make a task. The hub's `times` are its horizon, its date, or both.
    """

    root: Path
    folder: Path  # of the model output
    columns: list[str]
    times: list[str]
    tasks: tuple[hub_config.Task, ...]

    @classmethod
    def of(cls, source: str | os.PathLike) -> "Round":
        """Look at a hub's folder, or at some of its model output."""
        notes, options = Notes(), Options.checked()  # the full reading repeats any notes
        files, path = find_files(source, notes), Path(os.path.expanduser(source))
        root = hub_config.find_root(files[0].parent) or path
        if Path(os.path.abspath(path)) in root.parents:
            raise ValueError(f"{source} holds a hub, and is none itself. Give {root}.")
        tasks, found = hub_config.load_tasks(root, notes), list[str]()
        for file in sorted(files, key=os.path.getsize):
            table = next(read_tables(file, options, notes, Selection(options, notes)), None)
            if table is not None and len(table.frame) and names.is_hub(table.columns):
                found = list(Hubs(notes).complete(table).columns)
                break
        else:
            raise ValueError(
                f"{source} holds no model output of a hub, with task ids, an output_type and a "
                "value. Give the hub's folder, which has model-output in it."
            )
        stated = hub_config.task_ids(tasks)
        columns = [
            name
            for name in found
            if (names.key(name) in stated or names.is_task(name)) and names.key(name) not in _TIMES
        ]
        folder = (path.is_dir() and hub_config.output_folder(path, notes)) or path
        return cls(root, folder, columns, names.known(_TIMES, found), tasks)

    def column(self, word: str) -> str | None:
        """Return the column of the scenarios, or of the locations."""
        return next((name for name in self.columns if names.key(name).startswith(word)), None)

    @property
    def round_columns(self) -> list[str]:
        """The columns that name the round."""
        return names.known((*names.ORIGINS, hub_config.ROUND), self.columns)

    def joint_over_scenarios(self, labels: dict[str, str]) -> bool:
        """Return whether the hub lets a sample of this task run through all scenarios."""
        given = {names.key(name): cells.loose(value) for name, value in labels.items()}
        return not any(
            names.key(self.column("scenario") or "") in (task.compound or ())
            for task in self.tasks
            if all(value in task.values.get(name, [value]) for name, value in given.items())
        )

    @property
    def target_data(self) -> Path | None:
        """The hub's folder of observations, if it has one."""
        folder = self.root / hub_config.TARGET_DATA
        return folder if folder.is_dir() and any(folder.iterdir()) else None

    def place_names(self) -> dict[str, str]:
        """Return the name of each location, from a table such as auxiliary-data/locations.csv."""
        for pattern in ("*location*.csv", "*/*location*.csv", "aux*/*/*location*.csv"):
            for file in sorted(self.root.glob(pattern)):
                try:
                    table = pd.read_csv(file, dtype=str, keep_default_na=False)
                except (ValueError, OSError):
                    continue
                codes = names.known(["location"], table.columns)
                if codes and (named := names.known(["location_name", "name"], table.columns)):
                    return dict(zip(table[codes[0]], table[named[0]], strict=True))
        return {}

    def typed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give a table of output the types of the hubverse: dates, whole horizons, and ids.

        Output type ids are numbers, unless the hub has some that are text.
        """
        table = table.assign(model_id=MODEL_ID)[["model_id", *table.columns]]
        for name in names.known((*names.ORIGINS, *names.TARGET_DATES), table.columns):
            dates = pd.to_datetime(table[name], format="ISO8601", errors="coerce")
            if dates.notna().all():
                table[name] = dates.dt.date
        for name in names.known(["horizon"], table.columns):
            table[name] = table[name].astype(float if (table[name] % 1).any() else "int32")
        ids = table["output_type_id"].astype(float)
        text = ids.map("{:g}".format, na_action="ignore").astype("string")
        kinds = {
            name: "string" for name in table if name in self.columns and table[name].isna().all()
        }
        return table.astype(kinds).assign(output_type_id=text if self._has_text_ids() else ids)

    def _has_text_ids(self) -> bool:
        if not self.tasks:
            return False
        config = json.loads((self.root / hub_config.CONFIG / "tasks.json").read_bytes())
        if (stated := config.get("output_type_id_datatype", "auto")) != "auto":
            return bool(stated == "character")
        kinds = [
            k for r in config["rounds"] for t in r["model_tasks"] for k in t["output_type"].values()
        ]
        return any(map(_takes_text, kinds))


def _takes_text(output_type: dict[str, Any]) -> bool:
    ids = [x for each in (output_type.get("output_type_id") or {}).values() for x in each or ()]
    stated = (output_type.get("output_type_id_params") or {}).get("type")
    return stated == "character" or any(isinstance(x, str) and x != "NA" for x in ids)
