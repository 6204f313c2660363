import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.interpolate import BPoly, BSpline, CubicSpline, make_lsq_spline

from skfrechet.fitting.resolution import choose_basis
from skfrechet.splines.basis import interpolating_coefficients, project, uniform_knots
from skfrechet.splines.interpolation import interpolate
from skfrechet.splines.pieces import PiecewiseCubic, piece_gram
from skfrechet.splines.shifted import AlignedCurves, ShiftedCurves


@pytest.mark.parametrize("rho", [0, 1, 37.5])
def test_gram_matrix_agrees_with_quadrature(rho):
    b = BPoly(np.eye(4)[:, None], [0, 1])

    def entry(i, k):
        return quad(lambda x: b(x)[i] * b(x)[k] + rho * b(x, 1)[i] * b(x, 1)[k], 0, 1)[0]

    assert_allclose(
        piece_gram(rho), [[entry(i, k) for k in range(4)] for i in range(4)], atol=1e-12
    )


@pytest.mark.parametrize("rho", [0, 30])
@pytest.mark.parametrize("n_intervals", [1, 7, 200])
@pytest.mark.parametrize("power", [1, 1.3], ids=["even", "uneven"])
def test_shifted_distances_agree_with_quadrature(rho, n_intervals, power):
    t = 5 + 100 * np.linspace(0, 1, 201) ** power
    x = np.linspace(5, 105, 200_001)

    def shapes(s):  # high but level at one end, as a curve must be to continue smoothly
        s = np.clip(s, 5, 105)
        return np.stack([np.exp(-(((s - 50) / 10) ** 2)), 1 + np.tanh((s - 60) / 6)], axis=-1)

    factors, shifts = np.array([1, 2, 0.5, 1]), np.array([-17.31, 0, 4.5, 20])
    curves = ShiftedCurves(t, np.array([shapes(t)] * 4), factors, n_intervals, rho, 20)
    coefficients = np.random.default_rng(0).random((n_intervals + 3, 2))
    consensus = PiecewiseCubic.from_b_splines(5, 105, coefficients)

    def integral(factor, shift):
        gap = consensus(x) - factor * shapes(x + shift)
        density = gap**2 + rho * np.gradient(gap, x, axis=0, edge_order=2) ** 2
        return np.trapezoid(density.sum(axis=1), x) / curves.width

    squares = curves.squares(consensus.pieces, shifts)
    assert_allclose(squares.value, list(map(integral, factors, shifts)), rtol=1e-5)
    ahead, behind = (curves.squares(consensus.pieces, shifts + h) for h in (1e-4, -1e-4))
    assert_allclose(squares.slope, (ahead.value - behind.value) / 2e-4, rtol=1e-5, atol=1e-6)
    assert_allclose(squares.curvature, (ahead.slope - behind.slope) / 2e-4, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("n_times", [4, 5, 6, 40])
def test_the_coefficients_are_those_of_the_interpolating_spline(n_times):
    t, values = np.arange(float(n_times)), np.random.default_rng(0).random((3, n_times, 2))
    found = interpolating_coefficients(values, np.array([1, 2, 3.0])).reshape(3, 2, -1)
    values *= np.array([1, 2, 3])[:, None, None]
    spline = BSpline(np.arange(-3.0, n_times + 3), found[..., 1:-1].T, 3)
    x = np.linspace(0, n_times - 1, 200)
    assert_allclose(spline(x).transpose(2, 0, 1), CubicSpline(t, values, axis=1)(x), atol=1e-12)
    assert_allclose(found[..., [0, -1]], values[:, [0, -1]].mT)


def test_a_large_ensemble_in_single_precision_gives_the_same_distances(monkeypatch):
    t, rng = np.arange(400.0), np.random.default_rng(0)
    values, shifts = rng.random((300, 400, 2)), rng.uniform(-30, 30, 300)
    found = []
    for limit in (np.inf, 0):
        monkeypatch.setattr("skfrechet.splines.shifted._LARGE", limit)
        curves = ShiftedCurves(t, values, np.ones(300), 20, 1, 30)
        found.append(curves.squares(curves.mean(np.full(300, 1 / 300), shifts), shifts).value)
    assert curves.coefficients.dtype == np.float32
    assert_allclose(*found, rtol=1e-6)


def test_aligned_curves_keep_nothing_of_earlier_shifts():
    rng = np.random.default_rng(0)
    curves = ShiftedCurves(np.arange(150.0), rng.random((6, 150, 2)), np.ones(6), 20, 1, 30)
    shifts, pieces = rng.uniform(-20, 20, 6), rng.random((2, 20, 4))
    aligned = AlignedCurves(curves, shifts)
    aligned.squares(pieces)
    for change in ([0, 0.01, 5, -5, 0, 0], [3, 0, 0, 5, 0, 0]):
        shifts = shifts + change
        aligned.move_to(shifts)
    assert_allclose(aligned.squares(pieces), curves.squares(pieces, shifts), rtol=1e-12)
    with pytest.raises(IndexError, match="beyond the reach"):
        aligned.move_to(shifts - 60)


def test_shifted_mean_is_the_mean_of_the_shifted_curves():
    t = np.arange(120.0)
    bell = np.exp(-(((t - 60) / 9) ** 2))
    curves = ShiftedCurves(t, np.array([bell, bell])[..., None], np.array([1, 3]), 60, 1, 15)
    mean = PiecewiseCubic(0, 119, curves.mean(np.array([0.75, 0.25]), np.array([-10.3, 7.9])))
    expected = 0.75 * np.exp(-(((t - 70.3) / 9) ** 2)) + 0.75 * np.exp(-(((t - 52.1) / 9) ** 2))
    assert_allclose(mean(t)[:, 0], expected, atol=1e-4)


@pytest.mark.parametrize("degree", [1, 3, 5])
def test_projection_is_least_squares(degree):
    rng = np.random.default_rng(1)
    t, values = np.sort(rng.random(200)), rng.random((3, 200, 2))
    expected = make_lsq_spline(t, values, uniform_knots(t[0], t[-1], 12, degree), degree, axis=1)
    assert_allclose(project(t, values, 12, degree), expected(t), atol=1e-9)


def test_peak_and_integral_of_a_cubic():
    curve = PiecewiseCubic(2, 5, np.array([[[0, 0, 1, 0.0]]]))  # 3x²(1 − x) on x = (t − 2)/3
    assert curve.peak(0) == pytest.approx((4, 4 / 9))
    assert curve.integral(np.array([5.0, 9.0])).ravel() == pytest.approx([0.75, 0.75])


def test_interpolation_is_a_spline_unless_that_turns_negative():
    t, fine = np.arange(12.0), np.linspace(-2, 14, 300)
    smooth, spike = 2 + np.sin(t / 2), 1.0 * (t == 5)
    result = interpolate(t, np.array([smooth, spike])[..., None], fine)[..., 0]
    assert_allclose(result[0], CubicSpline(t, smooth)(np.clip(fine, 0, 11)))
    assert CubicSpline(t, spike)(np.clip(fine, 0, 11)).min() < 0 <= result[1].min()


def test_noise_lowers_the_number_of_basis_functions():
    bell = np.exp(-(((np.arange(500.0) - 250) / 12) ** 2))[:, None]
    noise = np.random.default_rng(0).normal(0, 0.1, bell.shape)
    assert 15 < choose_basis(bell + noise) < 70 < choose_basis(bell) < 200
