import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skfrechet import (
    BSplineProjector,
    PowerFrechetConsensus,
    SEIRSimulator,
    load_consensus,
    save_consensus,
)
from skfrechet.io.files import folder_names, to_csv, write_all

VERSION_1 = Path(__file__).parent / "fixtures" / "consensus-v1.json"  # never to be rewritten
VERSION_2 = VERSION_1.with_name("consensus-v2.json")  # nor this


@pytest.mark.parametrize("kind", ["compartments", "series", "array", "collocation"])
def test_a_saved_consensus_is_the_same_consensus(curves, waves, tmp_path, kind):
    X, parameters = {
        "compartments": (curves, {"sigma_bounds": (0, np.inf), "q": np.float32(1.5)}),
        "series": (waves([50, 61, 66], [1, 2, 4], ids=["=1", "NA", "é"], start="2024-05-01"), {}),
        "array": (curves.values[..., 1:3], {"t": curves.t}),
        "collocation": (curves[:3], {"dynamics": "collocation", "n_basis": 20}),
    }[kind]
    fit = PowerFrechetConsensus(**parameters).fit(X)
    save_consensus(fit, path := tmp_path / "model.json")
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = load_consensus(path)

    assert set(vars(loaded)) == set(vars(fit))
    pd.testing.assert_frame_equal(loaded.diagnostics_, fit.diagnostics_)
    for name in set(vars(fit)) - {"result_", "diagnostics_", "_like"}:
        assert_array_equal(getattr(loaded, name), getattr(fit, name), name)
    t = np.linspace(-5, 320, 999)
    assert_array_equal(loaded.predict(t), fit.predict(t))
    assert_allclose(loaded.transform(X).shifts, fit.transform(X).shifts, atol=1e-6)
    assert loaded.score(X) == fit.score(X)


def test_a_pipeline_is_saved_as_its_consensus(curves, tmp_path):
    pipeline = make_pipeline(BSplineProjector(20), PowerFrechetConsensus())
    with pytest.raises(NotFittedError):
        save_consensus(pipeline, tmp_path / "model.json")
    save_consensus(pipeline.fit(curves), tmp_path / "model.json")
    assert_array_equal(
        load_consensus(tmp_path / "model.json").predict([70]), pipeline.predict([70])
    )


def test_version_1_opens_whole():
    model = load_consensus(VERSION_1)
    expected = [[402.3921108123755, 348.8550898877556], [859.6608974239132, 1346.715119236754]]
    assert_allclose(model.predict([33.5, 60]), expected, rtol=1e-12)
    assert model.compartments([60]).sum(axis=1).item() == pytest.approx(1e4)
    assert (model.r0_, model.peak_date_) == (2.480332268184477, pd.Timestamp("2024-02-29"))
    assert model.diagnostics_.index.tolist() == ["06", "NA", "north"]
    assert model.gamma_bounds == (0.01, np.inf)
    simulator = SEIRSimulator(population=1e4, t=np.arange(0, 141, 7), initial_exposed=20)
    curves = simulator.fit_transform([[4, 6, 2.5], [5, 5, 3], [3, 7, 2.2]])
    assert model.score(curves) == pytest.approx(-92.258276)
    assert_allclose(model.transform(curves).shifts, [0.4152, -7.7862, 7.0659], atol=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"parameters"', "parameters", "not valid JSON"),
        ("skfrechet-consensus", "other", "not a saved consensus"),
        ('"format_version": 1', '"format_version": 3', "version 3.* Upgrade"),
        ('"format_version": 1', '"format_version": "1"', "damaged: the format version '1' is"),
        (
            '"parameters": {',
            '"parameters": {"remark": 1, ',
            "damaged: there is no parameter 'remark'",
        ),
        ('"pieces"', '"bits"', "damaged: 'pieces' is missing"),
        ('["E", "I"]', '["I"]', "damaged: pieces has the shape"),
        ("2024-01-01 00", "01/01/2024 00", "not a date written as"),
        ('"r0": 2.48', '"r0": 3.48', "r0 does not agree"),
        ('"north"', '"north", "south"', "damaged"),
    ],
)
def test_bad_files(tmp_path, old, new, message):
    (tmp_path / "model.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        load_consensus(tmp_path / "model.json")


def test_version_1_holds_cut_off_curves_and_has_all_that_came_later():
    model = load_consensus(VERSION_1)
    assert (model.cut_off, model.checks_, len(model.peaks_)) == ("hold", {}, 1)
    assert model.summary()["peak_value"] == model.peak_value_
    assert model.reproduction_ == pytest.approx(model.r0_, rel=0.05)


def test_version_2_opens_whole():
    model = load_consensus(VERSION_2)
    assert model.peak_value_ == pytest.approx(100, rel=0.01)
    assert model.predict([75]) == pytest.approx(100 * np.exp(-1), rel=0.02)  # past the inputs' end
    assert (model.periods, model.result_.template.axis.season) == ((2, 3), "10-01")
    assert list(model.checks_) == ["unused"]
    assert model.result_.observed_at(model.peak_time_) == pytest.approx(2 / 3)


def fields(document, path=()):
    """Yield the path to every value, and to the first entry of each list."""
    inner = document if isinstance(document, dict) else dict(enumerate(document[:1]))
    for key, value in inner.items():
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from fields(value, (*path, key))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("fixture", [VERSION_1, VERSION_2], ids=["version 1", "version 2"])
def test_an_edited_file_fails_on_loading_or_not_at_all(tmp_path, fixture):
    refused = tried = 0
    for *parents, key in fields(json.loads(fixture.read_text())):
        for junk in (None, "05/03/2024", -1, [], {"a": 1}):
            place = document = json.loads(fixture.read_text())
            for parent in parents:
                place = place[parent]
            place[key], tried = junk, tried + 1
            (tmp_path / "model.json").write_text(json.dumps(document))
            try:
                model = load_consensus(tmp_path / "model.json")
            except ValueError:
                refused += 1
                continue
            assert model.peak_date_ == load_consensus(fixture).peak_date_ or junk is None
            assert model.summary()["peak_value"] == pytest.approx(model.peaks_["value"].max())
            curve = model.result_.template.sampled(model.result_.grid)
            assert np.isfinite([model.score(curve), *model.transform(curve).shifts]).all()
    assert refused > 0.8 * tried


def test_a_failed_write_leaves_earlier_files_whole(tmp_path):
    (tmp_path / "a").write_text("earlier")
    (tmp_path / "b").mkdir()
    with pytest.raises(OSError, match="in the way"):
        write_all({tmp_path / "a": b"later", tmp_path / "b": b"later"})
    assert (tmp_path / "a").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


def test_text_is_no_formula():
    names = ["=A1", "+x", "-x", "@x", " =A1", "\tx", "a\r=1", "-1", "06", "a=b"]
    table = pd.DataFrame({"=head": names, "number": -1.5})
    header, *rows = csv.reader(io.StringIO(to_csv(table).decode(), newline=""))
    assert header == ["'=head", "number"]
    assert rows == [["'" * (i < 6) + name, "-1.5"] for i, name in enumerate(names)]


def test_folder_names_are_plain_and_distinct():
    values = ["../..", "/etc", "a\\b", "US", "us", "x" * 300, "x" * 301, "", "a.", "a\0"]
    names = folder_names([{"../key": value} for value in values])
    assert len({name.lower() for name in names}) == len(values)
    assert all(Path(name).parts == (name,) and "=" in name and len(name) <= 120 for name in names)
    assert not any(set(name) & set("/\\\0:") for name in names)
