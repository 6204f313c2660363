"""`season` and `hub` beside `fit --by` of a revision. Run as ``python -m benchmarks.commands``."""

import argparse
import subprocess
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import ensembles
from benchmarks.revisions import Revision
from benchmarks.timing import median_seconds


def _run(revision: Revision, *arguments: object) -> None:
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # The status is 1 if any group fails, as a territory without data does.
    revision.python("-m", "skfrechet", *map(str, arguments), **silent).wait()


def main() -> None:
    """Print the seconds of each command, and their ratio to those of `fit`."""
    parser = argparse.ArgumentParser(description=__doc__)
    ensembles.add_data_argument(parser)
    parser.add_argument("--against", default="b70c716", metavar="REVISION")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    hub, states = (
        args.data.resolve() / "hub/rsv2023",
        args.data.resolve() / "surveillance/ILINet-states.csv.gz",
    )
    by_state = states, "--series", "%UNWEIGHTED ILI", "--by", "REGION", "--json"
    with TemporaryDirectory() as folder:
        now, then = (
            partial(_run, r)
            for r in (Revision.working_copy(), Revision.unpacked(args.against, Path(folder)))
        )
        report = "hub", hub, "--reference", "E", "--out", Path(folder, "hub")
        by_task = "--by", "scenario_id", "--by", "location", "--out", Path(folder, "fit")
        for sides in (
            {
                "fit": partial(then, "fit", *by_state, "--season-start", "W40"),
                "season": partial(now, "season", *by_state),
            },
            {
                "fit": partial(then, "fit", hub, *by_task),
                "hub": partial(now, *report, "--as-of", "2023-12-16"),
                "hub, no outlook": partial(now, *report, "--observed", "none"),
            },
        ):
            seconds = median_seconds(sides, args.rounds)
            for name, own in seconds.items():
                print(f"{name:16} {own:6.1f} s {own / seconds['fit']:6.2f}")


if __name__ == "__main__":
    main()
