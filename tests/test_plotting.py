import numpy as np
import pytest
from matplotlib import dates, pyplot
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skfrechet import PowerFrechetConsensus, SEIRSimulator, SizeScaler, bootstrap
from skfrechet.cli import outputs
from skfrechet.plotting import (
    AlignmentDisplay,
    CompartmentsDisplay,
    ConsensusDisplay,
    ConvergenceDisplay,
)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_consensus_display_shows_the_fit_and_both_uncertainties(rows, curves):
    pipeline = make_pipeline(SEIRSimulator(t=curves.t, initial_exposed=10), PowerFrechetConsensus())
    confidence = bootstrap(pipeline, rows, n_resamples=20, random_state=0)
    ax = pyplot.subplots()[1]
    display = ConsensusDisplay.from_estimator(
        pipeline.fit(rows), rows, channel="E", confidence=confidence, ax=ax
    )
    assert display.ax_ is ax
    t, values = display.line_.get_data()
    assert_allclose(values, pipeline.predict(t)[:, 0])
    assert_allclose(display.baselines["Pointwise mean"], curves.values[..., 1].mean(axis=0))
    assert legend(ax) == [
        "24 input curves",
        "Spread: central 50 % of the curves",
        "Spread: central 90 % of the curves",
        "Pointwise mean",
        "Pointwise median",
        "Consensus",
        "Confidence: 90 % band of the consensus",
    ]


def test_dates_populations_and_dollars(waves):
    known = {"channels": [r"$\cost^$"], "start": "2024-01-01", "population": [100, 200, 300]}
    curves = waves([50, 60, 70], [1, 2, 3], **known)
    display = ConsensusDisplay.from_estimator(
        PowerFrechetConsensus(population=1000).fit(curves), curves
    )
    display.figure_.canvas.draw()
    x, values = display.line_.get_data()
    assert dates.num2date(x[values.argmax()] + 0.5).date().isoformat() == "2024-03-01"
    assert_allclose(display.inputs.max(axis=1), 10)
    assert display.ax_.get_ylabel() == r"$\cost^$ per 1,000"


def test_alignment_of_thousands_of_curves(waves):
    curves = waves(np.linspace(45, 75, 5000))
    fit = PowerFrechetConsensus().fit(curves)
    display = AlignmentDisplay.from_estimator(fit, curves)
    assert np.ptp(display.before.argmax(axis=1)) == 30
    assert np.ptp(display.after.argmax(axis=1)) == 0
    single = ConsensusDisplay.from_estimator(fit, curves, aligned=True, spread=[0.9])
    assert_allclose(*single.regions[0.9], atol=1e-3)
    assert legend(display.ax_[1])[0] == "5,000 input curves (300 drawn)"


def test_compartments_and_convergence(curves):
    fit = PowerFrechetConsensus().fit(curves)
    lines = CompartmentsDisplay.from_estimator(fit).ax_.lines
    assert_allclose(sum(line.get_ydata() for line in lines), 1e6)
    assert len({line.get_linestyle() for line in lines}) == 4
    gaps = ConvergenceDisplay.from_estimator(fit).ax_.lines[0].get_ydata()
    assert_allclose((1 + gaps) * fit.objective_, fit.objective_history_[:-1])


def test_bad_input(curves):
    with pytest.raises(NotFittedError):
        ConsensusDisplay.from_estimator(PowerFrechetConsensus(), curves)
    fit = PowerFrechetConsensus().fit(curves)
    with pytest.raises(ValueError, match="channel='S' was not fitted"):
        ConsensusDisplay.from_estimator(fit, curves, channel="S")
    with pytest.raises(ValueError, match="Give two"):
        AlignmentDisplay.from_estimator(fit, curves, ax=pyplot.gca())


def test_a_wild_curve_runs_off_the_top_and_is_counted(waves):
    curves = waves(np.linspace(55, 65, 9), [10, 11, 9, 10, 12, 10, 9, 18, 900])
    ax = ConsensusDisplay.from_estimator(PowerFrechetConsensus().fit(curves), curves).ax_
    assert 18 < ax.get_ylim()[1] < 25
    assert "1 curve off the top, up to 900" in legend(ax)
    tame = curves[:8]
    ax = ConsensusDisplay.from_estimator(PowerFrechetConsensus().fit(tame), tame).ax_
    assert not any("off the top" in label for label in legend(ax))


