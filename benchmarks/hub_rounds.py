"""Three hub rounds against what happened. Run as ``python -m benchmarks.hub_rounds``."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real import Summary, faults
from skfrechet import summarise_round
from skfrechet.workflows.hub import parts_of

# Each round's middle scenario, and the round whose folder holds its observations.
ROUNDS = {
    "rsv2023": ("C-2023-10-27", "rsv2023"),
    "rsv2024": ("C-2024-09-20", "rsv2023"),
    "flu2025": ("B-2025-07-29", "flu2025"),
}
SUMMARIES = ["consensus", "pointwise mean", "pointwise median"]


def cases(hubs: Path, faulty: list[bool]) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    """Yield the errors of the three summaries for each round and location, and judge every task."""
    for name, (scenario, observed_in) in ROUNDS.items():
        where = {"target": "inc hosp", "age_group": "0-130"}
        found = summarise_round(hubs / name, where=where, observed=hubs / observed_in, n_jobs=-1)
        for place in parts_of(found)[1]:
            for task in place.tasks.values():
                fit = task.model[-1]
                first = fit.predict(task.curves.t[:1]).item()
                faulty.append(
                    bool(faults(Summary(fit.peak_value_, fit.peak_time_, first), task.curves))
                )
            errors = place.tasks[scenario].comparison.errors
            seen = place.observations.samples[0, place.observations.observed[0], 0]
            scores = {
                "peak, |log ratio|": np.log(errors["peak_value"] / seen.max()).abs(),
                "peak week": (
                    errors["peak_time"] - place.tasks[scenario].comparison.peak_time
                ).abs(),
                "weekly error": errors["relative_error"],
            }
            yield (name, place.labels["location"]), pd.DataFrame(scores).loc[SUMMARIES]


def main() -> None:
    """Print the mean errors, overall and by round, and how often the consensus loses."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of real inputs")
    hubs = parser.parse_args().data / "hub"
    warnings.simplefilter("ignore", UserWarning)
    faulty: list[bool] = []
    table = pd.concat(dict(cases(hubs, faulty)), names=["round", "location"])
    ours = table.xs("consensus", level="summary")
    print(f"Unlike their inputs: {sum(faulty)} of {len(faulty)} tasks\n")
    print(f"Means over {len(ours)} cases\n{table.groupby('summary').mean().round(3)}")
    print(f"\nBy round\n{table.groupby(['round', 'summary']).mean().round(3).to_string()}")
    print(f"\nWorst case\n{table.groupby('summary').max().round(3)}")
    losses = {name: (table.xs(name, level="summary") < ours).sum() for name in SUMMARIES[1:]}
    print(f"\nCases in which a pointwise curve is closer\n{pd.DataFrame(losses).T}")


if __name__ == "__main__":
    main()
