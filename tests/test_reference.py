"""Recorded values, and answers that are known by construction.

`SIX_STUDIES`, the shifts and peak days beside it, and all of `REAL` were recorded from another
program for the same problem, which is not part of this project and cannot be run from here. They
are not the paper's published figures, which test_collocation.py has. Nor are the rates in `REAL`
the simulators' settings: they are that program's fits. So these values catch a change of result,
but not a mistake that the two programs share.

The independent checks are `SET_RATES`, the tests below that simulate their own input, and
test_oracle.py.
"""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_simpson
from scipy.signal import find_peaks

from skfrechet import PowerFrechetConsensus, SEIRSimulator, Trajectories
from skfrechet.estimators.pipeline import template_of

SIX_STUDIES = {  # σ, γ, β, R0, peak, objective
    1: (0.2183, 0.2582, 0.7887, 3.055, 140_850, 6.4934e5),
    1.5: (0.1927, 0.2180, 0.5708, 2.618, 139_760, 6.8785e8),
    2: (0.1635, 0.1451, 0.3208, 2.211, 155_340, 7.5396e11),
}


@pytest.mark.parametrize("q", SIX_STUDIES)
def test_six_studies(studies, q):
    fit = PowerFrechetConsensus(q, delta_max=120).fit(studies)
    found = fit.sigma_, fit.gamma_, fit.beta_, fit.r0_, fit.peak_value_, fit.objective_
    assert_allclose(found, SIX_STUDIES[q], rtol=0.01)
    assert fit.peak_time_ == pytest.approx(104, abs=2)
    assert len(find_peaks(fit.predict(studies.t)[:, 1], prominence=0.1 * fit.peak_value_)[0]) == 1
    assert fit.diagnostics_["at_bound"].tolist() == [False] * 4 + [True, False]
    if q == 1:
        assert_allclose(fit.shifts_, [-10.9, -58.3, -5.1, -20.6, 120, -25.1], atol=0.1)


def test_six_studies_centred_on_the_median(studies):
    fit = PowerFrechetConsensus(delta_max=120, center="median").fit(studies)
    assert fit.peak_time_ == pytest.approx(88, abs=3)
    assert np.median(fit.shifts_) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("n_basis", ["auto", 15, 60])
@pytest.mark.parametrize("q", SIX_STUDIES)
def test_the_constraints_hold_between_the_grid_points(studies, q, n_basis):
    fit = PowerFrechetConsensus(q, n_basis=n_basis, delta_max=120).fit(studies)
    t = np.linspace(0, 720, 100_001)
    table, slope = fit.compartments(t), template_of(fit).curve.slope(t)[:, 1]
    residual = slope - fit.sigma_ * table["E"] + fit.gamma_ * table["I"]
    assert np.abs(residual).max() < 1e-12 * np.abs(slope).max()
    assert_allclose(np.gradient(table["I"], t)[1:-1], slope[1:-1], atol=1e-5 * slope.max())
    assert table.min(axis=None) >= -1e-9 * 1e6
    assert_allclose(table.sum(axis=1), 1e6, rtol=1e-12)
    removed = fit.gamma_ * cumulative_simpson(table["I"], x=t, initial=0)
    assert_allclose(table["R"], removed, atol=1e-3)


@pytest.mark.parametrize("lags", [[0], [-30, -4.5, 12, 22.5]], ids=["one", "shifted copies"])
@pytest.mark.parametrize("q", [1, 2])
def test_one_curve_comes_back(lags, q):
    def seen(lag):  # the epidemic starts on day `lag` of the window, or is under way by then
        t = np.arange(721.0) - lag
        run = SEIRSimulator(t=np.append(0, t[t > 0])).fit_transform([[5.2, 7.5, 2.2]]).values[0]
        return np.vstack([np.repeat(run[:1], np.sum(t <= 0), axis=0), run[1:]])[:, 1:3]

    fit = PowerFrechetConsensus(q, n_basis=60, population=1e6).fit([seen(lag) for lag in lags])
    assert_allclose([fit.sigma_, fit.gamma_, fit.beta_], [1 / 5.2, 1 / 7.5, 2.2 / 7.5], rtol=1e-3)
    assert_allclose(fit.predict(np.arange(721)), seen(0), atol=0.005 * seen(0).max())
    assert_allclose(fit.shifts_, lags, atol=0.02)


