"""Tables and labelled arrays as the estimators' input and output, and foreign steps."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skfrechet import (
    BSplineProjector,
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    SizeScaler,
    Trajectories,
    WarpRegistration,
    bootstrap,
    read_trajectories,
)
from skfrechet.estimators.pipeline import input_curves
from skfrechet.plotting import ConsensusDisplay
from skfrechet.uncertainty import input_peaks

T = np.arange(0, 280, 7)
VALUES = 100 * np.exp(-(((T - np.array([[119], [140], [161]])) / 30) ** 2))
DATES = pd.date_range("2024-01-01", periods=len(T), freq="7D")
LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "Arrow": pa.table,
}
tables = pytest.mark.parametrize("make", LIBRARIES.values(), ids=LIBRARIES)


def columns(labels, values=VALUES):
    return dict(zip(labels, values.T, strict=True))


def as_curves(X):
    """Return the curves that an estimator sees in X."""
    return BSplineProjector(4).fit_transform(X).as_sampled()


@pytest.mark.parametrize(
    "make",
    [
        *LIBRARIES.values(),
        lambda named: pd.DataFrame(named).to_xarray(),
        lambda named: pd.DataFrame(named).to_xarray().to_dataarray(),
        lambda named: pd.DataFrame(named).to_xarray().to_dataarray().T,
    ],
)
def test_parameters_are_known_by_name(make):
    named = make({"r0": [2.0, 2.5, 3], "incubation": [4.0] * 3, "infectious": [6.0] * 3})
    by_position = SEIRSimulator(t=T).fit_transform([[4, 6, 2], [4, 6, 2.5], [4, 6, 3]])
    assert_array_equal(SEIRSimulator(t=T).fit_transform(named).values, by_position.values)
    with pytest.raises(ValueError, match="SEIRSimulator"):
        PowerFrechetConsensus().fit(named)


@tables
def test_a_table_keeps_its_times_ids_and_gaps(make):
    cells = columns(map(str, T)) | {"14": [0, None, 0]}
    table = make({"run": [7, 8, 9]} | cells)
    fit = PowerFrechetConsensus().fit(table)
    assert fit.peak_time_ == pytest.approx(140, abs=0.5)
    assert fit.diagnostics_.index.tolist() == [7, 8, 9]
    assert fit.feature_names_in_.tolist() == list(cells)
    assert np.argwhere(~fit.transform(table).observed).tolist() == [[1, 2]]
    assert_allclose(input_peaks(table)["peak_time"], [119, 140, 161])
    with pytest.raises(ValueError, match=r"but also \['total'\]"):
        fit.fit(make(cells | {"total": VALUES.sum(axis=1)}))
    with pytest.raises(ValueError, match="read_trajectories"):
        fit.fit(make({"time": T, "north": VALUES[0], "south": VALUES[1]}))


def test_cross_validation_splits_a_polars_table():
    scores = [
        cross_val_score(PowerFrechetConsensus(), X, cv=3, error_score="raise")
        for X in (pl.DataFrame(columns(map(str, T))), Trajectories(VALUES, T))
    ]
    assert_allclose(*scores)


@pytest.mark.parametrize(
    "labels",
    [
        DATES,
        DATES.date,
        DATES.tz_localize("Asia/Tokyo"),
        DATES.to_period("W"),
        DATES.strftime("%Y%m%d").astype(int),
        *(DATES.strftime(f) for f in ("%Y/%m/%d", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y", "%G-W%V")),
    ],
    ids=lambda labels: str(labels[3]),
)
def test_dates_mean_what_they_mean_to_the_reader(labels):
    table = pd.DataFrame(VALUES, columns=labels)
    fit = PowerFrechetConsensus().fit(table)
    assert fit.peak_date_ == DATES[20]
    assert_array_equal(read_trajectories(table).dates, DATES)
    assert_array_equal(fit.predict(labels), fit.predict(T))


@pytest.mark.parametrize(
    ("labels", "t", "unit"),
    [
        ([f"day_{day}" for day in T], T, "day"),
        ([f"{week} wk" for week in range(1, 41)], range(1, 41), "week"),
        (pd.to_timedelta(T, "D"), T, "day"),
        (pd.Index(range(40), name="week"), range(40), "week"),
        ([f"column_{i}" for i in range(40)], range(40), None),
        ([f"W{(39 + i) % 52 + 1}" for i in range(40)], range(40, 80), "week"),
        ([(39 + i) % 53 + 1 for i in range(40)], range(40, 80), None),
        ([f"day_{(349 + i) % 365 + 1}" for i in range(40)], range(350, 390), "day"),
        (range(200_001, 204_001, 100), range(200_001, 204_001, 100), None),
    ],
)
def test_labels_that_count_time(labels, t, unit):
    curves = as_curves(pd.DataFrame(VALUES, columns=labels))
    assert (curves.t.tolist(), curves.unit) == (list(t), unit)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2024", "01/03/2024", "01/04/2024"], "either the day or the month"),
        (["2024-02-28", "2024-02-29", "2024-02-30"], "'2024-02-30' is no day"),
        (["1 day", "1 week", "1 month"], "one unit"),
        (["I@0", "E@0", "I@1"], "all times for one channel"),
    ],
)
def test_labels_that_cannot_be_read_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        as_curves(pd.DataFrame(VALUES[:, :3], columns=labels))


@pytest.mark.parametrize(
    ("name", "year", "n_weeks", "first"),
    [
        ("week", 2023, 52, "2023-10-02"),
        (None, 2020, 53, "2020-09-28"),
        ("epiweek", 2023, 52, "2023-10-01"),
        ("week", 2025, 53, "2025-09-28"),  # only MMWR has this week 53
    ],
)
@pytest.mark.parametrize("kind", [int, str])
def test_numbered_weeks_run_through_the_new_year(name, year, n_weeks, first, kind):
    weeks = [100 * (year + (39 + i) // n_weeks) + (39 + i) % n_weeks + 1 for i in range(40)]
    curves = as_curves(pd.DataFrame(VALUES, columns=pd.Index(map(kind, weeks), name=name)))
    assert_array_equal(curves.dates, pd.date_range(first, periods=40, freq="7D"))


def test_numbered_months_run_through_the_new_year():
    curves = as_curves(pd.DataFrame(VALUES[:, :4], columns=[202311, 202312, 202401, 202402]))
    assert_array_equal(curves.dates, pd.date_range("2023-11-01", periods=4, freq="MS"))


WORDED = {
    "Periods": DATES.to_period("W"),
    "weeks": [f"week_{(39 + i) % 52 + 1}" for i in range(40)],
    "positions": pd.Index(range(40), name="week"),
    "dates": DATES.strftime("%d %b %Y"),
}
worded = pytest.mark.parametrize("labels", WORDED.values(), ids=WORDED)


@worded
def test_t_overrules_labels_that_are_no_plain_times(labels):
    table = pd.DataFrame(VALUES, columns=labels)
    fit = PowerFrechetConsensus(t=T / 2, periods=(2, 3)).fit(table)
    plain = clone(fit).fit(VALUES)
    assert_allclose(fit.summary(), plain.summary())
    assert_allclose(fit.transform(table).shifts, [-10.5, 0, 10.5], atol=0.01)
    assert_array_equal(input_curves(fit, table).t, T / 2)


@worded
@pytest.mark.filterwarnings("ignore:X has feature names")
def test_a_fit_to_positions_takes_the_columns_one_by_one(labels):
    """So does every fit that release 0.1.0 made of such a table and saved."""
    fit, table = PowerFrechetConsensus().fit(VALUES), pd.DataFrame(VALUES, columns=labels)
    assert_allclose(fit.transform(table).shifts, [-3, 0, 3], atol=0.01)
    assert fit.score(table) == fit.score(VALUES)


@pytest.mark.parametrize("labels", [T, DATES], ids=["numbers", "dates"])
def test_t_must_agree_with_plain_times(labels):
    with pytest.raises(ValueError, match="differs from the times"):
        PowerFrechetConsensus(t=T / 2).fit(pd.DataFrame(VALUES, columns=labels))


@pytest.mark.filterwarnings("error")
def test_a_list_of_series_says_that_it_loses_their_dates():
    series = [pd.Series(row, DATES)[2 * i :] for i, row in enumerate(VALUES)]
    with pytest.warns(UserWarning, match=r"pandas.DataFrame\(X\)"):
        PowerFrechetConsensus().fit(series)
    assert PowerFrechetConsensus().fit(pd.DataFrame(series)).peak_date_ == DATES[20]
    assert PowerFrechetConsensus(t=T).fit(series).peak_time_ == pytest.approx(126, abs=0.1)
    PowerFrechetConsensus().fit([pd.Series(row) for row in VALUES])


def test_a_coordinate_may_state_its_unit():
    times = {"time": ("time", np.arange(40), {"units": "weeks"})}
    assert as_curves(xr.DataArray(VALUES, times, ("run", "time"))).unit == "week"


def test_aligned_curves_are_drawn_when_the_output_is_a_table():
    fit = make_pipeline(SizeScaler(), PowerFrechetConsensus()).set_output(transform="pandas")
    display = ConsensusDisplay.from_estimator(fit.fit(VALUES), VALUES, aligned=True)
    assert display.inputs.argmax(axis=1).tolist() == [20] * 3


def test_predict_takes_a_column_of_any_library():
    pipeline = make_pipeline(SizeScaler(), PowerFrechetConsensus())
    pipeline.fit(pd.DataFrame(VALUES, columns=DATES))
    zoned = pl.Series("date", DATES.to_numpy("datetime64[us]")).dt.replace_time_zone("Asia/Tokyo")
    for t in (pl.Series(T), zoned, zoned.to_frame(), pa.array(DATES.date), xr.DataArray(DATES)):
        assert_allclose(pipeline.predict(t), pipeline.predict(T))


def test_the_dimensions_of_an_array_are_known_by_name():
    labels = {"run": list("abc"), "date": DATES, "compartment": ["I", "E"]}
    array = xr.DataArray(np.stack([VALUES, 2 * VALUES], axis=-1), labels)
    for X in (array, array.T, array.transpose("date", ...), array.to_dataset("compartment")):
        curves = as_curves(X)
        assert (curves.channels, curves.ids.tolist()) == (("I", "E"), list("abc"))
        assert_array_equal(curves.dates, DATES)
        assert_array_equal(curves.values, array)
    assert_array_equal(as_curves(array[..., 0].T).values[..., 0], VALUES)
    assert_array_equal(BSplineProjector(t=T).fit_transform(xr.DataArray(VALUES)).t, T)


def test_two_dimensions_of_curves_must_be_joined():
    draws = xr.DataArray(np.stack([VALUES] * 4), {"time": T}, ("chain", "draw", "time"))
    with pytest.raises(ValueError, match=r"X.stack\(curve=\['chain', 'draw'\]\)"):
        as_curves(draws)
    assert as_curves(draws.stack(curve=["chain", "draw"])).shape == (12, 40, 1)


@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
@pytest.mark.parametrize(
    "kind",
    [BSplineProjector, ShiftRegistration, WarpRegistration, SizeScaler, PowerFrechetConsensus],
)
def test_output_as_a_table(kind, library):
    curves, step = Trajectories(VALUES, T), clone(kind().set_output(transform=library.__name__))
    for table in (step.fit_transform(curves), step.transform(curves)):
        assert isinstance(table, library.DataFrame)
        assert list(table.columns) == list(step.get_feature_names_out()) == list(map(str, T))
    plain = step.set_output(transform="default").transform(curves)
    expected = np.where(plain.observed_values, plain.values[..., 0], np.nan)
    assert_allclose(table.to_numpy(), expected)


def test_the_names_of_the_output_can_be_read_back(rows):
    simulator = SEIRSimulator(t=T).set_output(transform="pandas")
    table = simulator.fit_transform(rows.set_axis(range(5, 29)))
    assert simulator.get_feature_names_out()[[0, 41, -1]].tolist() == ["S@0", "E@7", "R@273"]
    curves = as_curves(table.copy())
    assert (curves.channels, curves.ids[0]) == (tuple("SEIR"), 5)
    assert_array_equal(curves.values, SEIRSimulator(t=T).fit_transform(rows).values)
    dated = SizeScaler().fit(Trajectories(VALUES, T / 7, start=DATES[0], unit="week"))
    assert dated.get_feature_names_out()[1] == "2024-01-08"
    with pytest.raises(ValueError, match="not equal to feature_names_in_"):
        simulator.get_feature_names_out(["a", "b", "c"])


@pytest.mark.filterwarnings("ignore:3 curves are too few")
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_tables_change_no_result_of_a_pipeline(library, tmp_path):
    known = {"weights": [1, 1, 4], "population": [1e3, 2e3, 3e3], "start": "2024-01-01"}
    curves = Trajectories(VALUES, T / 7, unit="week", **known)
    plain = make_pipeline(SizeScaler(), ShiftRegistration(), PowerFrechetConsensus()).fit(curves)
    tabled = clone(plain).set_params(memory=str(tmp_path)).set_output(transform=library)
    for pipeline in (clone(tabled), clone(tabled)):  # the second finds the tables on disk
        assert_array_equal(pipeline.fit(curves).predict(T / 7), plain.predict(T / 7))
        assert pipeline.score(curves) == plain.score(curves)
    both = [bootstrap(p, curves, n_resamples=2, random_state=0).intervals for p in (plain, tabled)]
    pd.testing.assert_frame_equal(*both)


def test_a_table_that_was_edited_counts_as_it_stands():
    table = pickle.loads(
        pickle.dumps(SizeScaler().set_output(transform="pandas").fit_transform(VALUES))
    )
    table.iloc[0] *= 2
    assert_allclose(input_peaks(table)["peak_value"], [200, 100, 100])


def test_a_foreign_step_does_not_transform_the_times():
    logs = FunctionTransformer(np.log1p)
    nested = make_pipeline(logs, make_pipeline(ShiftRegistration(), PowerFrechetConsensus()))
    for pipeline in (make_pipeline(logs, PowerFrechetConsensus()), nested):
        top = pipeline.fit(VALUES).predict(np.array([20.0]))
        assert top.item() == pytest.approx(np.log1p(100), rel=0.005)


def test_times_pass_a_foreign_step_behind_ours_or_are_refused():
    def fitted(function):
        steps = SizeScaler(), FunctionTransformer(function), PowerFrechetConsensus()
        return make_pipeline(*steps).fit(VALUES)

    assert fitted(np.sqrt).predict([20]).item() == pytest.approx(10, rel=0.005)
    with pytest.raises(ValueError, match=r"pipeline\[-1\].predict\(t\)"):
        fitted(lambda X: np.asarray(X) / 2).predict([20])


@pytest.mark.filterwarnings("error")
def test_a_foreign_step_that_keeps_the_labels_gets_no_warning():
    pipeline = make_pipeline(FunctionTransformer(np.sqrt), PowerFrechetConsensus())
    pipeline.fit(pd.DataFrame(VALUES, columns=T))
    assert pipeline.predict([140]).item() == pytest.approx(10, rel=0.005)
