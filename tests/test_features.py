"""The features of curves, against closed forms, and messages as data."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfrechet.cli.flags import spelled
from skfrechet.features.curves import Features
from skfrechet.features.matching import cross_correlation
from skfrechet.messages import Message, Remedy

T = np.arange(200.0)


def bell(day, sd=12):
    return np.exp(-0.5 * ((T - day) / sd) ** 2)


def test_a_noisy_bell_on_a_baseline():
    series = 20 + 100 * bell(80.3) + np.random.default_rng(0).normal(0, 3, (200, len(T)))
    found = Features.of(T, series)
    medians = [np.median(x) for x in (found.noise, found.wave_value, found.wave_time, found.width)]
    assert_allclose(medians, [3, 120, 80.3, 12 * np.sqrt(8 * np.log(2))], rtol=0.05)
    assert found.peak_seen().all()
    assert not found.multi_peak.any()
    assert not found.truncated.any()


def test_what_was_seen_of_a_peak():
    series = np.array([bell(210), bell(-10), bell(100), bell(100), bell(50) + 0.2 * bell(150)])
    observed = np.ones(series.shape, bool)
    observed[2, 90:115] = False
    found = Features.of(T, series, observed)
    assert found.peak_seen().tolist() == [False, False, False, True, True]
    assert found.multi_peak.tolist() == [False] * 4 + [True]


def test_the_masked_distance_under_every_shift():
    rng = np.random.default_rng(0)
    values, reference, known = rng.random((3, 9, 2)), rng.random((14, 2)), rng.random((3, 9)) < 0.7
    right = [(((values - reference[k : k + 9]) ** 2).sum(2) * known).sum(1) for k in range(6)]
    assert_allclose(cross_correlation(values, reference, known).squared_distance.T, right)


@pytest.mark.parametrize("carried", [lambda m: m, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_remedy_is_spelled_for_its_reader_and_offered_once(carried):
    message = carried(Message("late", "Late.", Remedy("Use {center=median}.")))
    assert (message, message.code) == ('Late. Use center="median".', "late")
    assert spelled(ValueError(message)) == "Late. Use --center median."
    assert message.without_taken({"center": "median"}) == "Late."