@pytest.mark.parametrize(
    ("model", "sigma", "gamma"),
    [
        ("seiur", 0.4 / 5.2, 1 / 7.5),
        ("seiqr", 1 / 5.2, 1 / 7.5 + 0.05),
        ("seird", 1 / 5.2, 1 / 7.5),
    ],
)
def test_rates_of_the_other_models(model, sigma, gamma):
    simulator = SEIRSimulator(model, reported_fraction=0.4, quarantine_rate=0.05)
    fit = PowerFrechetConsensus().fit(simulator.fit_transform([[5.2, 7.5, 2.2]]))
    assert (fit.sigma_, fit.gamma_) == pytest.approx((sigma, gamma), rel=1e-3)


@pytest.mark.parametrize("channels", ["SEIR", "SEI", "EIR"])
def test_prior_immunity_is_read_from_s_or_r(channels):
    whole = SEIRSimulator(initial_removed=3e5).fit_transform([[4, 6, 3]])
    values = whole.values[..., ["SEIR".index(name) for name in channels]]
    curves = Trajectories(values, whole.t, channels=list(channels), population=1e6)
    fit = PowerFrechetConsensus().fit(curves)
    assert fit.r0_ == pytest.approx(3, rel=2e-3)
    assert_allclose(fit.compartments(whole.t), whole.values[0], atol=500)
    assert PowerFrechetConsensus(initial_removed=0).fit(curves).r0_ < 1.8


# Recorded with the curves' end values held, which is the paper's rule.
REAL = {  # arguments, curves, peak, time, σ, γ
    "sim/epiworld": (
        "--exposed Exposed --infectious Infected --population 10000",
        30,
        1057,
        84,
        0.246,
        0.195,
    ),
    "sim/epydemix": (
        "--exposed Exposed_total --infectious Infected_total --population 1e5",
        50,
        12_530,
        92,
        0.2213,
        0.1803,
    ),
    "sim/memilio": (
        "--exposed C2 --infectious C3 --population 1e6",
        6,
        168_800,
        67,
        0.2311,
        0.1888,
    ),
    "hub/rsv2024": (
        "--where scenario_id=A-2024-09-20 --where location=US --where age_group=0-130",
        600,
        10_720,
        25.5,
        None,
        None,
    ),
    "hub/other/2022-07-24-RIVM-vacamole.csv.gz": (
        "--where scenario_id=A --series inc_hosp",
        100,
        706,
        20,
        None,
        None,
    ),
    "observed/italy-regions-2020.csv": (
        "--id codice_regione --time data --series totale_positivi --per 100000 "
        "--population {data}/observed/italy-population.csv --population-column totale_generale",
        21,
        154,
        56,
        None,
        None,
    ),
    "curves/denmark-hospitalisations.csv.gz": ("", 500, 249, 105, None, None),
}

SET_RATES = {  # σ and γ as the simulator was given them; epydemix's as its daily steps make them
    "sim/epiworld": (0.25, 0.2),
    "sim/epydemix": (0.2212, 0.1813),
}


@pytest.mark.parametrize("path", REAL)
def test_real_inputs(data, command, path):
    flags, n_curves, peak, time, sigma, gamma = REAL[path]
    words = [word.format(data=data).replace("inc_hosp", "inc hosp") for word in flags.split()]
    status, out, _ = command("fit", data / path, *words, "--cut-off", "hold", "--json")
    facts = json.loads(out)
    assert (status, facts["n_curves"]) == (0, n_curves)
    assert facts["peak_value"] == pytest.approx(peak, rel=0.02)
    assert facts["peak_time"] == pytest.approx(time, abs=min(2, 0.02 * time) if sigma else 2)
    for name, rate in (("sigma", sigma), ("gamma", gamma)):
        assert facts[name] == (rate and pytest.approx(rate, rel=0.02))
    if path in SET_RATES:
        assert (facts["sigma"], facts["gamma"]) == pytest.approx(SET_RATES[path], rel=0.03)
    if path == "sim/epiworld":
        assert facts["flagged"]["extinct"] == ["run-010_total_hist"]
