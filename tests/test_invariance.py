"""Changes that mean nothing do not move a fit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.invariance import EXACT, SLIGHT, Input, moves, ragged, simulated

KINDS = "smooth", "cut off", "noisy", "weekly"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("whole", [True, False], ids=["whole", "ragged"])
@settings(max_examples=2)
@given(seed=st.integers(0, 9))
def test_units_order_rounding_and_copies(kind, whole, seed):
    curves = dict(simulated(seed))[kind]
    found = moves(curves if whole else ragged(curves, seed), list(EXACT), clusters=False)
    assert found["peak %"].max() <= 1
    assert found["steps"].max() <= 0.5


@pytest.mark.parametrize("seed", [16, 27, 30])
def test_copies_and_order_of_curves_with_unrelated_waves(seed):
    rng, t = np.random.default_rng(seed), np.arange(52.0)
    weeks, heights = rng.uniform(8, 44, (2, 13, 1)), rng.uniform(50, 100, (2, 13, 1))
    values = (heights * np.exp(-(((t - weeks) / 3) ** 2))).sum(axis=0)
    curves = Input(values[..., None], t, np.ones(13))
    found = moves(curves, ["weights for copies", "another order"], clusters=False)
    assert found["peak %"].max() <= 1
    assert found["steps"].max() <= 0.5


@pytest.mark.parametrize("kind", ["smooth", "weekly"])
def test_the_number_of_clusters(kind):
    assert not np.any(moves(dict(simulated(0))[kind], list(EXACT))["clusters"])


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(seed=st.integers(0, 9))
def test_the_end_of_the_window(kind, seed):
    assert moves(dict(simulated(seed))[kind], list(SLIGHT), clusters=False)["peak %"].max() <= 3
