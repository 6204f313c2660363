"""The real ensembles that several benchmarks share: seasons of 100 places, and 139 hub groups."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from skfrechet import Trajectories, read_groups

Named = Iterator[tuple[tuple[str, str], Trajectories]]  # (data set, place or group), curves

ROUNDS = ("rsv2023", "rsv2024", "flu2025")
_PANDEMIC = ("2019-2020", "2020-2021", "2021-2022")


def add_data_argument(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    """Add the flag that says where the real inputs are."""
    default = Path(__file__).parents[2] / "shared" / "data"
    parser.add_argument(
        "--data",
        type=Path,
        default=default if default.is_dir() else None,
        required=required and not default.is_dir(),
        help="the folder of real inputs (default: ../shared/data)",
    )


def seasons(data: Path) -> Named:
    """Yield the weekly seasons of US states, Italian regions and Brazilian states."""
    folder = data / "surveillance"
    table = pd.read_csv(folder / "ILINet-states.csv.gz", skiprows=1, na_values="X")
    for place, rows in table.groupby("REGION"):
        starts = np.flatnonzero(rows["YEAR"].between(2010, 2018) & (rows["WEEK"] == 40))
        values = rows["%UNWEIGHTED ILI"].to_numpy()[starts[:, None] + np.arange(40)]
        if len(values) == 9 and not np.isnan(values).any():
            yield ("ILINet", place), _weekly(values, "MMWR W40")

    table = pd.read_csv(folder / "influnet-regions.csv.gz")
    table = table[~table["flu_season"].isin(_PANDEMIC)]
    week = table["year_week"].str[-2:].astype(int)
    table = table.assign(week=(week - 42) % 52)[(week >= 42) & (week <= 52) | (week <= 17)]
    for place, rows in table.groupby("region"):
        values = rows.pivot_table("incidence", "flu_season", "week").reindex(columns=range(28))
        values = values[(values > 0).sum(axis=1) >= 2]
        yield ("InfluNet", place), _weekly(values.to_numpy(), "ISO W42")

    table = pd.read_csv(folder / "dengue-brazil.csv.gz")
    for place, rows in table.groupby("uf"):
        starts = rows["date"].searchsorted([f"{year}-10-01" for year in range(2010, 2023)])
        values = rows["casos"].to_numpy(float)[starts[:, None] + np.arange(52)]
        yield ("dengue", place), _weekly(values, "MMWR W40")


def hub_groups(data: Path, by: tuple[str, ...] = ("scenario_id", "location")) -> Named:
    """Yield the admissions at all ages for each group of three rounds."""
    for name in ROUNDS:
        with warnings.catch_warnings(action="ignore"):
            groups = read_groups(
                data / "hub" / name, by, where={"age_group": "0-130"}, channels="inc hosp"
            )
        for labels, curves in groups:
            if isinstance(curves, Trajectories):
                yield (name, " ".join(labels.values())), curves


def _weekly(values: np.ndarray, start: str) -> Trajectories:
    return Trajectories(values, np.arange(values.shape[1]), unit="week", season=start)
