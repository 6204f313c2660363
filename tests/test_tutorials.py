"""The tutorials' steps give the output that they show, and their example files are as described."""

from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from doc.follow import follow
from skfrechet.cli import main
from skfrechet.datasets import write_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "doc" / "tutorials").glob("*.rst"))]


def in_this_process(*arguments):
    serial = ["--jobs", "1"] if arguments[0] in ("fit", "hub") else []
    with redirect_stdout(StringIO()) as output, redirect_stderr(StringIO()) as messages:
        status = main([*arguments, *serial])
    return status, output.getvalue(), messages.getvalue()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_can_be_followed(page, tmp_path):
    failed, attempted = follow(page, tmp_path, in_this_process)
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    ("shown", "result", "failures"),
    [
        ("Peak 12\n\n   ...", (0, "Peak 12\n\nDay 3\n", ""), 0),
        ("Peak 12", (0, "Peak 13\n", ""), 1),
        ("Peak 12", (0, "Total 12\n", ""), 1),
        ("1,701 on day 3.2", (0, "1,702 on day 3.3\n", ""), 0),
        ("1,701 on day 3.2", (0, "1,701 on day 3.4\n", ""), 1),
        ("2026-01-17", (0, "2025-01-17\n", ""), 1),
        ("", (0, "Peak 13\n", "note: read\n"), 0),
        ("", (0, "", "warning: too few\n"), 1),
        ("", (1, "", ""), 1),
    ],
)
def test_a_step_fails_on_other_output_a_warning_or_an_error(shown, result, failures, tmp_path):
    page = tmp_path / "page.rst"
    page.write_text(f"   $ skfrechet fit \\\n      'a b'\n   {shown}".rstrip() + "\n\nText.\n")
    assert follow(page, tmp_path, lambda *words: {("fit", "a b"): result}[words]) == (failures, 1)


def test_the_example_runs_follow_the_model_that_is_stated(examples):
    runs = pd.read_csv(examples / "runs.csv", index_col=["run", "day"])
    assert (runs.sum(axis=1) == 20_000).all()
    last, person_days = runs.xs(240, level="day"), runs.sum()
    assert person_days["exposed"] / last["removed"].sum() == pytest.approx(4, rel=0.01)
    assert person_days["infectious"] / last["removed"].sum() == pytest.approx(5, rel=0.01)
    share = last["removed"][last["removed"] > 1000].mean() / 20_000
    assert -np.log(1 - share) / share == pytest.approx(2, rel=0.01)  # the final-size equation


def test_the_examples_replace_no_other_file(examples, tmp_path):
    mine = tmp_path / "surveillance.csv"
    mine.write_text("my own counts")
    with pytest.raises(FileExistsError, match=r"surveillance\.csv exists.*another folder"):
        write_examples(tmp_path)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(mine, "my own counts")]
    assert write_examples(examples) == examples  # the same files again
