import argparse
import logging
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from skfrechet.cli.flags import add_input_arguments, spelled
from skfrechet.cli.input import read_input


@pytest.fixture
def parse():
    """Parse a path and the flags that say how to read it."""
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    return lambda path, flags="": parser.parse_args([str(path), *shlex.split(flags)])


@pytest.fixture
def read(parse):
    """Read a path as the command does under these flags, and return its groups.

    Errors and warnings are spelled as the command spells them.
    """

    def read(path, flags=""):
        caught = []
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                return read_input(parse(path, flags))
        except ValueError as error:
            raise ValueError(spelled(error)) from error
        finally:
            for warning in caught:
                warnings.warn(spelled(warning.message), warning.category, stacklevel=2)

    return read


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file under the test's folder, and return its path."""

    def write(content, name="curves.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, logger="skfrechet")
    return caplog


@pytest.fixture
def submission():
    """Make a team's model output, in which sample k is k times (1, 5, 2), and ten times in US."""

    def submission(n_samples):
        levels = {
            "scenario_id": ["A", "B"],
            "location": ["06", "US"],
            "output_type_id": range(1, n_samples + 1),
            "horizon": [1, 2, 3],
        }
        table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
        shape = np.array([0, 1.0, 5.0, 2.0])[table.horizon]
        value = shape * table.output_type_id * np.where(table.location == "US", 10, 1)
        return table.assign(
            origin_date="2024-07-28", target="inc hosp", output_type="sample", value=value
        )

    return submission


@pytest.fixture
def hub(tmp_path, write, submission):
    """A hub whose two teams differ in format, column types and number of samples."""
    small = submission(1).astype({"horizon": float, "output_type_id": float})
    small["origin_date"] = pd.Timestamp("2024-07-28").date()
    write(small.to_parquet(), "hub/model-output/a-small/2024-07-28-a-small.gz.parquet")
    large = submission(3)
    quantiles = submission(1).assign(output_type="quantile", output_type_id=0.5)
    rows = pd.concat([large, quantiles]).to_csv(index=False)
    write(rows, "hub/model-output/b-large/2024-07-28-b-large.csv")
    write("Submit here.", "hub/model-output/README.md")
    write("date,observation\n2024-01-01,3\n", "hub/target-data/series.csv")
    return tmp_path / "hub"
