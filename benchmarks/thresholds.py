"""How many real seasons pass the thresholds. Run as ``python -m benchmarks.thresholds``.

Each season of 100 places is left out in turn. The upper thresholds should be passed by 60, 10 and
2.5 % of them.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks import ensembles
from skfrechet import SeasonThresholds


def main() -> None:
    """Print the shares by method and data set."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    ensembles.add_data_argument(parser)
    passed = {}
    for (data, place), seasons in ensembles.seasons(parser.parse_args().data):
        peaks = (seasons.samples[..., 0] * seasons.observed).max(axis=1)
        for method in ("calibrated", "mem"):
            for row, peak in enumerate(peaks):
                others = seasons[np.arange(len(peaks)) != row]
                passed[method, data, place, row] = (
                    peak > SeasonThresholds(method).fit(others).thresholds_
                )
    table = 100.0 * pd.DataFrame(passed).T
    print(f"{len(table) // 2:,} seasons\n{table.groupby(level=0).mean().round(1)}")
    print(table.groupby(level=[0, 1]).mean().round(1))


if __name__ == "__main__":
    main()
