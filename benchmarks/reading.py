"""Reading against ``pandas.read_csv``. Run as ``python -m benchmarks.reading``.

Each case is 1,000 curves of 365 days. With ``--against REVISION``, the reader of that git revision
is measured too.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.revisions import Revision

LAYOUTS = ("long", "long with dates", "year and week", "a column each", "a row each", "a file each")
VALUES = ("counts", "decimals")


def write(folder: str) -> None:
    """Write the same curves in every layout, as counts and as decimals of full length."""
    import numpy as np
    import pandas as pd

    random, days = np.random.default_rng(0), pd.RangeIndex(365, name="day")
    bells = 1000 * np.exp(-(((days.to_numpy() - random.normal(180, 20, (1000, 1))) / 40) ** 2))
    for kind, values in zip(VALUES, (random.poisson(bells), bells), strict=True):
        runs = pd.DataFrame(values, pd.Index([f"run{i}" for i in range(1000)], name="run"), days)
        long = runs.stack().rename("cases").reset_index()
        dates = pd.date_range("2024-01-01", periods=365)[long["day"]]
        dated = long.assign(day=dates).rename(columns={"day": "date"})
        weeks = pd.date_range("2016-01-04", periods=365, freq="7D").isocalendar()
        weekly = long.assign(**{x: weeks[x].to_numpy(int)[long["day"]] for x in ("year", "week")})
        tables = [
            [long],
            [dated],
            [weekly.drop(columns="day")],
            [runs.T.reset_index()],
            [runs.reset_index()],
        ]
        tables.append([row.rename("cases").reset_index() for _, row in runs.iterrows()])
        for layout, parts in zip(LAYOUTS, tables, strict=True):
            Path(folder, kind, layout).mkdir(parents=True)
            for i, part in enumerate(parts):
                part.to_csv(Path(folder, kind, layout, f"{i}.csv"), index=False)


def measure(folder: str, rounds: str) -> None:
    """Print the memory that a first reading adds, and the median ratio of the times."""
    import numpy as np
    import pandas as pd
    import psutil

    from skfrechet import read_trajectories

    warnings.simplefilter("ignore")
    with TemporaryDirectory() as small:  # code that is loaded at its first use is not counted
        Path(small, "0.csv").write_text("run,date,cases\na,2024-01-01,2.12345\na,2024-01-02,1\n")
        read_trajectories(small)
    before = psutil.Process().memory_info().rss
    assert read_trajectories(folder).shape == (1000, 365, 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    files, times = sorted(Path(folder).iterdir()), []
    for _ in range(int(rounds)):
        start = time.process_time()
        read_trajectories(folder)
        between = time.process_time()
        for file in files:
            pd.read_csv(file)
        times.append((between - start, time.process_time() - between))
    ours, theirs = np.median(times, axis=0)
    print(json.dumps({"ms": 1e3 * ours, "ratio": ours / theirs, "MB": (peak - before) / 1e6}))


def _in_new_process(revision: Revision, *arguments: object) -> Any:
    """Run a function of this file on a revision. A new process has no peak of memory yet."""
    command = ["-m", "benchmarks.reading", "--call", *map(str, arguments)]
    with revision.python(*command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
    if process.returncode:
        raise SystemExit(f"Reading failed at the revision {revision.name}.")
    return json.loads(output or "null")


def main() -> None:
    """Print a line for each layout and kind of values."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="REVISION", help="a git revision, such as db5cfe4")
    parser.add_argument("--call", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.call:
        {"write": write, "measure": measure}[args.call[0]](*args.call[1:])
        return
    with TemporaryDirectory() as folder, TemporaryDirectory() as other:
        ours = Revision.working_copy()
        theirs = Revision.unpacked(args.against, Path(other)) if args.against else None
        _in_new_process(ours, "write", folder)
        print("Processor time, its ratio to pandas.read_csv (target: 3), and the memory added")
        for kind, layout in ((kind, layout) for kind in VALUES for layout in LAYOUTS):
            now = _in_new_process(ours, "measure", Path(folder, kind, layout), 5)
            line = (
                f"{kind:9}{layout:16}{now['ms']:5.0f} ms {now['ratio']:5.1f} × {now['MB']:4.0f} MB"
            )
            if theirs:
                then = _in_new_process(theirs, "measure", Path(folder, kind, layout), 5)
                line += f"   {args.against}: {then['ratio']:5.1f} × {then['MB']:4.0f} MB"
                line += f"   share of its memory (target: 0.5): {now['MB'] / then['MB']:.2f}"
            print(line, flush=True)


if __name__ == "__main__":
    main()