@pytest.mark.parametrize("scaled", [False, True])
def test_each_panel_of_an_alignment_counts_its_own_wild_curves(waves, scaled):
    curves = waves(np.linspace(55, 65, 9), [10, 11, 9, 10, 12, 10, 9, 18, 900])
    model = make_pipeline(*[SizeScaler()] * scaled, PowerFrechetConsensus()).fit(curves)
    notes = legend(AlignmentDisplay.from_estimator(model, curves).ax_[1])[2:]
    assert notes[0] == "As given: 1 curve off the top,\nup to 900"
    assert [note.partition(",")[0] for note in notes[1:]] == (
        [] if scaled else ["Aligned: 1 curve off the top"]
    )


@pytest.mark.filterwarnings("ignore:Flagged curves")
def test_what_a_shift_brings_in_from_beyond_the_window_is_not_drawn_as_observed(waves):
    curves = waves([70, 80, 90, 110])
    fit = PowerFrechetConsensus(cut_off="hold").fit(curves)
    seen = AlignmentDisplay.from_estimator(fit, curves).observed[1]
    assert_allclose((~seen).sum(axis=1), np.abs(fit.shifts_), atol=1)
    assert not seen[0, 0]
    assert not seen[-1, -1]


def test_ticks_name_january_and_have_equal_decimals(waves):
    curves = waves([50, 60, 70], [1, 1, 1], start="2023-11-10")
    ax = ConsensusDisplay.from_estimator(PowerFrechetConsensus().fit(curves), curves).ax_
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_xticklabels()][:3] == ["Dec", "Jan\n2024", "Feb"]
    assert {"0.0", "0.2", "1.0"} <= {label.get_text() for label in ax.get_yticklabels()}


def test_a_legend_of_long_names_stays_inside_the_figure(waves):
    curves = waves(np.linspace(50, 70, 9), groups=[f"{k} {'M' * 28}" for k in range(9)])
    figure, ax = outputs.new_figure()
    ConsensusDisplay.from_estimator(PowerFrechetConsensus().fit(curves), curves, ax=ax)
    outputs.caption(figure, "Title", [])
    figure.draw_without_rendering()
    (box,) = (each.get_window_extent() for each in figure.legends)
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width


def test_each_team_has_a_colour_and_its_name_stays_text(waves):
    curves = waves([50, 55, 60, 65, 70], groups=["_a", "_a", r"$\b^$", r"$\b^$", "c"])
    display = ConsensusDisplay.from_estimator(PowerFrechetConsensus().fit(curves), curves)
    display.figure_.canvas.draw()
    assert [label.strip() for label in legend(display.ax_)[:3]] == [r"$\b^$ (2)", "_a (2)", "c (1)"]
    drawn = {tuple(c.get_color()[0]): len(c.get_paths()) for c in display.ax_.collections}
    assert list(drawn.values()) == [2, 2, 1]


@pytest.mark.filterwarnings("error:Glyph")
def test_a_letter_that_the_usual_font_lacks_is_taken_from_another(waves):
    curves = waves([50, 60, 70], channels=["cases ⌖"])  # Matplotlib's own STIX fonts have it
    display = ConsensusDisplay.from_estimator(PowerFrechetConsensus().fit(curves), curves)
    display.figure_.canvas.draw()
    assert len(display.ax_.yaxis.label.get_fontfamily()) == 2


@pytest.mark.filterwarnings("ignore:Only .* was observed at the peak")
def test_continued_parts_are_dotted_and_the_axis_reaches_a_late_peak(waves):
    curves = waves([100, 102, 104, 125, 128, 131, 134, 137])
    fit = PowerFrechetConsensus().fit(curves)
    ax = ConsensusDisplay.from_estimator(fit, curves).ax_
    assert ax.get_xlim()[1] > fit.peak_time_ > 119
    solid, dotted = (np.concatenate([p.vertices for p in c.get_paths()]) for c in ax.collections)
    assert (
        np.nanmax(solid[:, 0] + 0 * solid[:, 1])
        == np.nanmin(dotted[:, 0] + 0 * dotted[:, 1])
        == 119
    )
    assert {"Continued, or filled in", "Beyond the inputs' window"} <= set(legend(ax))
