"""Columns of numbers that are no curves of one kind, told by the numbers themselves."""

from itertools import combinations

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.messages import listed

FEWEST_ROWS = 8  # in fewer, curves are level or in order by chance
MOST_COLUMNS = 50  # more columns than these are an ensemble
_OTHER_UNIT = 10  # times as large


def constants(values: pd.DataFrame) -> list[str]:
    """Return the columns that hold one number, as a code does. Zeros can be a curve."""
    level = (values.max() == values.min()) & (values.max() != 0) & (values.count() >= FEWEST_ROWS)
    return [] if level.all() else values.columns[level].tolist()


def relation(values: pd.DataFrame, any_size: bool) -> tuple[str, bool] | None:
    """Say how columns derive from each other, and whether that is sure, or return None.

    Columns that may have `any_size` are not taken for bounds or for other units.
    """
    values = values.dropna()
    many = len(values) > 4 and values.shape[1] > 2
    if many and np.ptp(values.sum(axis=1)) < 1e-4 * (values.max() - values.min()).max():
        return "they add up to a constant, as compartments do", True
    size = values.abs().sum()
    is_total = np.isclose(2 * size, size.sum(), rtol=0.02) & (len(size) > 2)
    series = {x: values[x].to_numpy() for x in values.columns[~is_total & (size > 0)]}
    if any_size or len(values) < FEWEST_ROWS:
        return None
    names, doubtful = list(series), None
    for triple in zip(names, names[1:], names[2:], strict=False):
        low, middle, high = sorted(triple, key=size.get)
        if (series[low] <= series[middle]).all() and (series[middle] <= series[high]).all():
            text = f"{listed([low, high])} always enclose {middle!r}, as its bounds would"
            together = all(_move_together(series[middle], series[x]) for x in (low, high))
            close = size[middle] / 2 < size[low] < size[middle] < size[high] < 2 * size[middle]
            if (together and close) or (middle in low and middle in high):
                return text, True
            doubtful = (text, False) if len(names) == 3 else None
    for small, large in combinations(sorted(names, key=size.get), 2):
        ratio = size[large] / size[small]
        if ratio >= _OTHER_UNIT and _move_together(series[small], series[large]):
            text = (
                f"{large!r} is {ratio:,.0f} times {small!r}, as one measure in two units would be"
            )
            return text, True
    return doubtful


def _move_together(first: Floats, second: Floats) -> bool:
    """Tell whether two series are in proportion, or share even their noise."""
    if np.abs(first / np.abs(first).sum() - second / np.abs(second).sum()).sum() < 0.01:
        return True
    a, b = np.diff(first, 2), np.diff(second, 2)
    return bool(a @ b > 0.95 * np.linalg.norm(a) * np.linalg.norm(b))
