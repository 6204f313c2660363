"""Print how often a fit is right, warned or silently wrong, for each kind of ensemble."""

import argparse
from functools import partial

import pandas as pd

from benchmarks.trust.cases import HARD_KINDS, KINDS
from benchmarks.trust.verdicts import judge, shares
from skfrechet._parallel import parallel_map


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.trust", description=__doc__)
    parser.add_argument("--seeds", type=int, default=160, help="ensembles of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", choices=KINDS | HARD_KINDS, default=list(KINDS))
    parser.add_argument("--dynamics", default="auto", help="as the consensus takes it")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--csv", help="write each fit's errors and warnings to this file")
    args = parser.parse_args()

    seeds = range(args.first_seed, args.first_seed + args.seeds)
    keys = [(kind, seed) for seed in seeds for kind in args.kinds]
    judged = partial(judge, dynamics=args.dynamics)
    verdicts = pd.DataFrame(parallel_map(judged, keys, n_jobs=args.jobs, description="Fitting"))
    if args.csv:
        verdicts.to_csv(args.csv, index=False)
    table = {kind: shares(rows) for kind, rows in verdicts.groupby("kind", sort=False)}
    table["all"] = shares(verdicts)
    print(pd.DataFrame(table).T.astype({"fits": int}).to_string(float_format="%.1f", na_rep=""))
    if len(silent := verdicts.query("not right and not warned")):
        columns = silent.columns.difference(["resolved", "right", "warned", "codes"], sort=False)
        print("\nThe relative errors of the fits that are silently wrong")
        print(silent[columns].to_string(index=False, float_format="%.3f", na_rep=""))


if __name__ == "__main__":
    main()
